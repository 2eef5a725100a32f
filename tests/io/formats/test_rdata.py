"""The files are written in R's own serialization format, independently of the rdata package."""

import bz2
import gzip
import io
import lzma
import struct

import numpy as np
import pytest
from hypothesis import given, settings

import xspectra as xs
from tests.io.small_files import assert_read_or_refused, assert_survives_netcdf, damaged
from xspectra._io.formats.rdata import is_rdata

pytest.importorskip("rdata")

VALUES = np.array([[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]])
NA, NULL = -(2**31), struct.pack(">i", 254)


def char(text):
    if text is None:
        return struct.pack(">ii", 9, -1)
    return struct.pack(">ii", 9 | 8 << 12, len(text.encode())) + text.encode()


def pairs(items):
    tagged = (
        struct.pack(">ii", 2 | 1 << 10, 1) + char(key) + value for key, value in items.items()
    )
    return b"".join(tagged) + NULL


def vector(items, **attrs):
    """A character, integer, numeric or list vector, by the type of the first item."""
    code, encode = {
        str: (16, char),
        int: (13, struct.Struct(">i").pack),
        float: (14, struct.Struct(">d").pack),
        bytes: (19, bytes),
    }[type(items[0])]
    attrs = {key.strip("_").replace("_", "."): value for key, value in attrs.items()}
    flags = code | ("class" in attrs) << 8 | bool(attrs) << 9
    return (
        struct.pack(">ii", flags, len(items))
        + b"".join(map(encode, items))
        + (pairs(attrs) if attrs else b"")
    )


def matrix(values=VALUES, rows=None, columns=("1100", "1102", "1104"), **attrs):
    if rows or columns:
        attrs["dimnames"] = vector([vector(names) if names else NULL for names in (rows, columns)])
    return vector(values.ravel("F").tolist(), dim=vector(values.shape), **attrs)


def frame(row_names=(NA, -2), **columns):
    attrs = {"names": vector(list(columns)), "class_": vector(["data.frame"])}
    return vector(list(columns.values()), row_names=vector(row_names), **attrs)


def rds(value):
    return b"X\n" + struct.pack(">3i", 2, 0x40300, 0x20300) + value


def workspace(**objects):
    return b"RDX2\n" + rds(pairs(objects))


def read(raw, **options):
    return xs.read_rdata(io.BytesIO(raw), **options)


SOIL = frame(
    ("a", "b"),
    count=vector([3, NA]),
    site=vector([2, NA], levels=vector(["Nord", "Süd"]), class_=vector(["factor"])),
    note=vector(["007", None]),
    day=vector([1.0, np.nan], class_=vector(["Date"])),
    spc=matrix(class_=vector(["AsIs"])),
)


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize(
    "raw", [rds(SOIL), workspace(soil=SOIL, n=vector([1]))], ids=["rds", "rda"]
)
def test_data_frame_with_a_matrix_column(raw, compress, tmp_path):
    assert is_rdata(compress(raw))
    soil = read(compress(raw), units="nm")
    np.testing.assert_array_equal(soil, VALUES)
    assert (soil.wavelength.values.tolist(), soil.wavelength.units) == ([1100, 1102, 1104], "nm")
    assert soil.sample.values.tolist() == ["a", "b"]
    assert (soil.site.values.tolist(), soil.note.values.tolist()) == (["Süd", ""], ["007", ""])
    np.testing.assert_array_equal(soil["count"], [3, np.nan])
    np.testing.assert_array_equal(soil.day, np.array(["1970-01-02", "NaT"], "M8[ns]"))
    assert_survives_netcdf(soil, tmp_path)


