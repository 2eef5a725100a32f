"""Seeded random spectra for property tests."""

import numpy as np
from hypothesis import strategies as st

import xspectra as xs

seeds = st.integers(0, 10_000)


def uneven(seed, missing=0.0, bands=40, count=9):
    """Noise on an ascending axis with uneven steps but no gap."""
    rng = np.random.default_rng(seed)
    wavelength = 1000 + np.cumsum(rng.uniform(1, 2.5, bands))
    values = rng.uniform(0.2, 1, (count, bands))
    values[rng.random(values.shape) < missing] = np.nan
    return xs.spectra(values, wavelength, units="nm")
