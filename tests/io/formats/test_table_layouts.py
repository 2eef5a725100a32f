"""Each way of laying out a table gives the numbers that were put into it, or a clear error."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xspectra as xs

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

VALUES = [[0.31, 0.12, 0.53], [0.24, 0.65, 0.16]]
AXIS = [1100, 1102, 1104]
A, B = "0.31,0.12,0.53", "0.24,0.65,0.16"
DOWN = "1100,0.31,0.24\n1102,0.12,0.65\n1104,0.53,0.16\n"


def read(text, **options):
    return xs.read_table(io.BytesIO(text.encode()), **options)


def properties(spectra):
    return {name: c.values.tolist() for name, c in spectra.coords.items() if c.dims == ("sample",)}


ID, SAMPLE = {"ID": ["a", "b"]}, {"sample": ["a", "b"]}
LAYOUTS = {
    "bare": (f"1100,1102,1104\n{A}\n{B}\n", None, {}),
    "R names": (f"ID,X1100,X1102,X1104\na,{A}\nb,{B}\n", None, ID),
    "prefix and unit": (f"NIR.1100 nm,NIR.1102 nm,NIR.1104 nm\n{A}\n{B}\n", "nm", {}),
    "prefix and suffix": (f"s.1100_ref,s.1102_ref,s.1104_ref\n{A}\n{B}\n", None, {}),
    "digit in prefix": (f"s2_1100,s2_1102,s2_1104\n{A}\n{B}\n", None, {}),
    "unit first": (f"nm1100,nm1102,nm1104\n{A}\n{B}\n", "nm", {}),
    "wavenumbers": (f"1100 cm-1,1102 cm-1,1104 cm-1\n{A}\n{B}\n", "cm-1", {}),
    "R wavenumbers": (f"X1100.cm.1,X1102.cm.1,X1104.cm.1\n{A}\n{B}\n", "cm-1", {}),
    "both sides": (f"ID,1100,1102,1104,N\na,{A},1.5\nb,{B},2\n", None, ID | {"N": [1.5, 2]}),
    "year column": (f"2020,ID,1100,1102,1104\n5,a,{A}\n6,b,{B}\n", None, ID | {"2020": [5, 6]}),
    "numbered properties": (
        f"PC1,PC2,PC3,PC4,1100,1102,1104\n1,2,3,4,{A}\n1,2,3,4,{B}\n",
        None,
        {f"PC{n}": [n, n] for n in (1, 2, 3, 4)},
    ),
    "write.table": (f'"1100","1102","1104"\n"a",{A}\n"b",{B}\n', None, SAMPLE),
    "write.table, spaces": (
        f'"N" "X1100" "X1102" "X1104"\n"a b" 1 {A}\n"c" 2 {B}\n'.replace(",", " "),
        None,
        {"sample": ["a b", "c"], "N": [1, 2]},
    ),
    "write.csv": (f'"","1100","1102","1104"\n"1",{A}\n"2",{B}\n', None, {}),
    "pandas subset": (f",1100,1102,1104\n3,{A}\n7,{B}\n", None, {"sample": [3, 7]}),
    "savetxt": (f"# 1100 1102 1104\n{A}\n{B}\n".replace(",", " "), None, {}),
    "corner names the row": (f"Wavelength (nm),1100,1102,1104\na,{A}\nb,{B}\n", "nm", SAMPLE),
    "corner, numbered samples": (
        f"Wavelength,1100,1102,1104\n7,{A}\n9,{B}\n",
        None,
        {"sample": [7, 9]},
    ),
    "laser wavelength": (
        f"ID,wl,1100,1102,1104\na,785,{A}\nb,785,{B}\n",
        None,
        ID | {"wl": [785, 785]},
    ),
    "units row": (f"ID,1100,1102,1104\n,nm,nm,nm\na,{A}\nb,{B}\n", "nm", ID),
    "group row": (f"Info,Spectra,,\nID,1100,1102,1104\na,{A}\nb,{B}\n", None, ID),
    "names above": (f"ID,Abs,Abs,Abs\n,1100,1102,1104\na,{A}\nb,{B}\n", None, ID),
    "numbers above": (f",1,2,3\nID,1100,1102,1104\na,{A}\nb,{B}\n", None, ID),
    "numbered above": (f"ID,V1,V2,V3\n,1100,1102,1104\na,{A}\nb,{B}\n", None, ID),
    "index name row": (f",1100,1102,1104\nID,,,\na,{A}\nb,{B}\n", None, ID),
    "titles": (f"Soil, 2024\nRange:,1100,1104\n\nID,1100,1102,1104\na,{A}\nb,{B}\n", None, ID),
    "numeric title": (f"2024\nRange,1100,1104\nID,1100,1102,1104\na,{A}\nb,{B}\n", None, ID),
    "title of three cells": (f"By,Kim,today\nID,1100,1102,1104\na,{A}\nb,{B}\n", None, ID),
    "header repeated": (f"ID,1100,1102,1104\na,{A}\nID,1100,1102,1104\nb,{B}\n", None, ID),
    "comments": (f"# made\nID,1100,1102,1104\na,{A}\n# pause\nb,{B}\n", None, ID),
    "rows end in separators": (f"ID,1100,1102,1104\na,{A},\nb,{B},\n", None, ID),
    "header ends in a separator": (f"ID,1100,1102,1104,\na,{A}\nb,{B}\n", None, ID),
    "empty first column": (f",ID,1100,1102,1104\n,a,{A}\n,b,{B}\n", None, ID),
    "empty column between": (f"ID,,1100,1102,1104\na,,{A}\nb,,{B}\n", None, ID),
    "repeated names": (
        f"N,N,1100,1102,1104\n1,2,{A}\n3,4,{B}\n",
        None,
        {"N": [1, 3], "N_2": [2, 4]},
    ),
    "a sample called WL": (f"ID,1100,1102,1104\nWL,{A}\nb,{B}\n", None, {"ID": ["WL", "b"]}),
    "columns, a sample called WN": ("nm,WN,b\n" + DOWN, "nm", {"sample": ["WN", "b"]}),
    "columns": ("Wavelength,a,b\n" + DOWN, None, SAMPLE),
    "columns, unit": ("Wellenlänge [nm],a,b\n" + DOWN, "nm", SAMPLE),
    "columns, wavenumber": ("Wavenumber,a,b\n" + DOWN, "cm-1", SAMPLE),
    "columns, cm⁻¹": ("cm⁻¹,a,b\n" + DOWN, "cm-1", SAMPLE),
    "columns, unknown corner": ("x,a,b\n" + DOWN, None, SAMPLE),
    "columns, no corner": (",a,b\n" + DOWN, None, SAMPLE),
    "columns, write.table": ("a,b\n" + DOWN, None, SAMPLE),
    "columns, no header": (DOWN, None, {}),
    "columns, numbered": ("x,S1,S2\n" + DOWN, None, {"sample": ["S1", "S2"]}),
    "columns, numeric IDs": ("wl,2001,2002\n" + DOWN, None, {"sample": [2001, 2002]}),
    "columns, coded IDs": ("wl,007,008\n" + DOWN, None, {"sample": ["007", "008"]}),
    "columns, units row": ("Wavelength,a,b\nnm,%,%\n" + DOWN, "nm", SAMPLE),
    "columns, names above": ("ID,a,b\nWavelength (nm),Abs,Abs\n" + DOWN, "nm", SAMPLE),
    "columns, properties": (
        "wl,a,b\nN,1.5,2\n" + DOWN + "C,3,4\n",
        None,
        SAMPLE | {"N": [1.5, 2], "C": [3, 4]},
    ),
    "columns, titles": ("Range,1100,1104\nBy,Kim\n\nWavelength,a,b\n" + DOWN, None, SAMPLE),
    "columns, savetxt": ("# wavelength a b\n" + DOWN.replace(",", "  "), None, SAMPLE),
    "columns, markers": (
        "Time (s): 1\n>>>>>Begin Data<<<<<\n" + DOWN + ">>>>>End Data<<<<<\n",
        None,
        {},
    ),
    "columns, transposed by R": (",a,b\n" + DOWN.replace("110", "X110"), None, SAMPLE),
    "columns, row counter": (
        "Pixel,Wavelength,a,b\n0,1100,0.31,0.24\n1,1102,0.12,0.65\n2,1104,0.53,0.16\n",
        None,
        SAMPLE,
    ),
    "columns, axis repeated": (
        "nm,a,nm,b\n1100,0.31,1100,0.24\n1102,0.12,1102,0.65\n1104,0.53,1104,0.16\n",
        "nm",
        SAMPLE,
    ),
    "columns, named pairs": (
        "a,,b,,\nnm,Abs,nm,Abs,\n1100,0.31,1100,0.24,\n1102,0.12,1102,0.65,\n1104,0.53,1104,0.16,\n",
        "nm",
        SAMPLE,
    ),
    "columns, spaced unit": ("Wavelength (nm) a b\n" + DOWN.replace(",", " "), "nm", SAMPLE),
    "columns, keywords": ("XUNITS,NANOMETERS\nFIRSTX,1100\nXYDATA\n" + DOWN, "nm", {}),
    "columns, axis last": (
        "a,b,Wavelength\n0.31,0.24,1100\n0.12,0.65,1102\n0.53,0.16,1104\n",
        None,
        SAMPLE,
    ),
}


@pytest.mark.parametrize(("text", "units", "expected"), LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("dialect", [",", "\t", ";", "decimal comma", "blank rows"])
def test_layout(text, units, expected, dialect):
    if dialect == "decimal comma":
        text = text.replace(",", ";").replace("0.", "0,").replace("1.5", "1,5")
        text = text.replace("X1100,", "X1100.").replace("s.1100,", "s.1100.")
    elif dialect == "blank rows":
        text = "\n" + text.replace("0.53\n", "0.53\n\n").replace("0.65\n", "0.65\n \n") + "\n"
    else:
        text = text.replace(",", dialect)
    spectra = read(text)
    dim = "wavenumber" if units == "cm-1" else "wavelength"
    assert spectra.dims == ("sample", dim)
    assert spectra.values.tolist() == VALUES
    assert spectra[dim].values.tolist() == AXIS
    assert spectra[dim].attrs.get("units") == units
    assert properties(spectra) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{A}\n{B}\n", {}),
        (f"a,{A}\nb,{B}\n", SAMPLE),
        (f"Sample 1,{A}\nSample 2,{B}\n", {"sample": ["Sample 1", "Sample 2"]}),
        (f"007,{A}\n009,{B}\n", {"sample": ["007", "009"]}),
        (f"1,{A}\n2,{B}\n", {}),
        (f"V1,V2,V3\n{A}\n{B}\n", {}),
        (f",0,1,2\n0,{A}\n1,{B}\n", {}),
        (f"ID,Band 1,Band 2,Band 3\na,{A}\nb,{B}\n", ID),
    ],
)
def test_without_positions_band_numbers_serve(text, expected):
    with pytest.warns(UserWarning, match="without an axis"):
        spectra = read(text)
    assert read(text, header=False).identical(spectra)
    assert spectra.values.tolist() == VALUES
    assert "wavelength" not in spectra.coords
    assert properties(spectra) == expected


@pytest.mark.parametrize(
    ("text", "option", "shape"),
    [
        ("0.4,0.5,0.6\n0.2,0.3,0.5\n0.3,0.4,0.9\n", {"header": True}, (2, 3)),
        ("0.4,0.5,0.6\n0.2,0.3,0.5\n0.3,0.4,0.9\n", {"header": False}, (3, 3)),
        (",2001,2002\n" + DOWN, {"samples": "columns"}, (2, 3)),
        (",2001,2002\n" + DOWN, {"samples": "rows"}, (3, 2)),
        ("ID;1100;1102\na;1,234;2,345\n", {"decimal": ","}, (1, 2)),
        ("vis_400,vis_402,mir_600,mir_602\n1,2,3,4\n", {"bands": "mir"}, (1, 2)),
        (f"400 nm,402 nm,600 cm-1\n{A}\n", {"bands": "nm"}, (1, 2)),
        (f"red,green,blue\n{A}\n{B}\n", {"header": False}, (2, 3)),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(text, option, shape):
    with pytest.raises(xs.FormatError, match=f"{next(iter(option))}="):
        read(text)
    assert read(text, **option).shape == shape


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("\n \n", "no table of numbers"),
        ("ID,1100,1102,1104\n", "no spectra"),
        (f"ID,1100,1102,1104\na,{A}\nb,0.24,0.6", "line 3.*cut short"),
        (f"ID,1100,1102,1104\na,{A}\nb", "line 3.*cut short"),
        (f'ID,1100,1102,1104\na,{A}\n"b', "line 3.*quote"),
        (f"ID,1100,1102,1104\na,0.1,0.2\nb,{B}\n", "line 2.*missing"),
        (f"ID,1100,1102,1104\na,{A}\nb,c,{B}\nd,{B}\n", "line 3.*separator"),
        (f"ID,1100,1102\na,{A}\nb,{B}\n", "one cell more"),
        (f"ID,1100,1102,1104\na,{A}\nb,0.2,high,0.3\n", "line 3: 'high' in column 3"),
        (f"ID,1100,1102,1104\na,x,y,0.1\nb,{B}\n", "line 2: 'x'"),
        (f"ID,1100,1102,1104\na,1%,2%,3%\nb,{B}\n", "line 2: '1%'"),
        ("ID;1100;1102\na;0,5;0.25\n", "decimal mark"),
        ("ID,1100,1102\na,1_0,0.25\n", "'1_0'"),
        ("Wavelength,a,b\n" + DOWN + "1106,0.2", "line 5.*cut short"),
        ("Wavelength,a,b\n" + DOWN + "11", "line 5.*cut short"),
        ("Wavelength,a,b\n" + DOWN.replace("1102", "oops"), "line 3: 'oops'"),
        ("Wavelength,a\n350,0,5\n351,0,6\n352,0,7\n", "decimal comma"),
        ("nm,a,nm,b\n400,1,500,2\n401,1,501,2\n", "different wavelengths"),
        ("wavelength,R\n400,0.1\n402,0.2\n400,0.3\n402,0.4\n", "long table"),
        ("\x01\x02\x03" * 100, "binary"),
    ],
)
def test_damage_is_named(text, cause):
    with pytest.raises(xs.FormatError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("tail", "cause"),
    [("Total,0.55,0.77,0.69\n", "'Total' was left out"), ("End of the export\n", "as a note")],
)
def test_rows_below_the_table_are_left_out_with_a_warning(tail, cause):
    with pytest.warns(UserWarning, match=cause):
        assert read(f"ID,1100,1102,1104\na,{A}\nb,{B}\n{tail}").values.tolist() == VALUES


@pytest.mark.parametrize("text", [f"ID,1100,1102,1104\na,{A}\nb,{B}\n", "wl,a,b\n" + DOWN])
def test_no_cut_in_the_last_row_is_silent(text):
    assert read(text[:-1]).identical(read(text))
    for stop in range(text.rindex("\n", 0, -1) + 2, len(text) - 1):
        with pytest.raises((xs.FormatError, UserWarning), match="cut short"):
            read(text[:stop])


def test_missing_first_spectrum_and_first_band_are_kept():
    assert np.isnan(read(f"ID,1100,1102,1104\na,,,\nb,{B}\n")[0]).all()
    assert read("wl,a,b\n1098,,\n" + DOWN).wavelength.values.tolist() == [1098, *AXIS]
    assert read("1098,,\n" + DOWN).wavelength.values.tolist() == [1098, *AXIS]
    assert read(f"a,,,\nb,{A}\nc,{B}\n", header=False).sample.values.tolist() == ["a", "b", "c"]


def test_unusual_band_labels():
    unordered = read("site,1000,1001,350,351\na,0.1,0.2,0.3,0.4\n")
    assert unordered.wavelength.values.tolist() == [1000, 1001, 350, 351]
    cleaned = read(f"x1100_5,x1100_9,x1101\n{A}\n")
    assert cleaned.wavelength.values.tolist() == [1100.5, 1100.9, 1101]


def test_r_s_names_of_negative_positions():
    assert read(f"X.20,X.10,X0\n{A}\n").wavelength.values.tolist() == [-20, -10, 0]


@pytest.mark.parametrize("blank", ["X__1", "X1", "...1", "X.1", "0"])
def test_a_made_up_name_for_a_blank_heading_is_no_band(blank):
    spectra = read(f"{blank},900.5,904.5,908.5\n10.4,{A}\n12.1,{B}\n")
    assert spectra.values.tolist() == VALUES
    assert spectra[blank].values.tolist() == [10.4, 12.1]


def test_a_first_sample_of_words_is_reported():
    with pytest.warns(UserWarning, match="'a' holds no numbers"):
        read(f"ID,1100,1102,1104\na,over,over,over\nb,{B}\n")


def test_notes_set_off_below_columns():
    with pytest.warns(UserWarning, match="notes below"):
        assert read(DOWN + "\n[Comments]\nOperator,Kim\n").values.tolist() == VALUES


def test_band_properties():
    spectra = read("nm,fwhm,good_band,a\n400,5,1,0.1\n410,6.5,0,0.2\n")
    assert spectra.shape == (1, 2)
    assert spectra.fwhm.values.tolist() == [5, 6.5]
    assert spectra.good_band.values.tolist() == [True, False]
    assert read("ID,400,410\nFWHM,5,6.5\na,0.1,0.2\n").fwhm.values.tolist() == [5, 6.5]
    assert read(f"B2,B4,B8\n{A}\n").band_name.values.tolist() == ["B2", "B4", "B8"]


AXES = {
    "nm": lambda n: 350.0 + np.arange(n),
    "um": lambda n: np.round(0.4 + 0.01 * np.arange(n), 2),
    "falling": lambda n: np.round(4001.656 - 1.9285 * np.arange(n), 3),
    "uneven": lambda n: np.round(1e7 / (7400 - 13.7 * np.arange(n)), 4),
    "raman": lambda n: np.round(-20 + 30.5 * np.arange(n), 1),
}


@settings(max_examples=100)
@given(
    axis=st.sampled_from(sorted(AXES)),
    shape=st.tuples(st.sampled_from([1, 2, 3, 12, 60]), st.sampled_from([10, 25, 70])),
    kind=st.sampled_from(["noise", "rising", "counts"]),
    ids=st.sampled_from([None, "S{}", "{}", "10{}", "plot {}a"]),
    corner=st.sampled_from(["", "named"]),
    transposed=st.booleans(),
    dialect=st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", ".")]),
)
def test_what_pandas_writes_is_read_right_or_refused(
    axis, shape, kind, ids, corner, transposed, dialect
):
    noise = np.random.default_rng(0).random(shape)
    values = {"noise": noise, "rising": 0.2 + noise.cumsum(1) / 80, "counts": noise * 6e4 // 1}[
        kind
    ]
    positions = AXES[axis](shape[1])
    index = [ids.format(row + 1) for row in range(shape[0])] if ids else None
    frame = pd.DataFrame(values, index=index, columns=positions)
    frame = frame.T if transposed else frame
    text = frame.to_csv(
        sep=dialect[0],
        decimal=dialect[1],
        index=transposed or bool(ids),
        header=not transposed or bool(ids),
        index_label=("Wavelength" if transposed else "ID") if corner else None,
    )
    try:
        spectra = read(text)
    except xs.FormatError as error:
        assert "samples=" in str(error) or "header=" in str(error)
        spectra = read(
            text, samples="columns" if transposed else "rows", header=not transposed or bool(ids)
        )
    np.testing.assert_array_equal(spectra, values)
    np.testing.assert_array_equal(spectra.wavelength, positions)


def test_row_numbers_before_a_blank_last_column_do_not_shift_the_bands():
    rows = f"1100,1102,1104,note\n1,{A},\n2,{B},\n"
    with pytest.raises(xs.FormatError, match="row numbers"):
        read(rows)
    np.testing.assert_array_equal(read("," + rows), VALUES)


def test_a_year_beside_the_bands_is_not_taken_for_one_in_silence():
    with pytest.warns(UserWarning, match="2019"):
        read(f"ID,2019,1100,1102,1104,1106\na,7,{A},0.2\nb,8,{B},0.3\n")
