import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xspectra as xs

NM = np.arange(2000.0, 2401)


def dip(centre, depth, sigma, nm=NM):
    return 1 - depth * np.exp(-(((nm - centre) / sigma) ** 2) / 2)


@given(st.floats(2150, 2200), st.floats(0.1, 0.9), st.floats(8, 15))
def test_a_gaussian_on_a_slope_beside_a_shallower_one(centre, depth, sigma):
    values = (0.2 + NM / 5000) * dip(centre, depth, sigma) * dip(2350, 0.05, 5) * dip(2020, 0.95, 3)
    found = xs.spectra(values, NM, units="nm").spec.absorption(2400, 2050)
    assert found.position == pytest.approx(centre, abs=0.01)
    assert found.depth == pytest.approx(depth, rel=1e-4)
    assert found.width == pytest.approx(2 * np.sqrt(2 * np.log(2)) * sigma, rel=1e-3)
    assert found.area == pytest.approx(depth * sigma * np.sqrt(2 * np.pi), rel=1e-4)
    assert (found.position.units, found.depth.units) == ("nm", "1")


@given(st.integers(0, 1000))
def test_the_parabola_on_an_uneven_axis_with_a_missing_neighbour(seed):
    rng = np.random.default_rng(seed)
    nm = 2000 + np.cumsum(rng.uniform(8, 12, 40))
    values = dip(rng.uniform(2150, 2250), 0.4, 25, nm)
    values[[0, -1]], values[values.argmin() + 1] = 1, np.nan
    three = values[np.isfinite(values)].argmin() + np.array([-1, 0, 1])
    parabola = np.polynomial.Polynomial.fit(
        *(a[np.isfinite(values)][three] for a in (nm, values)), 2
    )
    (bottom,) = parabola.deriv().roots()
    order = rng.permutation(40)
    found = xs.spectra(values[order], nm[order]).spec.absorption(None, None)
    np.testing.assert_allclose([found.position, found.depth], [bottom, 1 - parabola(bottom)])


def test_no_parabola_reaches_across_a_gap():
    values = np.where((NM > 2190) & (NM < 2300), np.nan, dip(2200, 0.4, 10))
    found = xs.spectra(values, NM).spec.absorption(2000, 2400)
    assert (found.position, found.depth) == (2190, pytest.approx(1 - values[190]))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_spectra_without_a_dip(dtype):
    values = [NM / 7000, 2 - dip(2200, 0.4, 900), 0 * NM, np.where(NM < 2002, 1, np.nan), -NM]
    found = xs.spectra(np.array(values, dtype), NM).spec.absorption(2000, 2400)
    for name in ("depth", "area"):
        np.testing.assert_array_equal(found[name], [0, 0, 0, np.nan, np.nan])
    assert found.position.isnull().all() and found.width.isnull().all()


def test_a_soils_depth_is_kept_beside_the_features():
    soil = xs.spectra([dip(2200, 0.4, 10)], NM, coords={"depth": [30]})
    found = soil.spec.absorption(2100, 2300)
    assert (found.source_depth, found.depth) == (30, pytest.approx(0.4))


@pytest.mark.parametrize("limits", [(2.1, 2.3), (2200, 2201), ("a", 2300)])
def test_bad_ranges(limits):
    with pytest.raises((ValueError, TypeError), match="start"):
        xs.spectra(NM, NM).spec.absorption(*limits)
