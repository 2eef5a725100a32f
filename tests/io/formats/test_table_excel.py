"""Workbooks that we write, and what all table writers share."""

import zipfile

import dask.array
import numpy as np
import pytest

import xspectra as xs

openpyxl = pytest.importorskip("openpyxl")


def test_a_workbook_reopens_identical_and_its_text_is_text(tmp_path):
    values = np.random.default_rng(0).random((4, 3))
    values[1], values[2, 0] = np.nan, -np.inf
    names = ["007", "=1+1", "#N/A", "'@x"]
    times = np.array(["2024-03-01T10:00:01.25", "NaT", "2024-03-02", "2024-03-03"], "M8[ns]")
    coords = {"sample": names, "=clay": [1.5, np.nan, 2, 3], "time": times}
    soil = xs.spectra(values, [1100, 1102.5, 1104], units="nm", coords=coords)
    soil.chunk(sample=1).spec.to_excel(tmp_path / "soil.xlsx")
    assert xs.open_spectra(tmp_path / "soil.xlsx").identical(soil)
    sheet = openpyxl.load_workbook(tmp_path / "soil.xlsx").active
    assert [cell.value for cell in sheet["A"]] == ["sample", *names]
    assert {cell.data_type for cell in (*sheet["A"], *sheet[1])} == {"s"}
    assert sheet["D2"].value == values[0, 0]


def test_text_that_looks_like_an_escape_is_escaped(tmp_path):
    scans = xs.spectra([[0.2, 0.3]], [1, 2], units="um", coords={"sample": ["map_x0041_x0042_"]})
    scans.spec.to_excel(tmp_path / "scans.xlsx")
    with zipfile.ZipFile(tmp_path / "scans.xlsx") as book:
        assert b"map_x005F_x0041_x005F_x0042_" in b"".join(map(book.read, book.namelist()))
    assert xs.open_spectra(tmp_path / "scans.xlsx").identical(scans)


@pytest.mark.parametrize("shape", [(1_048_576, 2), (1, 16_384)])
def test_a_table_beyond_a_sheet_is_refused(tmp_path, shape):
    with pytest.raises(ValueError, match="an Excel sheet holds"):
        xs.spectra(dask.array.zeros(shape)).spec.to_excel(tmp_path / "big.xlsx")
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_the_old_workbook(tmp_path):
    path = tmp_path / "soil.xlsx"
    path.write_bytes(b"old")
    with pytest.raises(ValueError, match="control character"):
        xs.spectra([[1.0, 2.0]], coords={"sample": ["a\x07"]}).spec.to_excel(path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize(("writer", "name"), [("to_csv", "a.xlsx"), ("to_excel", "a.csv")])
def test_another_format_s_extension_is_refused(tmp_path, writer, name):
    with pytest.raises(ValueError, match=f"not what {writer} writes"):
        getattr(xs.spectra([[1.0, 2.0]]).spec, writer)(tmp_path / name)


def test_every_table_holds_what_packed_numbers_stand_for(tmp_path):
    packed = xs.spectra(np.array([[2, -9999, 6]], np.int16), [400, 500, 600], units="nm")
    packed.attrs.update(scale_factor=0.25, _FillValue=-9999)
    packed.spec.to_csv(tmp_path / "a.csv")
    packed.spec.to_excel(tmp_path / "a.xlsx")
    for table in (packed.spec.to_dataframe(), *map(xs.open_spectra, tmp_path.iterdir())):
        np.testing.assert_array_equal(table.values, [[0.5, np.nan, 1.5]])
