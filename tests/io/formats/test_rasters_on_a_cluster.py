"""GeoTIFF, and ENVI from an S3 server, with worker processes. Everything is on loopback."""

import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.io.cubes import STORED_ORDER, envi_file
from tests.io.stores import simulated_s3

distributed = pytest.importorskip("distributed")

VALUES = np.random.default_rng(0).random((40, 120, 12), dtype=np.float32)


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")  # the workers inherit it
        with (
            distributed.LocalCluster(dashboard_address="127.0.0.1:0", **options) as cluster,
            distributed.Client(cluster) as client,
        ):
            yield client


@pytest.fixture(scope="module")
def storage_options(client):
    with simulated_s3("rasters") as options:
        yield options


def test_geotiff_to_geotiff(client, tmp_path):
    pytest.importorskip("rasterio")
    path, scene = tmp_path / "a.tif", xs.spectra(VALUES, 400 + 5 * np.arange(12), units="nm")
    scene.spec.to_geotiff(path)
    lazy = xs.open_spectra(path, chunks={"y": 15, "x": 70, "wavelength": 5})
    results = xr.Dataset(
        {"top": lazy.max("wavelength"), "kind": xr.where(lazy[..., 0] > 0.5, "soil", "grass")}
    )
    results.spec.to_geotiff(tmp_path / "maps.tif")
    expected = np.dstack([VALUES.max(-1), VALUES[..., 0] > 0.5])
    np.testing.assert_array_equal(xs.open_spectra(tmp_path / "maps.tif"), expected)
    lazy.spec.savgol(7, 2).spec.snv().spec.to_geotiff(path)
    xr.testing.assert_identical(xs.open_spectra(path), scene.spec.savgol(7, 2).spec.snv())


def test_envi_from_s3(storage_options, tmp_path):
    store = pytest.importorskip("s3fs").S3FileSystem(**storage_options)
    for interleave in STORED_ORDER:
        header = envi_file(tmp_path, VALUES, interleave=interleave)
        for file in (header, header.with_suffix(".img")):
            store.pipe(f"rasters/{interleave}/{file.name}", file.read_bytes())
        url = f"s3://rasters/{interleave}/c.{'img' if interleave == 'bil' else 'hdr'}"
        cube = xs.open_spectra(url, storage_options=storage_options, chunks={"y": 20})
        np.testing.assert_array_equal(cube, VALUES)
    store.pipe(f"rasters/{interleave}/c.img", bytes(VALUES.nbytes))
    with pytest.raises(OSError, match="overwritten"):
        cube.compute()
