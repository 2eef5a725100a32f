"""Long tables, against what pandas makes of the wide table that they were melted from."""

import io

import numpy as np
import pandas as pd
import pytest

import xspectra as xs

from .test_rdata import NA, frame, rds, vector

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

AXIS = np.arange(1100, 1112, 2)
VALUES = np.random.default_rng(0).random((3, 6)).round(4)
WIDE = pd.DataFrame(VALUES, columns=AXIS).assign(ID=["007", "b", "c"], clay=[12.5, 8.0, 12.5])
LONG = WIDE.melt(["ID", "clay"], var_name="wavelength", value_name="R").astype({"wavelength": int})
BY_SAMPLE = LONG.sort_values(["ID", "wavelength"], ignore_index=True)
FORMS = {
    "by band": LONG,
    "by sample": BY_SAMPLE,
    "shuffled": LONG.sample(frac=1, random_state=0),
    "values first": BY_SAMPLE[["R", "wavelength", "clay", "ID"]],
    "melted names": LONG.assign(wavelength=[f"X{nm}" for nm in LONG.wavelength]).rename(
        columns={"wavelength": "variable"}
    ),
}


def read(table, index=False, **options):
    return xs.read_table(io.BytesIO(table.to_csv(index=index).encode()), **options)


def assert_is_the_wide_table(spectra):
    spectra = spectra.sortby("ID")
    np.testing.assert_array_equal(spectra, VALUES)
    np.testing.assert_array_equal(spectra.wavelength, AXIS)
    assert spectra.ID.values.tolist() == ["007", "b", "c"]
    assert spectra.clay.values.tolist() == [12.5, 8, 12.5]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("has_row_numbers", [False, True])
def test_text(form, has_row_numbers):
    assert_is_the_wide_table(read(FORMS[form], has_row_numbers))


@pytest.mark.parametrize("form", FORMS)
def test_r_data(form, tmp_path):
    columns = {name: column.tolist() for name, column in FORMS[form].items()}
    long = frame((NA, -len(LONG)), **{name: vector(cells) for name, cells in columns.items()})
    (tmp_path / "long.rds").write_bytes(rds(long))
    assert_is_the_wide_table(xs.read_rdata(tmp_path / "long.rds"))


def test_numbers_alone_may_tell_the_spectra_apart():
    twice = pd.concat([BY_SAMPLE.assign(scan=1), BY_SAMPLE.assign(scan=2, R=BY_SAMPLE.R + 1)])
    spectra = read(twice)
    np.testing.assert_allclose(spectra, [*VALUES, *VALUES + 1])
    assert spectra.scan.values.tolist() == [1, 1, 1, 2, 2, 2]


def test_an_absent_row_is_a_missing_value():
    spectra = read(BY_SAMPLE.drop(index=2))
    np.testing.assert_array_equal(spectra.wavelength, AXIS)
    assert np.argwhere(spectra.isnull().values).tolist() == [[0, 2]]


def test_deviations_and_band_widths_keep_their_roles():
    spectra = read(LONG.assign(sd=LONG.R / 10, fwhm=LONG.wavelength / 100))
    np.testing.assert_allclose(spectra.standard_deviation, VALUES / 10)
    np.testing.assert_allclose(spectra.fwhm, AXIS / 100)


def test_one_of_several_quantities_is_chosen_as_the_error_says():
    both = LONG.assign(T=1 - LONG.R)
    with pytest.raises(xs.FormatError, match="bands='R' or bands='T'"):
        read(both)
    np.testing.assert_allclose(read(both, bands="T"), 1 - VALUES)


def test_what_cannot_be_gathered_is_refused():
    with pytest.raises(xs.FormatError, match=r"line 20.*1100 a second time"):
        read(pd.concat([BY_SAMPLE, BY_SAMPLE[:1]]))
    with pytest.raises(xs.FormatError, match="different axes"):
        read(BY_SAMPLE.assign(wavelength=BY_SAMPLE.wavelength + BY_SAMPLE.index // 6 / 10))


def test_a_mistyped_name_and_a_lost_column_are_reported():
    with pytest.warns(UserWarning, match="line 2: this sample has only 1 of the 6 bands"):
        read(BY_SAMPLE.assign(ID=["07", *BY_SAMPLE.ID[1:]]))
    with pytest.warns(UserWarning, match="'remark', changes within a spectrum"):
        assert_is_the_wide_table(read(LONG.assign(remark=[f"n{n}x" for n in LONG.index])))


def test_a_wide_table_may_list_its_lasers():
    spectra = read(pd.concat([WIDE.assign(wl=532), WIDE.assign(wl=785)]))
    assert spectra.shape == (6, 6)


THREE_COLUMNS = [["ID", "wavelength", "R"], ["wavelength", "ID", "R"], ["wavelength", "R", "ID"]]


@pytest.mark.parametrize("form", ["by band", "by sample"])
@pytest.mark.parametrize("columns", THREE_COLUMNS, ids="-".join)
@pytest.mark.parametrize("rows", [slice(1), slice(3), slice(-3, None)], ids=str)
@pytest.mark.parametrize("missing", ["", "NA"])
def test_rows_without_a_value_at_either_end_are_still_rows(form, columns, rows, missing):
    table = FORMS[form][columns].replace({"ID": {"007": "a"}}).astype({"R": object})
    table.iloc[rows, columns.index("R")] = missing
    expected = table.assign(R=pd.to_numeric(table.R, "coerce"))
    spectra = read(table)
    np.testing.assert_array_equal(spectra, expected.pivot(index="ID", columns="wavelength"))
    assert spectra.ID.values.tolist() == ["a", "b", "c"]


@pytest.mark.parametrize("form", ["by band", "by sample"])
@pytest.mark.parametrize("columns", THREE_COLUMNS, ids="-".join)
def test_a_word_for_the_first_value_is_refused(form, columns):
    table = FORMS[form][columns].replace({"ID": {"007": "a"}}).astype({"R": object})
    table.iloc[0, columns.index("R")] = "about 0.6"
    with pytest.raises(xs.FormatError, match=r"line 2: 'about 0\.6'"):
        read(table)
