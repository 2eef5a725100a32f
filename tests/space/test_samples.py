"""Which spectra take part, and how those that are handed back are labelled."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xspectra as xs
from xspectra._space.samples import SampleGrid, Samples

VALUES = np.random.default_rng(0).random((6, 4))
NAMES = list("abcdef")
MASK = np.isin(NAMES, ["b", "c"])
TABLE = xs.spectra(VALUES, coords={"sample": NAMES, "tube": ("sample", np.arange(6)[::-1])})
CUBE = xs.spectra(VALUES.reshape(2, 3, 4), coords={"y": [30.0, 0.0], "x": [0.0, 30.0, 60.0]})
IMAGE = xr.DataArray(MASK.reshape(2, 3), {"y": CUBE.y, "x": CUBE.x}, ("y", "x"))
SERIES = pd.Series(MASK, NAMES)


def excluded(spectra, exclude):
    return Samples.of(SampleGrid.of(spectra, None), exclude=exclude).excluded.tolist()


@pytest.mark.parametrize(
    ("spectra", "exclude"),
    [
        (TABLE, MASK),
        (TABLE, [2, 1]),
        (TABLE, {2, 1}),
        (TABLE, ["c", "b"]),
        (xs.spectra(VALUES, coords={"ID": NAMES}), TABLE["sample"].values[1:3]),
        (TABLE, SERIES[::-1]),
        (TABLE, SERIES[::-1].astype("boolean")),
        (TABLE, pd.Series(MASK)),
        (TABLE, pd.Series(MASK[::-1], pd.Index(range(6), name="tube"))),
        (TABLE[:4], SERIES[::-1]),
        (TABLE, SERIES[::-1].to_xarray()),
        (TABLE, SERIES[::-1].rename_axis("sample").to_xarray().chunk()),
        (TABLE, xr.DataArray(MASK)),
        (xs.spectra(VALUES), SERIES),
        (CUBE, IMAGE.values),
        (CUBE.chunk(x=2), IMAGE.T.sortby("y")),
        (CUBE, IMAGE.sortby("y").to_series()),
        (CUBE, np.array([1, 2], np.uint8)),
    ],
)
def test_exclude_finds_its_spectra(spectra, exclude):
    assert excluded(spectra, exclude) == [1, 2]


def test_excluded_spectra_join_the_missing_and_decide_no_band():
    spectra = TABLE.copy()
    spectra[1:, 0] = spectra[4] = np.nan
    assert excluded(spectra, [0]) == [0, 4]
    assert excluded(TABLE, []) == []
    assert excluded(CUBE, CUBE.x > 40) == [2, 5]


@pytest.mark.parametrize(
    ("exclude", "message"),
    [
        (MASK[:5], r"shape \(5,\)"),
        (pd.Series(MASK[:5]), "none in common"),
        (pd.concat([SERIES, SERIES]), "repeats the label 'a'"),
        (SERIES.astype("boolean").shift(), "no missing value"),
        (TABLE > 0.5, r"shape \(6, 4\)"),
        (MASK.astype(int), r"astype\(bool\)"),
        (["a", "z"], "holds 'z', which is not a label"),
        ([6], "from 0 to 5"),
        ([-1], "from 0 to 5"),
        (np.ones(6, bool), "leaves no spectrum"),
    ],
)
def test_a_bad_exclude_is_refused(exclude, message):
    with pytest.raises((TypeError, ValueError), match=message):
        excluded(TABLE, exclude)


def test_a_mask_must_speak_of_every_spectrum():
    with (
        pytest.raises(ValueError, match="says nothing of 1 spectra"),
        pytest.warns(UserWarning, match=r"such as \['a'\]"),
    ):
        excluded(TABLE, SERIES[1:])


@pytest.mark.parametrize("dim", ["sample", "row"])
def test_unlabelled_picks_are_labelled_by_position(dim):
    split = xs.spectra(VALUES).rename(sample=dim).spec.kenstone(3, pc=2)
    np.testing.assert_array_equal(split.calibration.sample, split.model)
    np.testing.assert_array_equal(split.validation.sample, split.test)
