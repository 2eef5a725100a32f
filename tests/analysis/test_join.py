import contextlib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xspectra as xs
from tests.support import no_compute
from tests.transforms.calls import cube


def scans(labels, **coords):
    values = np.random.default_rng(0).random((len(labels), 3))
    return xs.spectra(values, [500, 600, 700], units="nm", coords={"sample": labels, **coords})


@given(st.lists(st.integers(0, 9), min_size=1), st.permutations(range(10)))
def test_equals_a_merge_in_pandas(plots, order):
    lab = pd.DataFrame({"clay": np.arange(10.0), "plot": order, "crop": list("abcdefghij")})
    joined = scans(list(range(len(plots))), plot=plots).spec.join(lab, "plot")
    expected = pd.DataFrame({"plot": plots}).merge(lab, how="left")
    for name in lab:
        assert joined[name].values.tolist() == expected[name].tolist()


@pytest.mark.parametrize(
    ("labels", "keys", "rows"),
    [
        (["007", "12"], [12.0, 7.0], [1, 0]),
        ([7, 12], ["012", "7.0"], [1, 0]),
        ([7.0, 1.5], ["1.5", "7"], [1, 0]),
        (["7", "007"], ["007", "7"], [1, 0]),
        (["a ", "b"], ["\xa0b ", "a"], [1, 0]),
        (["e\u0301.asd"], ["\xe9"], [0]),
        (["a.asd", "b.ASD", "c.asd.txt", "d"], ["d.sed", "c", "b", "a.asd"], [3, 2, 1, 0]),
        (["007.0", "007.1", "8.000"], [8, 7], [1, 1, 0]),
        (["A1.1.0", "A1.2.0"], ["A1.2", "A1.1", "A1"], [1, 0]),
        (pd.to_datetime(["2024-05-02"]).values, ["2024-05-01", "2024-05-02"], [1]),
        (["a", "b"], ["b", None, "a", " "], [2, 0]),
        # Where another sample or row could be meant, there is no match.
        (["7", "007"], [7], [0, -1]),
        (["07", "007"], [7], [-1, -1]),
        (["07"], ["7", "007"], [-1]),
        (["1.10", "1.1"], ["1.1"], [-1, 0]),
        (["1.10.asd", "1.1.asd", "1.2.asd"], [1.1, 1.2], [-1, -1, 1]),
        (["S1", "S1.5"], ["S1"], [0, -1]),
        (["S1", "a", "b.1"], ["S1.5", "a.asd", "a.sed", "b.2"], [-1, -1, -1]),
        ([7.5, np.nan], [7, np.nan], [-1, -1]),
    ],
)
def test_keys(labels, keys, rows):
    lab = pd.DataFrame({"id": keys, "row": range(len(keys))})
    with pytest.warns(UserWarning, match="no row") if -1 in rows else contextlib.nullcontext():
        joined = scans(labels).spec.join(lab)
    assert joined.row.fillna(-1).values.tolist() == rows


def test_unmatched_samples_are_named_once_and_every_type_saves(tmp_path):
    lab = pd.DataFrame(
        {
            "id": ["a", "c"],
            "pH (H2O) 1/5": [6, 7],
            "nullable": pd.array([1, None], "Int64"),
            "barcode": [2**60 + 1, 2**60 + 2],
            "crop": pd.Categorical(["rye", None]),
            "limed": [True, False],
            "taken": pd.to_datetime(["2024-05-01 12:00"] * 2).tz_localize("Europe/Berlin"),
        }
    )
    with pytest.warns(UserWarning, match=r"2 of 4 samples.*'b.asd', 'd.asd'") as said:
        joined = scans(["a.asd", "b.asd", "c.asd", "d.asd"]).spec.join(lab)
    assert len(said) == 1
    assert all(joined[name][1::2].isnull().all() for name in lab)
    assert (joined.nullable.dtype, joined.barcode[0].item()) == (float, 2**60 + 1)
    assert joined.taken[0] == np.datetime64("2024-05-01T10:00")
    joined.spec.to_netcdf(tmp_path / "joined.nc")
    xr.testing.assert_identical(xs.open_spectra(tmp_path / "joined.nc"), joined)


@pytest.mark.parametrize("name", ["lab.csv", "lab.xlsx"])
def test_files_keep_their_keys_as_written(tmp_path, name):
    lab = pd.DataFrame({"Probe ": ["1.10", "1.1", "007", "7"], "clay": [1.5, 2.5, 3.5, 4.5]})
    if name.endswith("csv"):
        lab.to_csv(tmp_path / name, sep=";", decimal=",", index=False)
    else:
        lab.to_excel(tmp_path / name, index=False)
    joined = scans(["7.0", "007.0", "1.1.0", "1.10.0"]).spec.join(tmp_path / name, on="Probe")
    assert joined.clay.values.tolist() == [4.5, 3.5, 2.5, 1.5]


def test_an_index_of_labels_is_the_first_column():
    lab = pd.DataFrame({"id": list("cba"), "clay": [3, 2, 1]})
    indexed = lab.set_index("id")
    for table in (indexed, indexed.clay, indexed.rename_axis(None), lab.iloc[[2, 1]]):
        assert scans(["a", "b"]).spec.join(table).clay.values.tolist() == [1, 2]


def test_columns_take_nothing_from_the_spectra():
    spectra = scans(["a", "b"], id=["x", "y"], time=[1, 2], clay=[5, np.nan])
    taken = {name: [8, 9] for name in ("time", "wavelength", "fwhm")}
    lab = pd.DataFrame({"id": ["a", "b"], "clay": [5, 6], **taken})
    with pytest.warns(UserWarning, match="'id_2', 'time_2', 'wavelength_2', 'fwhm_2'"):
        joined = spectra.spec.join(lab)
    assert (joined.clay.values.tolist(), joined.time_2.values.tolist()) == ([5, 6], [8, 9])
    xr.testing.assert_identical(joined.id, spectra.id.assign_coords(joined.id.coords))
    assert spectra.clay[1].isnull()


def test_a_lazy_cube_by_its_image_of_classes():
    classes = np.tile([1, 2, 2, 1, np.nan], (4, 1))
    lazy = cube().assign_coords(kind=(("y", "x"), classes)).chunk(y=1)
    with no_compute():
        joined = lazy.spec.join(pd.DataFrame({"kind": [2, 1], "sugar": [20, 10]}))
    np.testing.assert_array_equal(joined.sugar, classes * 10)
    assert joined.chunks == lazy.chunks


@pytest.mark.parametrize(
    ("table", "on", "message"),
    [
        (pd.DataFrame({"id": ["a", "a "], "v": [1, 2]}), None, "repeats 'a'"),
        (pd.DataFrame({"id": ["a"]}), "ID", "on='ID' is not a column"),
        (pd.DataFrame(), None, "table has no columns"),
        ([1, 2], None, "table must be"),
    ],
)
def test_bad_tables(table, on, message):
    with pytest.raises((ValueError, TypeError), match=message):
        scans(["a"]).spec.join(table, on)


def test_unlabelled_samples_are_not_matched_by_row_number():
    with pytest.raises(ValueError, match="assign_coords"):
        xs.spectra(np.ones((2, 3))).spec.join(pd.DataFrame({"id": [1, 2], "v": [1, 2]}))
