"""No write loses or silently changes what the user had."""

import itertools
import subprocess
import sys
import time

import dask
import netCDF4
import numpy as np
import psutil
import pytest
import xarray as xr

import xspectra as xs
from tests.io.cubes import numbers, save, table


@pytest.fixture(params=["a.nc", "a.zarr", "a.hdr"])
def path(request, tmp_path):
    return tmp_path / request.param


def cube():
    return xs.spectra(numbers(), [400, 500, 600], units="nm")


def test_saving_over_the_lazy_source(path):
    lazy = xs.open_spectra(save(cube(), path), chunks={"y": 1})
    save(lazy * 2, path)
    np.testing.assert_array_equal(xs.open_spectra(path), numbers() * 2)
    with pytest.raises(OSError, match="was overwritten after"):
        lazy.compute()


@pytest.mark.parametrize("chunks", [None, {"y": 1}])
def test_saving_over_a_source_that_plain_xarray_has_open(tmp_path, chunks):
    path = save(cube(), tmp_path / "a.nc")
    with xr.open_dataarray(path, chunks=chunks) as source:
        save(source.spec.snv(), path)
        np.testing.assert_array_equal(xs.open_spectra(path), cube().spec.snv())
        np.testing.assert_array_equal(source, numbers())


def test_a_small_file_is_in_memory_and_closed(tmp_path):
    array = xs.open_spectra(save(table(), tmp_path / "a.nc"))
    (array + 1).to_netcdf(tmp_path / "a.nc")  # plain xarray fails on a file that is open
    assert array.identical(table())


def test_lazy_arrays_hold_no_file_open(path):
    lazy = xs.open_spectra(save(cube(), path), chunks={"y": 2})
    lazy.sum().compute()
    assert not [file for file in psutil.Process().open_files() if str(path.parent) in file.path]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(path):
    def fail(block):
        if next(calls) == 1:
            raise ZeroDivisionError
        time.sleep(0.1)  # still running when the other task fails
        return -block

    calls = itertools.count()
    before = sorted(save(cube(), path).parent.iterdir())
    lazy = cube().chunk(y=1)
    with pytest.raises(ZeroDivisionError):
        save(lazy.copy(data=lazy.data.map_blocks(fail, meta=lazy.data._meta)), path)
    time.sleep(0.2)
    assert xs.open_spectra(path).identical(cube())
    assert sorted(path.parent.iterdir()) == before


KILLED = """
import contextlib, os, pathlib, sys, threading
from concurrent.futures import ThreadPoolExecutor
from tests.io.cubes import save, xs

all_are_writing = threading.Barrier(len(sys.argv[1:]), lambda: os._exit(9), timeout=40)

def die(block):
    return all_are_writing.wait() if block[0, 0, 0] > 40 else -block

def write(lazy, path):
    save(lazy.copy(data=lazy.data.map_blocks(die, meta=lazy.data._meta)), path)

paths = [pathlib.Path(name) for name in sys.argv[1:]]
arrays = [xs.open_spectra(path, chunks={"y": 1}) for path in paths]
with contextlib.suppress(ImportError):
    import distributed  # dask would, and two threads that do so at once fail
list(ThreadPoolExecutor(len(paths)).map(write, arrays, paths))
"""


def test_a_killed_write_leaves_the_old_file_whole(tmp_path, pytestconfig):
    paths = [save(cube(), tmp_path / name) for name in ("a.nc", "b.zarr", "c.hdr")]
    command = [sys.executable, "-c", KILLED, *map(str, paths)]
    assert subprocess.run(command, cwd=pytestconfig.rootpath).returncode == 9
    for path in paths:
        assert xs.open_spectra(path).identical(cube())
    (left,) = tmp_path.glob(".b.zarr.*.partial")
    with pytest.raises(xs.FormatError, match="not a Zarr store"):
        xs.open_zarr(left)


def test_a_folder_that_is_not_only_a_store_is_never_deleted(tmp_path):
    (tmp_path / "thesis.txt").write_text("years of work")
    for target in (tmp_path, tmp_path / "thesis.txt"):
        with pytest.raises(FileExistsError, match="not a Zarr store"):
            table().spec.to_zarr(target)
    with pytest.raises(IsADirectoryError):
        table().spec.to_netcdf(tmp_path)
    store = save(table(), tmp_path / "a.zarr")
    (tmp_path / "thesis.txt").rename(store / "thesis.txt")
    with pytest.raises(FileExistsError, match=r"thesis\.txt"):
        table().spec.to_zarr(store)
    assert (store / "thesis.txt").read_text() == "years of work"


def test_links_are_followed_and_permissions_kept(tmp_path):
    real, link = save(table(), tmp_path / "real.nc"), tmp_path / "link.nc"
    real.chmod(0o640)
    link.symlink_to(real)
    save(table(seed=1), link)
    assert link.is_symlink() and real.stat().st_mode & 0o777 == 0o640
    assert xs.open_spectra(real).identical(table(seed=1))


@pytest.mark.parametrize(
    "scheduler", ["synchronous", "threads", lambda graph, keys, **_: dask.get(graph, keys)]
)
def test_any_local_scheduler(path, scheduler):
    with dask.config.set(scheduler=scheduler):
        save(cube().chunk(y=3, wavelength=2), path)
    assert xs.open_spectra(path).identical(cube())


def test_a_missing_folder_is_named(path):
    with pytest.raises(FileNotFoundError, match="absent"):
        save(cube(), path.parent / "absent" / path.name)


def test_a_lazy_array_survives_a_change_of_folder(path, monkeypatch):
    monkeypatch.chdir(save(cube(), path).parent)
    lazy = xs.open_spectra(path.name, chunks={})
    monkeypatch.chdir(path.parent.parent)
    np.testing.assert_array_equal(lazy, numbers())


@pytest.mark.parametrize("chunks", [None, {}])
def test_a_file_that_xarray_holds_open_is_read_as_it_is_now(tmp_path, chunks):
    new = (cube() * 2).assign_coords(wavelength=[7.0, 8, 9])
    with xr.open_dataarray(save(cube(), tmp_path / "a.nc")):
        assert xs.open_spectra(save(new, tmp_path / "a.nc"), chunks=chunks).identical(new)


def test_another_formats_extension_is_refused(tmp_path):
    for obj in (table(), table().to_dataset(name="r")):
        with pytest.raises(ValueError, match="to_geotiff"):
            obj.spec.to_netcdf(tmp_path / "a.tif")
        with pytest.raises(ValueError, match="to_netcdf"):
            obj.spec.to_zarr(tmp_path / "a.nc")
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="this simulates Windows")
@pytest.mark.parametrize("name", ["José", "粘土"])
def test_names_in_and_outside_the_windows_code_page(tmp_path, monkeypatch, name):
    def as_on_windows(path, *args, encoding=None, **options):
        sent = str(path).encode("cp1252" if encoding else "utf-8")
        return real(sent.decode("cp1252"), *args, **options)

    real = netCDF4.Dataset
    monkeypatch.setattr(netCDF4, "Dataset", as_on_windows)
    (tmp_path / name).mkdir()
    path = save(cube(), tmp_path / name / f"{name}.nc")
    assert list(path.parent.iterdir()) == [path]
    for chunks in (None, {"y": 2}):
        assert xs.open_spectra(path, chunks=chunks).identical(cube())
