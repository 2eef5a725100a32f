"""Searches that screen cheaply find exactly what brute force finds."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from xspectra._space import correlated
from xspectra._space.neighbours import Neighbourhood


@given(
    seed=st.integers(0, 1000),
    width=st.integers(1, 12),
    unit=st.sampled_from([2.0**-400, 1.0, 2.0**400]),
    limit=st.sampled_from([0, 1, 2, 5 - 1e-12, 5, 40, np.inf]),
    outlier=st.sampled_from([0, 2**30]),
)
def test_neighbours_on_the_very_radius_are_counted_exactly(seed, width, unit, limit, outlier):
    # Whole numbers put many pairs exactly on the radius, and an outlier blunts float32.
    points = np.random.default_rng(seed).integers(-2, 3, (300, width)).astype(float)
    points[7] += outlier
    index = Neighbourhood(points * unit, np.arange(300))
    index.count_each_other(limit * unit**2, lambda share: None)
    expected = (cdist(points, points, "sqeuclidean") <= limit).sum(axis=1)
    np.testing.assert_array_equal(index.counts[:300], expected[index.rows[:300]])
    assert not index.counts[300:].any()


@pytest.mark.parametrize(("noise", "is_screened"), [(1e-3, True), (3, False)])
def test_the_most_correlated_spectra_are_those_of_corrcoef(noise, is_screened, monkeypatch):
    monkeypatch.setattr(correlated, "_FEWEST_TO_SCREEN", 0)
    rng = np.random.default_rng(0)
    library = 5 + rng.random((1100, 8)) @ rng.random((8, 100)) + rng.normal(0, noise, (1100, 100))
    search, folds = correlated.MostCorrelated(library, 9), np.arange(1100) % 4
    assert (search._screen is not None) == is_screened

    spectra = np.vstack([library[:30], rng.random((5, 100))])  # the last are unlike the library
    similarity = np.corrcoef(spectra, library)[:35, 35:]
    for hidden in (None, (folds[:35], folds)):
        if hidden:
            similarity[folds[:35, None] == folds] = -np.inf
        expected = np.sort(np.argsort(-similarity, axis=1)[:, :9], axis=1)
        np.testing.assert_array_equal(search.find(spectra, hidden), expected)


def test_of_equally_correlated_spectra_the_first_are_taken(monkeypatch):
    monkeypatch.setattr(correlated, "_FEWEST_TO_SCREEN", 0)
    rng = np.random.default_rng(0)
    library = np.tile(rng.random((110, 8)) @ rng.random((8, 100)), (10, 1))
    found = correlated.MostCorrelated(library, 4).find(library[[5, 60]], None)
    np.testing.assert_array_equal(found, [[5, 115, 225, 335], [60, 170, 280, 390]])
