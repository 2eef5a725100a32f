"""`open_spectra` on URLs."""

import fsspec
import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.io.cubes import numbers, table
from tests.io.geotiffs import WORLD_FILE, add_aux_xml, add_envi_header, gdal, rasterio, tiff_file
from tests.io.stores import served, simulated_s3

from .test_opening import CSV, asd_bytes


@pytest.fixture
def uploaded(tmp_path):
    """A function that copies the test's folder to a store, and gives its URL."""
    store = fsspec.filesystem("memory")

    def upload():
        store.put(str(tmp_path), f"/{tmp_path.name}", recursive=True)
        return f"memory://{tmp_path.name}"

    yield upload
    store.rm(f"/{tmp_path.name}", recursive=True)


def test_every_kind_of_source_opens_as_from_disk(tmp_path, uploaded):
    cube = xs.spectra(np.arange(24.0).reshape(2, 3, 4), [4, 5, 6, 7], units="nm")
    cube.spec.to_envi(tmp_path / "c.hdr")
    cube.spec.to_zarr(tmp_path / "store")
    cube.spec.to_netcdf(tmp_path / "n.nc")
    (tmp_path / "t.csv").write_bytes(CSV)
    (tmp_path / "scans").mkdir()
    for number in (10, 2):
        (tmp_path / "scans" / f"s{number}.asd").write_bytes(asd_bytes(number))
    (tmp_path / "scans" / "README.md").write_text("Two scans.")
    url = uploaded()
    for name in (
        "c.hdr",
        "c.img",
        "store",
        "n.nc",
        "t.csv",
        "scans",
        "scans/*.asd",
        "scans/s2.asd",
    ):
        remote = xs.open_spectra(f"{url}/{name}", storage_options={})
        xr.testing.assert_identical(remote, xs.open_spectra(tmp_path / name))
    assert xs.open_spectra(f"{url}/c.img").chunks


def test_errors_name_the_url(tmp_path, uploaded):
    (tmp_path / "cut.asd").write_bytes(asd_bytes(1)[:490])
    url = uploaded()
    with pytest.raises(xs.FormatError, match=r"memory://.*cut\.asd"):
        xs.open_spectra(f"{url}/cut.asd")
    with pytest.raises(FileNotFoundError, match=r"memory://.*absent"):
        xs.open_spectra(f"{url}/absent.asd")
    with pytest.raises(ValueError, match="storage_options is for a URL"):
        xs.open_spectra(tmp_path / "cut.asd", storage_options={})


def scaled_by_its_side_file(folder):
    path = tiff_file(folder, numbers(dtype="i2"))
    add_aux_xml(path, *["<Scale>0.5</Scale>"] * 3)
    return path


def test_side_files_count_in_a_store_as_on_disk(tmp_path, uploaded):
    path = scaled_by_its_side_file(tmp_path)
    add_envi_header(path, "wavelength = {4, 5, 6}")
    path.with_suffix(".TFW").write_text(WORLD_FILE)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), gdal(path, "r+") as dataset:
        dataset.write_mask(numbers((4, 5)) > 1)
    on_disk, url = xs.open_spectra(path), uploaded()
    assert (on_disk[0, 1, 0], on_disk.x[0], on_disk.wavelength[0]) == (2, 500015, 4)
    assert on_disk[0, 0].isnull().all()
    for name in ("in.tif", "in.hdr"):
        xr.testing.assert_identical(xs.open_spectra(f"{url}/{name}"), on_disk)
    for several in (url, f"{url}/in*", tmp_path, tmp_path / "in*"):
        xr.testing.assert_equal(xs.open_spectra(several).squeeze("sample", drop=True), on_disk)


def test_a_web_server(tmp_path):
    path = scaled_by_its_side_file(tmp_path)
    (tmp_path / "failing.tif").write_bytes(path.read_bytes())
    table().spec.to_zarr(tmp_path / "soil_v1.2")
    with served(tmp_path) as url:
        np.testing.assert_array_equal(xs.open_spectra(f"{url}/in.tif?key=1"), numbers() / 2)
        assert xs.open_spectra(f"{url}/soil_v1.2").identical(table())
        with pytest.raises(Exception, match="503"):  # the scale may be in that file
            xs.open_spectra(f"{url}/failing.tif")


def test_the_marks_of_folders_in_s3_are_no_files():
    with simulated_s3("lab") as options:
        store = fsspec.filesystem("s3", **options)
        marks = ["scans/", "scans/old/", "scans/new_$folder$", "out.zarr/", "bare"]
        files = {f"{folder}/{n}.asd": asd_bytes(n) for n in (1, 2) for folder in ("scans", "bare")}
        for key, content in (dict.fromkeys(marks, b"") | files | {"scans/._1.asd": b"\0"}).items():
            store.call_s3("put_object", Bucket="lab", Key=key, Body=content)
        for source in ("scans", "scans/", "scans/*", "scans/**", "bare"):
            found = xs.open_spectra(f"s3://lab/{source}", storage_options=options)
            assert found.sample.values.tolist() == ["1.asd", "2.asd"]
        for name in ("out.zarr", "out.zarr", "soil_v1.2"):
            table().spec.to_zarr(f"s3://lab/{name}", storage_options=options)
            assert xs.open_spectra(f"s3://lab/{name}", storage_options=options).identical(table())
