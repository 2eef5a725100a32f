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
