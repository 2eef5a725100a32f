import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xspectra as xs
from tests.support import no_compute

NM = [500.0, 600, 700]


def frames(lines, low, high, seed=0):
    counts = np.random.default_rng(seed).integers(low, high, (lines, 4, 3), dtype="u2")
    return xs.spectra(counts, NM, units="nm")


COUNTS, WHITE, DARK = frames(6, 0, 40000), frames(6, 60000, 65535, 1), frames(3, 900, 1100, 2)
EXPECTED = (COUNTS.values - DARK.values.mean(0)) / (WHITE.values.mean(0) - DARK.values.mean(0))


def check(result, expected=EXPECTED):
    np.testing.assert_allclose(result, expected, atol=2e-7)


def test_frames_are_averaged_for_each_column_and_counts_do_not_wrap():
    result = COUNTS.assign_attrs(units="DN", owner="lab").spec.white_reference(WHITE, DARK)
    check(result)
    assert (result.dtype, result.attrs, result.min() < 0) == ("f4", {"owner": "lab"}, True)
    check(COUNTS.spec.white_reference(WHITE.values, DARK.values.mean(0)))
    check(COUNTS.spec.white_reference(WHITE.chunk(y=2).T[::-1], DARK.spec.convert_axis("um")))
    envi = {"y": "line", "x": "sample"}
    check(COUNTS.rename(envi).spec.white_reference(WHITE.rename(envi), DARK.rename(envi)))


def test_lazy_references_stay_lazy():
    with no_compute():
        result = COUNTS.chunk(y=2, x=3).spec.white_reference(WHITE.chunk(wavelength=1), DARK)
    check(result)


def test_columns_are_found_by_label():
    counts, white, dark = (one.assign_coords(x=range(4)) for one in (COUNTS, WHITE, DARK))
    check(counts[:, [3, 1]].spec.white_reference(white, dark), EXPECTED[:, [3, 1]])
    check(counts[2, 1].spec.white_reference(white, dark), EXPECTED[2, 1])
    for spectra, other in ((counts, white[:, :2]), (COUNTS[:, :2], WHITE), (COUNTS[0, 0], WHITE)):
        with pytest.raises(ValueError, match=r"white has . columns"):
            spectra.spec.white_reference(other)


def test_scans_are_averaged_unless_each_sample_has_its_own():
    def table(values, labels):
        return xs.spectra(np.array(values)[:, None], [500], coords={"sample": labels})

    field = table([1, 3], ["a", "b"])
    check(field.spec.white_reference(table([6, 2], ["b", "a"])), [[0.5], [0.5]])
    check(field.spec.white_reference(table([6, 2], ["w1", "w2"])), [[0.25], [0.75]])
    check(field.spec.white_reference([[6], [2], [np.nan]]), [[0.25], [0.75]])


def test_dead_and_missing_elements():
    white = WHITE.astype(float)
    white[:, 0, 0], white[:, 1, 0], white[:, 2, 0] = DARK[:, 0, 0].values.mean(), 5, np.nan
    white[1:, 3, 0] = np.inf
    result = COUNTS.spec.white_reference(white, DARK)
    assert result[:, :3, 0].isnull().all() and result.isnull().sum() == 18


def test_a_panel_is_a_number_or_a_labelled_spectrum():
    certificate = xs.spectra([90, 95, 99, 50], [700, 600, 500, 400]).assign_attrs(units="%")
    for panel in (certificate, pd.Series({700: 0.9, 500: 0.99, 600: 0.95}), [0.99, 0.95, 0.9]):
        check(COUNTS.spec.white_reference(WHITE, DARK, panel=panel), EXPECTED * [0.99, 0.95, 0.9])
    check(COUNTS.spec.white_reference(WHITE, DARK, panel=xr.DataArray(0.5)), EXPECTED / 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"white": DARK, "dark": WHITE}, "white is nowhere above dark"),
        ({"white": WHITE[..., :2]}, "white .* has no band at 700"),
        ({"white": WHITE, "dark": [1, 2]}, "dark has 2 bands"),
        ({"white": "white.hdr"}, "white must be an array"),
        ({"white": WHITE[:0]}, "white is empty"),
        ({"white": WHITE, "panel": 0}, "panel must be"),
        ({"white": WHITE, "panel": [1, -1, 1]}, "panel must be"),
    ],
)
def test_bad_arguments(arguments, message):
    with no_compute(), pytest.raises((ValueError, TypeError), match=message):
        COUNTS.chunk().spec.white_reference(**arguments)
