"""Encodings, numbers, column types and workbooks."""

import datetime
import io

import numpy as np
import pytest
from hypothesis import given, settings

import xspectra as xs
from tests.io.small_files import assert_read_or_refused, assert_survives_netcdf, damaged

TEXT = 'ID,site,clay,1100,1102\n007,"Grün, ""A""",12.5,0.25,-0.5\n008,"two\nlines",,0.75,1.5\n'


def read(raw, **options):
    return xs.read_table(io.BytesIO(raw if isinstance(raw, bytes) else raw.encode()), **options)


def test_the_clean_table(tmp_path):
    soil = read(TEXT)
    assert soil.values.tolist() == [[0.25, -0.5], [0.75, 1.5]]
    assert soil.ID.values.tolist() == ["007", "008"]
    assert soil.site.values.tolist() == ['Grün, "A"', "two\nlines"]
    np.testing.assert_array_equal(soil.clay, [12.5, np.nan])
    assert "units" not in soil.wavelength.attrs
    assert_survives_netcdf(soil, tmp_path)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"]
)
def test_encodings_and_line_ends(encoding, line_end):
    assert read(TEXT.replace("\n", line_end).encode(encoding)).identical(read(TEXT))


def test_other_code_pages_are_not_guessed_in_silence():
    raw = TEXT.replace("Grün", "Почва").encode("cp1251")
    with pytest.warns(UserWarning, match="encoding="):
        read(raw)
    assert read(raw, encoding="cp1251").site.values[0].startswith("Почва")
    with pytest.raises(xs.FormatError, match="cut short"):
        read(TEXT.encode("utf-16")[:-1])


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[(word, np.nan) for word in ["", " ", "NA", "n/a", "NaN", "#DIV/0!", "-", "null", "N.A."]],
        ("1,5E-3", 0.0015),
        ("−0,5", -0.5),
        ("1.234,5", 1234.5),
        ("1\xa0234,5", 1234.5),
        ("-Inf", -np.inf),
    ],
)
def test_spellings_of_numbers(cell, value):
    np.testing.assert_array_equal(read(f"ID;400;402\na;0,25;{cell}\n"), [[0.25, value]])


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("N", ["1", "-2"], [1, -2]),
        ("N", ["1", "NA"], [1, np.nan]),
        ("N", ["1,5", "2"], [1.5, 2]),
        ("N", ["<0.1", "2.50"], ["<0.1", "2.50"]),
        ("plot", ["007", "12"], ["007", "12"]),
        ("well", ["1E2", "1E3"], ["1E2", "1E3"]),
        ("barcode", ["12345678901234567890", "1"], ["12345678901234567890", "1"]),
        ("sample_id", ["1.10", "1.1"], ["1.10", "1.1"]),
        ("country", ["NA", "DE"], ["NA", "DE"]),
        ("train", ["TRUE", "false"], [True, False]),
        ("day", ["2024-02-01", ""], np.array(["2024-02-01", "NaT"], "M8[ns]")),
        ("day", ["01/02/2024", "15/03/2024"], np.array(["2024-02-01", "2024-03-15"], "M8[ns]")),
        ("day", ["01/02/2024", "02/03/2024"], ["01/02/2024", "02/03/2024"]),
    ],
)
def test_column_types(heading, cells, expected):
    column = read(f"{heading};400;402\n" + "".join(f"{cell};0.5;0.25\n" for cell in cells))[heading]
    assert column.dtype.kind == np.asarray(expected).dtype.kind
    np.testing.assert_array_equal(column, expected)


def test_a_mistyped_band_heading_is_reported():
    with pytest.warns(UserWarning, match="mend its heading"):
        read("ID,ca 1100,1102,1104\na,0.1,0.3,0.2\n")
    with pytest.raises(xs.FormatError, match="'ca 1100' is not a wavelength"):
        read("wl,a\nca 1100,0.1\n1102,0.3\n1104,0.2\n")


def test_options():
    assert read(TEXT, units="1/cm").dims == ("sample", "wavenumber")
    assert read("1,2,3,4,5\n" + TEXT, skiprows=1).identical(read(TEXT))
    assert read("ID:400:402\na:0.5:0.25\n", sep=":").values.tolist() == [[0.5, 0.25]]
    with pytest.raises(ValueError, match="states nm"):
        read("400 nm,402 nm\n1,2\n", units="um")
    for option in ("samples", "sep", "decimal", "encoding", "units", "bands", "sheet"):
        with pytest.raises(ValueError, match=option):
            read(TEXT, **{option: "wrong"})
    with pytest.raises(TypeError, match="binary"):
        xs.read_table(io.StringIO(TEXT))


@settings(max_examples=500)
@given(
    damaged(TEXT.encode())
    | damaged(b"Soil\n\nnm;a;b\nclay;1;2\n400;0,5;0,25\n402;0,75;NA\n404;1;2\n")
    | damaged(b"350.5 0.25 0.5\n351.5 0.75 1\n352.5 0.5 0.25\n")
)
def test_damage_raises_only_format_error(raw):
    assert_read_or_refused(xs.read_table, raw)


def workbook(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
        page["A4"].number_format = "000"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


DAY = datetime.datetime(2024, 2, 1)
SHEET = [["Soil"], [], ["ID", "day", 1100, 1102.5], [7, DAY, 1 / 3, None], ["008", DAY, "0.5", 2]]


def test_workbook():
    soil = read(workbook(notes=[["Measured by", "year"], ["the lab", 2024]], soil=SHEET))
    np.testing.assert_array_equal(soil, [[1 / 3, np.nan], [0.5, 2]])
    assert soil.wavelength.values.tolist() == [1100, 1102.5]
    assert soil.ID.values.tolist() == ["007", "008"]
    assert (soil.day == np.datetime64(DAY)).all()


def test_choosing_a_sheet():
    raw = workbook(both=SHEET, one=SHEET[:-1])
    with pytest.raises(xs.FormatError, match="sheet="):
        read(raw)
    assert len(read(raw, sheet="both")) == 2
    assert len(read(raw, sheet=2)) == 1
    with pytest.raises(ValueError, match="choose from"):
        read(raw, sheet="other")


def test_unreadable_workbooks():
    with pytest.raises(xs.FormatError, match="damaged"):
        read(workbook(soil=SHEET)[:-100])
    with pytest.raises(xs.FormatError, match=r"save it as \.xlsx"):
        read(b"\xd0\xcf\x11\xe0" + bytes(600))
