"""`open_spectra` on fsspec's memory file system."""

import fsspec
import numpy as np
import pytest
import xarray as xr

import xspectra as xs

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
