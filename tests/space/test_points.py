"""Rows come out the same from any layout, and wherever they lie in a tile."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xspectra as xs
from xspectra._engine.blas import serial_blas
from xspectra._kernels.pairwise import products
from xspectra._space.gather import float_rows


@given(st.integers(0, 10_000), st.permutations(range(3)), st.sampled_from([0, 0.01, 0.5]))
def test_rows_are_found_in_any_layout(seed, order, left_out):
    rng = np.random.default_rng(seed)
    cube = rng.integers(1000, size=(5, rng.choice([1, 7, 90, 512]), 6)).astype(np.float32)
    stored = cube.transpose(order).copy().transpose(np.argsort(order))
    positions = np.union1d(np.flatnonzero(rng.random(cube.size // 6) >= left_out), [3, 4])[1:]
    np.testing.assert_array_equal(float_rows(stored, positions), cube.reshape(-1, 6)[positions])


@pytest.mark.parametrize(("bands", "count"), [(3, 1), (175, 1), (175, 10), (61, 61), (700, 333)])
@serial_blas()
def test_equal_rows_give_equal_products(bands, count):
    rng = np.random.default_rng(0)
    row, weights = rng.normal(size=(1, bands)), rng.normal(size=(count, bands))
    alone = products(row, weights)
    np.testing.assert_allclose(alone, row @ weights.T, atol=1e-12)
    for rows in (0, 7, 96, 301):
        assert (products(row.repeat(rows, axis=0), weights) == alone).all()


@pytest.mark.parametrize(
    "call",
    [
        lambda spectra: spectra.spec.naes(np.zeros((1, 2))),
        lambda spectra: spectra.spec.kenstone(3),
        lambda spectra: spectra.chunk(sample=9).spec.pca(1),
    ],
)
def test_values_whose_squares_overflow_are_refused(call):
    values = np.random.default_rng(0).random((20, 2))
    values[3], values[11], values[12] = np.inf, -1.7e308, 1.7e308
    with pytest.raises(ValueError, match=r"hold -1\.7e\+308, .* mask it"):
        call(xs.spectra(values))
