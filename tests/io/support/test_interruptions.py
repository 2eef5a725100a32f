"""Writes that meet Ctrl-C, a full disk or another writer."""

import errno
import gc
import itertools
import os
import signal
import subprocess
import sys

import dask
import netCDF4
import numpy as np
import pytest

import xspectra as xs
from tests.io.cubes import numbers, save
from xspectra._internals import XARRAY_NETCDF_LOCK


@pytest.fixture(autouse=True)
def ctrl_c_interrupts():
    """A process that a shell started in the background would ignore Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def cube(value):
    return xs.spectra(numbers() * value, np.arange(3) + 100 * value, units="nm")


def runs_until(stop, work, interrupt=lambda: signal.raise_signal(signal.SIGINT)):
    """Press Ctrl-C as the stop-th function that handles a lock starts or ends. True if done."""
    events, modules = itertools.count(), ("netcdf_access.py", "locks.py", "ctrl_c.py")

    def press(frame, event, _):
        is_watched = event in ("call", "return") and frame.f_code.co_filename.endswith(modules)
        is_generator = frame.f_code.co_flags & 0x20  # whose every step counts as a call
        if is_watched and not is_generator and next(events) == stop:
            interrupt()

    sys.setprofile(press)
    try:
        work()
    except KeyboardInterrupt:
        return False
    finally:
        sys.setprofile(None)
    assert next(events) <= stop, "Ctrl-C was lost."
    return True


@pytest.mark.parametrize("job", ["write", "read"])
def test_ctrl_c_leaves_no_netcdf_lock_held_and_no_file_open(tmp_path, monkeypatch, job):
    def noting(*args, open_file=netCDF4.Dataset, **options):
        handles.append(open_file(*args, **options))
        return handles[-1]

    handles = []
    monkeypatch.setattr(netCDF4, "Dataset", noting)
    path = save(cube(1), tmp_path / "a.nc")
    work = {"write": lambda: save(cube(1), path), "read": lambda: xs.open_spectra(path)}[job]
    for stop in itertools.count(0, 5):
        if runs_until(stop, work):
            break
        assert not any(lock.locked() for lock in XARRAY_NETCDF_LOCK.locks)
        assert not any(handle.isopen() for handle in handles)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        assert os.listdir(tmp_path) == ["a.nc"]
    assert stop > 30 and xs.open_spectra(path).identical(cube(1))


def test_an_interrupt_that_cannot_be_put_off_leaves_no_netcdf_lock_held(tmp_path):
    def interrupt():  # as a second Ctrl-C or a debugger does
        raise KeyboardInterrupt

    path = save(cube(1), tmp_path / "a.nc")
    for stop in itertools.count(0, 3):
        if runs_until(stop, lambda: save(cube(2), path), interrupt):
            break
        assert not any(lock.locked() for lock in XARRAY_NETCDF_LOCK.locks)
        assert os.listdir(tmp_path) == ["a.nc"]
    gc.collect()  # A handle may have been lost, and no other thread is in the library now.
    assert stop > 30 and xs.open_spectra(path).identical(cube(2))


@pytest.mark.skipif(
    not all(getattr(lock, "reentrant", False) for lock in XARRAY_NETCDF_LOCK.locks),
    reason="this xarray cannot take its lock twice",
)
def test_xarray_may_ask_for_values_while_it_holds_its_lock(tmp_path):
    path = save(cube(1), tmp_path / "a.nc")
    with XARRAY_NETCDF_LOCK:
        assert xs.open_spectra(path).identical(cube(1))


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_ctrl_c_stops_a_lazy_write_between_its_tasks(tmp_path, name):
    def press(block):
        if next(calls) == 0:
            signal.raise_signal(signal.SIGINT)
        return block

    calls, lazy = itertools.count(), cube(2).chunk(y=1, x=1)
    path, handler = save(cube(1), tmp_path / name), signal.getsignal(signal.SIGINT)
    with dask.config.set(num_workers=1), pytest.raises(KeyboardInterrupt) as caught:
        save(lazy.copy(data=lazy.data.map_blocks(press, meta=lazy.data._meta)), path)
    assert caught.traceback[-1].name == "check" and next(calls) < 20
    assert signal.getsignal(signal.SIGINT) is handler
    assert xs.open_spectra(path).identical(cube(1)) and os.listdir(tmp_path) == [name]


@pytest.mark.parametrize("when", ["before", "after"])
def test_an_envi_pair_is_old_or_new_wherever_the_renaming_stops(tmp_path, monkeypatch, when):
    def interrupted(rename):
        def call(source, target):
            is_due = next(calls) == stop
            if not (is_due and when == "before"):
                rename(source, target)
            if is_due:
                # A kill at this moment must not leave a header beside another cube's data.
                assert not path.exists() or is_whole()
                raise KeyboardInterrupt

        return call

    def is_whole():
        return any(xs.open_spectra(path).identical(cube(value)) for value in (1, 2))

    path = tmp_path / "a.hdr"
    for stop in range(4):  # noqa: B007
        save(cube(1), path)
        calls = itertools.count()
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            for name in ("rename", "replace"):
                patch.setattr(os, name, interrupted(getattr(os, name)))
            save(cube(2), path)
        assert is_whole() and sorted(os.listdir(tmp_path)) == ["a.hdr", "a.img"]


@pytest.mark.parametrize("existed", [False, True])
@pytest.mark.parametrize("name", ["a.hdr", "a.tif", "a.nc", "a.zarr"])
def test_a_failed_write_spares_what_another_wrote_meanwhile(tmp_path, name, existed):
    def overtaken(block):
        save(cube(2), path)
        raise ZeroDivisionError

    path, lazy = tmp_path / name, cube(3).chunk()
    if existed:
        save(cube(1), path)
    with pytest.raises(ZeroDivisionError):
        save(lazy.copy(data=lazy.data.map_blocks(overtaken, meta=lazy.data._meta)), path)
    assert xs.open_spectra(path).identical(cube(2))


# A limit on the size of files stands in for a full disk.
LIMITED = """
import errno, os, resource, sys, numpy as np, pytest, xspectra as xs
import netCDF4, rasterio.shutil, zarr
os.chdir(sys.argv[1])
small, large = (xs.spectra(np.random.default_rng(0).random((n, 100, 20))) for n in (1, 100))
jobs = [("to_envi", "a.hdr", {}), ("to_zarr", "a.zarr", {})]
for writer, name in [("to_netcdf", "a.nc"), ("to_geotiff", "a.tif")]:
    jobs += [(writer, name, {"compress": compress}) for compress in (False, True)]
