import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xspectra as xs

FORMULAS = {
    "vector": lambda x, t: x / np.linalg.norm(x),
    "area": lambda x, t: x / np.trapezoid(np.abs(x[t.argsort()]), np.sort(t)),
    "peak": lambda x, t: x / x.max(),
    "minmax": lambda x, t: (x - x.min()) / np.ptp(x),
}


@pytest.mark.parametrize("kind", FORMULAS)
@given(seed=st.integers(0, 1000), bands=st.integers(3, 40))
def test_formulas_on_any_axis_with_missing_bands(kind, seed, bands):
    rng = np.random.default_rng(seed)
    positions, values = rng.uniform(400, 2500, bands), rng.normal(0, 1, (4, bands))
    values[:, 0] = 0.5
    values[1:3, 2:][rng.random((2, bands - 2)) < 0.3] = rng.choice([np.nan, np.inf, -np.inf])
    for row, result in zip(values, xs.spectra(values, positions).spec.normalize(kind), strict=True):
        finite = np.isfinite(row)
        expected = FORMULAS[kind](row[finite], positions[finite])
        np.testing.assert_allclose(result[finite], expected, rtol=1e-12)
        assert result[~finite].isnull().all()


@pytest.mark.parametrize(
    ("kind", "values", "expected"),
    [
        *((kind, [0, np.nan, 0], [0, np.nan, 0]) for kind in FORMULAS),
        ("minmax", [0.3, 0.1 + 0.2, 0.3], [0, 0, 0]),
        ("peak", [-1, -2, -3], [np.nan] * 3),  # dividing would turn it upside down
        ("peak", [0, -2, -3], [np.nan] * 3),
        ("peak", [49, 0, -98], [1, 0, -2]),
        ("area", [np.nan, 1, np.nan], [np.nan] * 3),
    ],
)
def test_spectra_without_a_size(kind, values, expected):
    np.testing.assert_array_equal(
        xs.spectra(np.array(values, float)).spec.normalize(kind), expected
    )
