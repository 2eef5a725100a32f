"""Results that release 0.1.0 pickled open whole."""

import pickle

import numpy as np
import pandas as pd
import xarray as xr

import xspectra as xs
from tests.support import DATA


class Unpickler(pickle.Unpickler):
    """The fixture has xarray's objects as dicts, since their own pickles change with xarray."""

    def persistent_load(self, stored):
        return getattr(xr, stored[0]).from_dict(stored[1])


def test_selections_and_a_replicate_test():
    with open(DATA / "format1" / "selections.pickle", "rb") as file:
        kenstone, honigs, cochran, duplex = Unpickler(file).load()
    soil = xs.spectra(np.random.default_rng(0).random((12, 4)), range(1100, 1104), units="nm")
    soil[0, 1] = np.nan
    for old, new in [
        (kenstone, soil.spec.kenstone(4, pc=2)),
        (honigs, soil.spec.honigs(3, "reflectance")),
        (duplex, soil.spec.duplex(3)),
    ]:
        xr.testing.assert_allclose(old.to_dataset(), new.to_dataset())
        xr.testing.assert_identical(old.validation, new.validation)
        pd.testing.assert_frame_equal(old.to_dataframe(), new.to_dataframe())
    expected = soil.spec.cochran_test(np.arange(12) // 3, alpha=0.9)
    xr.testing.assert_identical(cochran.kept, expected.kept)