for writer, name, options in jobs:
    getattr(small.spec, writer)(name)
before = sorted(os.listdir())
for limit in (0, 500_000):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
    for writer, name, options in jobs:
        with pytest.raises(OSError, match="the disk is full") as caught:
            getattr((large.chunk(y=50) if limit else large).spec, writer)(name, **options)
        assert os.path.basename(caught.value.filename) == name
        assert xs.open_spectra(name).identical(small) and sorted(os.listdir()) == before, name
"""


@pytest.mark.skipif(sys.platform == "win32", reason="no limit on file sizes to set")
def test_no_room_is_reported_as_that_and_loses_nothing(tmp_path):
    run = subprocess.run([sys.executable, "-B", "-c", LIMITED, tmp_path], capture_output=True)
    assert run.returncode == 0, run.stderr.decode()[-3000:]


def test_a_librarys_error_is_a_full_disk_only_if_the_disk_is_full(tmp_path, monkeypatch):
    def fail(*_):
        raise RuntimeError("NetCDF: HDF error")

    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("xspectra._io.support.netcdf_writing._write", fail)
    with pytest.raises(RuntimeError, match="HDF error"):
        save(cube(1), tmp_path / "a.nc")
    monkeypatch.setattr("shutil.disk_usage", no_room)
    with pytest.raises(OSError, match=r"the disk is full.*a\.nc") as caught:
        save(cube(1), tmp_path / "a.nc")
    assert caught.value.errno == errno.ENOSPC and not os.listdir(tmp_path)