BY_BAND = {f"X{1100 + 2 * band}": vector(column) for band, column in enumerate(VALUES.T.tolist())}
BY_SAMPLE = dict(zip("ab", map(vector, VALUES.tolist()), strict=True))
FORMS = {
    "matrix": matrix(),
    "default row names": matrix(rows=("1", "2")),
    "prefixed": matrix(columns=("NIR.1100 nm", "NIR.1102 nm", "NIR.1104 nm")),
    "transposed": matrix(VALUES.T, ("1100", "1102", "1104"), ("a", "b")),
    "cbind": matrix(np.c_[[5, 6], VALUES], columns=("clay", "1100", "1102", "1104")),
    "wide frame": frame(clay=vector([5.0, 6.0]), **BY_BAND),
    "nested frame": frame(clay=vector([5.0, 6.0]), spc=frame(**BY_BAND)),
    "wavelength column": frame((NA, -3), wl=vector([1100, 1102, 1104]), **BY_SAMPLE),
    "list": vector([matrix(), matrix(columns=None)], names=vector(["X", "Y"])),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_forms(form):
    spectra = read(rds(FORMS[form]))
    np.testing.assert_array_equal(spectra, VALUES)
    assert spectra.wavelength.values.tolist() == [1100, 1102, 1104]


def named(**items):
    return vector(list(items.values()), names=vector(list(items)))


def text_matrix(rows, columns):
    cells = np.array(rows).ravel("F").tolist()
    return vector(cells, dim=vector(np.shape(rows)), dimnames=vector([NULL, vector(columns)]))


AXIS, CLAY = vector([1100.0, 1102.0, 1104.0]), vector([5.0, 6.0])
ROWS = [vector(row) for row in VALUES.tolist()]
ONE_ROW_FRAMES = [
    frame((NA, -1), **{str(1100 + 2 * at): vector([value]) for at, value in enumerate(row)})
    for row in VALUES.tolist()
]
WITH_CLAY = {
    "character matrix": text_matrix(
        [["oak", " 5", "0.1", "0.2", "0.3"], ["ash", " 6", "0.4", "0.5", "6e-01"]],
        ["species", "clay", "1100", "1102", "1104"],
    ),
    "axis and columns": named(
        wavenumber=AXIS, spectra=frame((NA, -3), **BY_SAMPLE), metadata=frame(clay=CLAY)
    ),
    "axis and transposed matrix": named(
        wavenumber=AXIS, spectra=matrix(VALUES.T, columns=("2001", "2002")), clay=CLAY
    ),
    "axis and matrix": named(value=matrix(columns=None), bands=AXIS, clay=CLAY),
    "list columns": frame(clay=CLAY, spc=vector(ROWS), wavenumbers=vector([AXIS, AXIS])),
    "replicates share a name": frame(
        clay=CLAY, spc=vector(ONE_ROW_FRAMES, names=vector(["a", "a"]))
    ),
    "tables of x and y": frame(
        clay=CLAY, spectra=vector([frame((NA, -3), x=AXIS, y=row) for row in ROWS])
    ),
    "neighbouring table": named(x=frame(**BY_BAND), y=frame(clay=CLAY)),
    "neighbouring vector": named(x=matrix(), clay=CLAY),
    "neighbouring matrix": named(
        x=matrix(), y=matrix(np.c_[[5.0, 6], [1, 2]], None, ("clay", "N"))
    ),
    "matrix of properties in a frame": frame(
        x=matrix(), y=matrix(np.c_[[5.0, 6], [1, 2]], None, ("clay", "N"))
    ),
    "neighbour in another order": named(
        x=matrix(rows=("a", "b")), y=frame(("b", "a"), clay=vector([6.0, 5.0]))
    ),
    "neighbour with a column of IDs": named(
        x=matrix(rows=("a", "b")),
        y=frame((NA, -3), id=vector(["c", "b", "a"]), clay=vector([7.0, 6.0, 5.0])),
    ),
    "nested tibbles": frame(
        clay=CLAY, data=vector([frame((NA, -3), wavelength=AXIS, R=row) for row in ROWS])
    ),
}


@pytest.mark.parametrize("form", WITH_CLAY)
def test_forms_with_properties(form, tmp_path):
    spectra = read(rds(WITH_CLAY[form]), units="cm-1")
    np.testing.assert_array_equal(spectra, VALUES)
    assert spectra.wavenumber.values.tolist() == [1100, 1102, 1104]
    assert spectra.clay.values.tolist() == [5, 6]
    assert_survives_netcdf(spectra, tmp_path)


@pytest.mark.parametrize(
    "neighbour", [frame(("c", "d"), clay=CLAY), frame((NA, -1), clay=vector([5.0]))]
)
def test_a_neighbouring_table_that_does_not_fit_is_reported(neighbour):
    with pytest.warns(UserWarning, match="lab was left out"):
        spectra = read(workspace(x=matrix(rows=("a", "b")), lab=neighbour))
    assert "clay" not in spectra.coords


def test_row_names_alone_may_be_the_axis():
    values, names = np.arange(20.0).reshape(10, 2), [str(400 + 2 * row) for row in range(10)]
    columns = dict(zip("ab", map(vector, values.T.tolist()), strict=True))
    for item in (matrix(values, names, None), frame(names, **columns)):
        np.testing.assert_array_equal(read(rds(item)), values.T)


def test_list_columns_on_different_axes():
    def tibble(second, row=ROWS[1]):
        return rds(frame(spc=vector([ROWS[0], row]), wavenumbers=vector([AXIS, vector(second)])))

    with pytest.warns(UserWarning, match="0.01 apart"):
        assert read(tibble([1100.01, 1102.0, 1104.0])).wavenumber[0] == 1100
    with pytest.raises(xs.FormatError, match="100 apart"):
        read(tibble([1200.0, 1202.0, 1204.0]))
    with pytest.raises(xs.FormatError, match="2 to 3 bands"):
        read(tibble([1100.0, 1102.0], CLAY))


def test_a_square_matrix_beside_an_axis_is_not_turned_in_silence():
    with pytest.warns(UserWarning, match="square"):
        read(rds(named(wl=AXIS, X=matrix(np.eye(3), columns=None))))


def test_a_design_matrix_is_not_taken_for_spectra():
    raw = rds(frame(design=matrix(columns=None), NIR=matrix(np.ones((2, 30)), columns=None)))
    assert read(raw).shape == (2, 30)
    assert read(raw, variable="design").shape == (2, 3)


def test_a_bare_matrix_has_no_positions():
    assert not read(rds(matrix(columns=None))).coords


def test_choosing_among_several():
    raw = workspace(soil=SOIL, twice=matrix(2 * VALUES))
    with pytest.raises(xs.FormatError, match=r"soil\$spc.*twice.*variable="):
        read(raw)
    for variable in ("soil", "spc", "soil$spc"):
        np.testing.assert_array_equal(read(raw, variable=variable), VALUES)
    np.testing.assert_array_equal(read(raw, variable="twice"), 2 * VALUES)
    with pytest.raises(ValueError, match="choose from"):
        read(raw, variable="other")


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (gzip.compress(b"ID,1100\n"), "not R data"),
        (gzip.compress(rds(SOIL))[:-20], "cut short"),
        (rds(vector([1.0])), "no numeric matrix"),
        (rds(frame(N=vector([1.0]), spc=matrix())), "1 values for 2 spectra"),
        (rds(struct.pack(">ii", 19, 2**31 - 1)), "damaged"),
        (rds(struct.pack(">ii", 16, 2**31 - 1)), "damaged"),
        (rds(matrix()[:4] + struct.pack(">i", 2**31 - 1) + matrix()[8:]), "damaged"),
    ],
    ids=[
        "other file",
        "cut",
        "no spectra",
        "short column",
        "absurd list",
        "absurd texts",
        "absurd numbers",
    ],
)
def test_damage_is_named(raw, cause):
    with pytest.raises(xs.FormatError, match=cause):
        read(raw)


@settings(max_examples=300)
@given(damaged(workspace(soil=SOIL)))
def test_damage_raises_only_format_error(raw):
    assert_read_or_refused(xs.read_rdata, raw)
