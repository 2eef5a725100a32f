"""Memory follows the job, and absurd arguments are refused at once."""

import pickle
import tracemalloc

import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.support import no_compute
from xspectra._selection import puchwein, puchwein_loops


@pytest.fixture(scope="module")
def soil():
    return xs.spectra(np.random.default_rng(0).normal(size=(60, 3)))


def test_a_long_list_of_loops_is_the_same_when_lazy(soil, monkeypatch, tmp_path):
    plain = soil.spec.puchwein(0.02, pc=3, exclude=[7])
    for module in (puchwein, puchwein_loops):
        monkeypatch.setattr(module, "MOST_LISTED", 500)
    lazy = pickle.loads(pickle.dumps(soil.spec.puchwein(0.02, pc=3, exclude=[7])))
    assert len(lazy.details.samples.chunks[0]) > 3
    for loop in (1, 40, plain.details.optimal_loop, len(plain.details.loop), slice(3, 30)):
        found, expected = (one.details.samples.sel(sample_loop=loop) for one in (lazy, plain))
        assert found.values.tolist() == expected.values.tolist()
    with pytest.raises(KeyError, match="a loop from 1 to"):
        lazy.details.sel(sample_loop=0)
    lazy.to_dataset().to_netcdf(tmp_path / "split.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "split.nc"), plain.to_dataset())


def test_puchwein_holds_no_list_for_each_loop(soil):
    soil.spec.puchwein(1e-4, pc=3)  # so that imports and compiling are not counted
    tracemalloc.start()
    try:
        found = soil.spec.puchwein(2e-5, pc=3)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < found.details.samples.nbytes


@pytest.mark.parametrize("k", [1e-7, 1e-300, 5e-324])
def test_too_many_loops_are_refused_before_the_first(soil, k, monkeypatch):
    monkeypatch.delattr(puchwein_loops.Loops, "runs")
    with pytest.raises(ValueError, match="over 1,000,000 loops"):
        soil.spec.puchwein(k, pc=3)


@pytest.mark.parametrize("method", ["kenstone", "duplex", "naes", "honigs"])
def test_more_picks_than_spectra_are_refused_unread(soil, method):
    with no_compute(), pytest.raises(ValueError, match="but there are 60"):
        getattr(soil.chunk().spec, method)(10**30)


def test_distances_that_overflow(soil):
    everything = soil.spec.shenkwest(1e308, pc=3)
    assert (everything.model.tolist(), everything.details.neighbours.item()) == ([0], 59)
    with pytest.raises(ValueError, match="is not a count"):
        soil.spec.puchwein(1.7e308, pc=3)
