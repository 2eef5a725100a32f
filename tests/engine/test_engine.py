"""Tiles, threads, chunks, fusion and progress."""

import subprocess
import sys

import dask.array
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xspectra as xs
from xspectra._engine import driver, progress, threads
from xspectra._engine.chunks import whole_spectra
from xspectra._engine.tiles import cut, gathered, staggered

shapes = st.lists(st.integers(1, 7), min_size=1, max_size=4)


@given(shapes, st.integers(1, 30), st.randoms())
def test_tiles_cover_any_view_once_in_order(shape, rows, random):
    block = np.arange(np.prod(shape)).reshape(shape)
    block = block.transpose(random.sample(range(block.ndim), block.ndim))
    tiles = [(start, tile.copy()) for start, tile in gathered(cut(block, rows), "f4")]
    sizes = [len(tile) for _, tile in tiles]
    assert max(sizes) <= rows
    assert [start for start, _ in tiles] == np.cumsum([0, *sizes[:-1]]).tolist()
    np.testing.assert_array_equal(np.vstack([tile for _, tile in tiles]).ravel(), block.ravel())


@given(shapes, st.sampled_from(["u1", "i2", ">i2", "f4", "f8"]), st.sampled_from([1, -1]))
def test_staggering_moves_bands_apart_and_keeps_values(shape, dtype, direction):
    stored = np.random.default_rng(0).integers(200, size=(3, 4096)).astype(dtype)
    view = stored[::direction, : np.prod(shape)].T.reshape(*shape, 3)
    result = staggered(view)
    np.testing.assert_array_equal(result, view, strict=True)
    assert result.strides[-1] % 128 == 64


@pytest.mark.parametrize("interleave", ["bil", "bip", "bsq"])
def test_a_cube_512_pixels_wide(tmp_path, interleave):
    values = np.random.default_rng(0).random((3, 512, 512), dtype="f4")
    cube = xs.spectra(values, np.arange(400.0, 912), units="nm")
    cube.spec.to_envi(tmp_path / "cube.hdr", interleave=interleave)
    opened = xs.open_spectra(tmp_path / "cube.hdr")
    opened.spec.to_netcdf(tmp_path / "cube.nc")
    np.testing.assert_array_equal(xs.open_spectra(tmp_path / "cube.nc"), values)
    np.testing.assert_array_equal(opened.spec.diff(), np.diff(values))


@given(st.integers(0, 3000))
def test_jobs_hold_each_tile_once_and_shrink_to_one(count):
    jobs = threads.shrinking_jobs(range(count))
    sizes = [len(job) for job in jobs]
    assert [tile for job in jobs for tile in job] == list(range(count))
    assert sizes == sorted(sizes, reverse=True)
    assert set(sizes[-threads.thread_count() :]) <= {1}


@given(st.tuples(*[st.integers(1, 40)] * 3))
def test_merging_the_bands_keeps_chunks_level(chunks):
    merged = whole_spectra(dask.array.zeros((40, 40, 40), chunks=chunks))
    assert merged.chunks[-1] == (40,)
    assert np.prod(merged.chunksize) <= max(40, np.prod(chunks))


@pytest.mark.parametrize("order", ["C", "F"])
def test_an_array_large_enough_for_threads(order):
    values = np.asarray(np.random.default_rng(0).random((130, 110, 200)), order=order)
    expected = (values - values.mean(-1, keepdims=True)) / values.std(-1, ddof=1, keepdims=True)
    values.flags.writeable = False
    np.testing.assert_allclose(xs.spectra(values).spec.snv(), expected, atol=1e-12)


@pytest.fixture
def passes(monkeypatch):
    """The number of stages in each pass over a chunk."""
    counts, original = [], driver.staged_tiles

    def counting(tiles, stages, *rest):
        counts.append(len(stages))
        return original(tiles, stages, *rest)

    monkeypatch.setattr(driver, "staged_tiles", counting)
    return counts


@pytest.fixture
def cube():
    return xs.spectra(np.random.default_rng(0).random((4, 3, 20))).transpose("y", "wavelength", "x")


def test_chained_lazy_steps_are_one_pass(cube, passes):
    result = cube.chunk(y=2).spec.savgol(5).spec.snv().spec.diff().compute()
    assert passes == [3, 3]
    xr.testing.assert_identical(result, cube.spec.savgol(5).spec.snv().spec.diff())


def test_fusion_respects_what_happened_between_steps(cube, passes):
    persisted = cube.chunk().spec.savgol(5).persist()
    persisted.spec.snv().compute()
    assert passes == [1, 1]
    edited = cube.chunk().spec.savgol(5)
    edited.data[0] = 1.0
    assert not edited.spec.snv()[0].any()
    across = cube.chunk().spec.savgol(5).spec.diff(dim="y")
    np.testing.assert_allclose(across, np.diff(cube.spec.savgol(5), axis=0))


def test_progress_shows_only_for_long_watched_work(monkeypatch, capsys, cube):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    cube.chunk(y=1).spec.center()
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    cube.chunk(y=1).spec.center()
    assert "100%" in capsys.readouterr().err


def test_importing_loads_nothing_heavy():
    program = """
import sys, xarray
before = set(sys.modules)
import xspectra
print(*{name.partition(".")[0] for name in set(sys.modules) - before})
"""
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert loaded - set(sys.stdlib_module_names) <= {"xspectra", "numpy", "xarray", "pandas"}
    assert "xspectra" in loaded
