"""Zarr in an object store, on fsspec's memory file system."""

import dask
import fsspec
import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.io.cubes import numbers

STORE = fsspec.filesystem("memory")


@pytest.fixture
def url(tmp_path):
    yield f"memory://{tmp_path.name}/a.zarr"
    if STORE.exists(f"/{tmp_path.name}"):
        STORE.rm(f"/{tmp_path.name}", recursive=True)


def cube():
    return xs.spectra(numbers(), [400, 500, 600], units="nm", coords={"y": list("abcd")})


def everything(url):
    return STORE.find(url.rpartition("/")[0])


def calling(function):
    lazy = cube().chunk(y=1)
    return lazy.copy(data=lazy.data.map_blocks(function, meta=lazy.data._meta))


def fail_late(block):
    return 1 / 0 if block[0, 0, 0] > 40 else -block


def test_arrays_and_datasets_reopen_identical(url):
    cube().spec.to_zarr(url, storage_options={})
    for chunks in (None, {"y": 3}):
        assert xs.open_spectra(url, chunks=chunks).identical(cube())
    np.testing.assert_array_equal(xr.load_dataarray(url, engine="zarr"), numbers())
    bright = cube().max("wavelength").rename("> 20") > 20
    bright.chunk(y=3).to_dataset().spec.to_zarr(url)
    assert xs.open_zarr(url).identical(bright)
    assert not [key for key in everything(url) if "wavelength" in key or "/." in key]


def test_saving_over_the_lazy_source(url):
    cube().spec.to_zarr(url)
    lazy = xs.open_zarr(url, chunks={"y": 1})
    (lazy * 2).spec.to_zarr(url)
    np.testing.assert_array_equal(xs.open_zarr(url), numbers() * 2)
    with pytest.raises(OSError, match="was overwritten after"):
        lazy.compute()


def test_a_running_or_failed_write_is_no_store_and_can_be_repeated(url):
    def look(block):
        with pytest.raises(xs.FormatError, match="unfinished"):
            xs.open_spectra(url)
        with pytest.raises(FileNotFoundError):
            xr.open_zarr(url, consolidated=False)
        return fail_late(block)

    with pytest.raises(ZeroDivisionError), dask.config.set(scheduler="synchronous"):
        calling(look).spec.to_zarr(url)
    assert [key.rpartition("/")[2] for key in everything(url)] == [".xspectra-unfinished"]
    STORE.pipe(f"{url}/old/c/0/0", b"from a worker that was late")
    cube().spec.to_zarr(url)
    assert xs.open_zarr(url).identical(cube()) and not STORE.exists(f"{url}/old")


def test_a_failed_write_leaves_the_old_store_and_nothing_else(url):
    cube().spec.to_zarr(url)
    before = everything(url)
    with pytest.raises(ZeroDivisionError):
        calling(fail_late).spec.to_zarr(url)
    assert xs.open_zarr(url).identical(cube()) and everything(url) == before


def test_a_failure_while_replacing_says_where_the_new_store_is(url, monkeypatch):
    def refuse(*args, **options):
        raise ConnectionError

    cube().spec.to_zarr(url)
    monkeypatch.setattr(type(STORE), "cp_file", refuse)
    with pytest.raises(ConnectionError) as caught:
        (cube() * 2).spec.to_zarr(url)
    with pytest.raises(xs.FormatError, match="unfinished"):
        xs.open_zarr(url)
    staged = caught.value.__notes__[0].split()[-1].rstrip(".")
    np.testing.assert_array_equal(xs.open_zarr(staged), numbers() * 2)


def test_what_is_not_only_a_store_is_never_deleted(url):
    cube().spec.to_zarr(url)
    STORE.pipe(f"{url}/notes/thesis.txt", b"years of work")
    before = everything(url)
    for target in (url, f"{url}/notes", url.rpartition("/")[0]):
        with pytest.raises(FileExistsError):
            cube().spec.to_zarr(target)
    with pytest.raises(ValueError, match="without"):
        cube().spec.to_zarr(url.replace("a.zarr", "*.zarr"))
    assert everything(url) == before


def test_absent_stores_file_urls_and_stray_options(url, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"memory://.*a\.zarr"):
        xs.open_spectra(url)
    on_disk = f"file://{tmp_path.as_posix()}/a.zarr"
    cube().spec.to_zarr(on_disk)
    assert xs.open_zarr(on_disk).identical(xs.open_zarr(tmp_path / "a.zarr"))
    with pytest.raises(ValueError, match="is for a URL"):
        cube().spec.to_zarr(tmp_path / "b.zarr", storage_options={})


def test_a_lost_connection_is_not_called_damage(url, monkeypatch):
    def refuse(*args, **options):
        raise ConnectionResetError

    cube().spec.to_zarr(url)
    lazy = xs.open_zarr(url, chunks={})
    monkeypatch.setattr(type(STORE), "cat_file", refuse)
    with pytest.raises(ConnectionResetError):
        lazy.compute()
