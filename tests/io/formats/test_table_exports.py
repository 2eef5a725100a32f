"""The kinds of text that instruments export, around simulated spectra."""

# ruff: noqa: E501

import io
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xspectra as xs
from tests.io.small_files import assert_read_or_refused, assert_survives_netcdf, damaged

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

W = 400.5 + 2 * np.arange(24)
A, B = (0.4 + 0.2 * np.sin(W / 5)).round(4), (0.5 + 0.1 * np.cos(W / 3)).round(4)
UNEVEN = np.array([0.302, 0.304, 0.31, 0.312, 0.5, 0.52, 0.9, 1, 1.01, 2.5, 2.6, 14])
FOOTER = "Method Log :\nStart (nm)   900.0\nCell changed: 1/15/2014, Old:1, New:0\n<Now> , 225.0\n"


def down(*columns, end=""):
    """Lines with "|" for the separator."""
    return "".join("|".join(map(str, row)) + end + "\n" for row in zip(*columns, strict=True))


def across(*cells):
    return "|".join(str(one) for cell in cells for one in np.atleast_1d(cell)) + "\n"


def read(text, sep=",", **options):
    if sep == ";":
        text = re.sub(r"(?<=\d)\.(?=\d)", ",", text)
    return xs.read_table(io.BytesIO(text.replace("|", sep).encode()), **options)


ONE, TWO = down(W, A), down(W, A, B)
# The text, its spectra, the axis' unit and the samples' labels.
KINDS = {
    "prose header": (f"Name: Fir\nX Units: Wavelength (nanometers)\nCount: 24\n\n{ONE}", [A], "nm", None),
    "numbers in the header": (f"PE FL\n-1\n405|350|1\n1|0\n#GR\nNM\n0.5\n24\n#DATA\n{ONE}", [A], "nm", None),
    "a count above": (f"24 points\n{ONE}", [A], None, None),
    "settings": (f"Laser wavelength: 785 nm\nResolution: 4 cm-1\nScans:|8\n{ONE}", [A], None, None),
    "a range": (f"Wavelength range: 400 - 447 nm\n{ONE}", [A], "nm", None),
    "keys and values": (f"XUNITS|1/CM\nFIRSTX|400.5\nNPOINTS|24\nXYDATA\n{ONE}", [A], "cm-1", None),
    "marker under the header": (f"Wavelength|a|b\n[Data]\n{TWO}", [A, B], None, ["a", "b"]),
    "legend": (f"Plot File\nColumn 1: Wavelength\nColumn 2: a~~1\nColumn 3: b~~2\n{TWO}", [A, B], None, ["a", "b"]),
    "headings with spaces": (f"Wave Number|Leaf A|Leaf B\n{TWO}", [A, B], "cm-1", ["Leaf A", "Leaf B"]),
    "units in headings": (f"Wavelength (nm)|Reflectance (%)\n{ONE}", [A], "nm", ...),
    "doubled separators": (f"#Wave||#Intensity\n{ONE}", [A], None, ["#Intensity"]),
    "separators in headings": (f"Wavelength|nm|Abs\n{ONE}", [A], "nm", ["Abs"]),
    "pairs": (f"X|Y|X|Y\n{down(W, A, W, B)}", [A, B], None, ...),
    "pairs, one axis unnamed": (f"Onde|a|nm|b\n{down(W, A, W, B)}", [A, B], "nm", ["a", "b"]),
    "bare pairs": (down(W, A, W, B), [A, B], None, None),
    "pairs along the lines": (down(W[::2], A[::2], W[1::2], A[1::2]), [A], None, None),
    "pairs in rows": (across(np.c_[W, A].ravel()) + across(np.c_[W, B].ravel()), [A, B], None, None),
    "another separator above": (f"Wavelength (nm)   Leaf 1   Leaf 2\n{TWO}", [A, B], "nm", ["Leaf 1", "Leaf 2"]),
    "stray quotes": (f'" File: a.trm\n{ONE}', [A], None, None),
    "constant number": (down([157] * 24, W, A), [A], None, [157]),
    "constant name": (down(["leaf"] * 24, W, A), [A], None, ["leaf"]),
    "second axis column": (down(W, (1e7 / W).round(1), A), [A], None, None),
    "unit row": (f"X-Axis|a|b\nnm|cts|cts\n{TWO}", [A, B], "nm", ["a", "b"]),
    "types in columns": (f"nm|a|b\ndouble|double|double\n{TWO}", [A, B], "nm", ["a", "b"]),
    "page headers": (f"nm|a\n{down(W[:12], A[:12])}nm|a\n{down(W[12:], A[12:])}", [A], "nm", ["a"]),
    "two axis rows": (
        across("ID/Wavelength(nm)", W) + across("other", (1e7 / W).round()) + across("a", A),
        [A], "nm", None,
    ),
    "pixel row": (across("nm", W) + across("Pixel", range(24)) + across("a", A), [A], "nm", ["a"]),
    "types and roles": (
        across(W, "site") + across(["continuous"] * 24, "discrete") + across([""] * 24, "class") + across(A, "x") + across(B, "y"),
        [A, B], None, None,
    ),
    "prose above rows": (
        "Wavelengths are in nm\nScans: 32\n\n" + across("sample", W) + "[Data]\n" + across("a", A) + across("b", B),
        [A, B], "nm", ["a", "b"],
    ),
}  # fmt: skip


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("sep", "footer"), [(",", 0), ("\t", 20), (";", 20), (" ", 0), (" ", 1)])
def test_kind(kind, sep, footer):
    text, values, units, labels = KINDS[kind]
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        spectra = read(text + "\n" + FOOTER * footer, sep)
    assert ["notes below" in str(one.message) for one in said] == [True] * bool(footer)
    np.testing.assert_array_equal(spectra, values)
    axis = spectra[spectra.dims[1]]
    np.testing.assert_array_equal(axis, W)
    assert axis.attrs.get("units") == units
    if labels is not ...:
        assert (spectra.sample.values.tolist() if "sample" in spectra.coords else None) == labels


@pytest.mark.parametrize("options", [{}, {"header": False}, {"samples": "columns"}])
@pytest.mark.parametrize("axis", [UNEVEN, UNEVEN / 10, W[::-1][:12]])
def test_two_bare_columns_are_one_spectrum(axis, options):
    spectra = read(down(axis, A[:12]), **options)
    np.testing.assert_array_equal(spectra, [A[:12]])
    np.testing.assert_array_equal(spectra.wavelength, axis)


@pytest.mark.parametrize("text", [down(UNEVEN[:4], A[:4]), down(B, A)])
def test_advice_on_two_doubtful_columns_can_be_followed(text):
    with pytest.raises(xs.FormatError, match="samples='columns'") as refusal:
        read(text)
    assert "header=" not in str(refusal.value)
    numbers = np.loadtxt(io.StringIO(text), delimiter="|")
    spectra = read(text, samples="columns")
    np.testing.assert_array_equal([spectra.wavelength, spectra[0]], numbers.T)


@pytest.mark.parametrize("sep", [",", ";"])
def test_one_column_has_no_axis(sep):
    spectra = read(f"Record=7: Brick\nNA\n-1.23e+034\n{down(A)}", sep, header=False)
    np.testing.assert_array_equal(spectra, [[np.nan, np.nan, *A]])
    assert list(spectra.coords) == ["sample"]
    with pytest.warns(UserWarning, match="blank line after line 24"):
        read(f"{down(A)}\n{down(B)}", sep, header=False)
    with pytest.raises(xs.FormatError, match="no column of values"):
        read(f"Wavelength\n{down(W)}")


STACKED = {
    "titled": f"Energy\nnm|a\n{ONE}\n\nPhotons\nnm|a\n{down(W, B)}",
    "headers alone": f"nm|a\n{ONE}nm|b\n{down(W, B)}",
    "blank line alone": f"{ONE}\n{down(W, B)}",
    "rows, titled": f"Raw\n{across('ID', W)}{across('a', A)}\nSmooth\n{across('ID', W)}{across('a', B)}",
    "rows, other bands": across("ID", W) + across("a", A) + across("ID", W + 99) + across("a", B),
    "pairs": f"nm|a|nm|b\n{down(W, A, W + 99, B)}",
    "bare pairs": down(W, A, W + 99, B),
}  # fmt: skip


@pytest.mark.parametrize("kind", STACKED)
def test_blocks_are_chosen_as_the_error_says(kind):
    text = STACKED[kind]
    with pytest.raises(xs.FormatError, match=r"2 blocks.*block=0.*block=1"):
        read(text)
    first, second = read(text, block=0), read(text, block=1)
    np.testing.assert_array_equal([first[0], second[0], first.wavelength], [A, B, W])
    np.testing.assert_array_equal(second.wavelength, W + 99 * ("pairs" in kind or "other" in kind))
    with pytest.raises(ValueError, match="block=2 is not in"):
        read(text, block=2)


def test_advice_on_an_asd_export_names_the_function_that_takes_it():
    text = f"Wavelength|a.asd\n{ONE}Wavelength|b.asd\n{down(W, B)}"
    with pytest.raises(xs.FormatError, match=r"block=1.*read_table"):
        xs.read_asd(io.BytesIO(text.replace("|", "\t").encode()))
    np.testing.assert_array_equal(read(text, "\t", block=1), [B])


def test_pairs_of_different_lengths():
    text = (
        f"nm|a|nm|b\n{down(W[:9], A[:9], W[:9], B[:9])}{down([''] * 15, [''] * 15, W[9:], B[9:])}"
    )
    np.testing.assert_array_equal(read(text, block=0), [A[:9]])
    np.testing.assert_array_equal(read(text, block=1), [B])


@pytest.mark.parametrize(
    "head",
    [
        "nm|mean|SD\n",
        "Wavelength|leaf|Std. Dev.\n",
        "3 columns:\n  wavelength   reflectance   standard deviation\n\n(-1.23e34 is deleted)\nOlive DW92 AREF\ncopy of r 11813\n",
    ],
)  # fmt: skip
@pytest.mark.parametrize("sep", [",", "  "])
def test_a_standard_deviation_is_no_spectrum(head, sep, tmp_path):
    spectra = read(f"{head}398.5|-1.23e34|-1.23e34\n{TWO}", sep)
    np.testing.assert_array_equal(spectra, [[np.nan, *A]])
    np.testing.assert_array_equal(spectra.standard_deviation, [[np.nan, *B]])
    assert_survives_netcdf(spectra, tmp_path)


def test_files_with_deviations_stack_and_transform(tmp_path):
    for name, columns in {"a": (A, B), "b": (B, A)}.items():
        (tmp_path / f"{name}.csv").write_text(f"nm|mean|sd\n{down(W, *columns)}")
    spectra = xs.open_spectra(tmp_path)
    np.testing.assert_array_equal(spectra.standard_deviation, [B, A])
    assert spectra.spec.savgol(5, 2).spec.resample([410, 420]).shape == (2, 2)


def test_a_corner_called_sample_may_head_the_row_of_names():
    axis = np.arange(400, 500)
    smooth = np.sin([axis / 30, axis / 40]).round(4)
    np.testing.assert_array_equal(read("Sample|a|b\n" + down(axis, *smooth)), smooth)
    with pytest.raises(xs.FormatError, match="samples='columns'"):
        read("Sample|S1|S2\n" + down(axis, *smooth))
    np.testing.assert_array_equal(read("ID|S1|S2\n" + down([f"{w} nm" for w in W], A, B)), [A, B])


def test_an_empty_last_spectrum_is_kept():
    assert read("nm|a|b\n" + down(W, A, end="|")).sample.values.tolist() == ["a", "b"]


def test_a_standard_is_a_spectrum():
    assert read(f"nm|leaf|STD\n{TWO}").sample.values.tolist() == ["leaf", "STD"]


def test_properties_with_unquoted_commas():
    head = "File Name|a|b\nPlace|Oulu, Finland|Graz, Austria\nPaper|Kim, P., 2013,Lee\n"
    head += "Latitude|161.8|161.9\nAltitude|170|\nName||\nScans|0|0\n"
    with pytest.warns(UserWarning, match="'Paper' has more cells"):
        spectra = read(head.replace("2013,", "2013,a,") + TWO)
    np.testing.assert_array_equal(spectra, [A, B])
    assert spectra.sample.values.tolist() == ["a", "b"]
    assert spectra.Place.values.tolist() == ["Oulu, Finland", "Graz, Austria"]
    np.testing.assert_array_equal(
        [spectra.Latitude, spectra.Altitude], [[161.8, 161.9], [170, np.nan]]
    )


@pytest.mark.parametrize("heading", ["Raman shift", "rel. 1/cm", "Raman Shift (cm-1)"])
def test_a_raman_shift_stays_one(heading, tmp_path):
    spectra = read(f"{heading}|a\n{down(W - 410, A)}", units="cm-1")
    assert spectra.wavenumber.attrs == {"units": "cm-1", "long_name": "Raman shift"}
    spectra.spec.to_csv(tmp_path / "a.csv")
    assert xs.read_table(tmp_path / "a.csv").identical(spectra)
    np.testing.assert_array_equal(xs.spectra(spectra.spec.to_dataframe()).wavenumber, W - 410)


def test_a_map_may_list_each_pixel_s_bands():
    spectra = read(down([1] * 24, [1] * 24, W, A) + down([1] * 24, [2] * 24, W, B))
    np.testing.assert_array_equal(spectra, [A, B])
    assert spectra.column_2.values.tolist() == [1, 2]


def test_names_over_pairs_are_kept_whatever_the_quantities():
    spectra = read(f"Baseline 100%T||dye||\nnm|%T|nm|Abs|\n{down(W, A, W, B, end='|')}")
    assert spectra.sample.values.tolist() == ["Baseline 100%T", "dye"]


@pytest.mark.parametrize("line", ["Number of X Values: {}", "NPOINTS|{}", "{} points"])
def test_fewer_rows_than_stated_are_reported(line):
    assert read(f"{line.format(24)}\nXYDATA\n{ONE}").shape == (1, 24)
    with pytest.warns(UserWarning, match="states 200 points, but has 24"):
        read(f"{line.format(200)}\nXYDATA\n{ONE}")


def test_pixels_without_a_position_are_left_out():
    positions = ["  "] * 3 + list(W[3:-9]) + [""] * 9
    with pytest.warns(UserWarning, match="12 bands without a position"):
        spectra = read(
            "laser|532.0\nPixel|Wavelength|Dark|Raw\n" + down(range(24), positions, A, B), ";"
        )
    np.testing.assert_array_equal(spectra, [A[3:-9], B[3:-9]])
    np.testing.assert_array_equal(spectra.wavelength, W[3:-9])


def test_notes_in_an_unknown_code_page_do_not_hide_the_numbers():
    raw = (ONE.replace("|", ",") + "\n[コメント情報]\n機種名,V-000\n").encode("shift_jis")
    with pytest.warns(UserWarning, match="shift_jis|as a note"):
        np.testing.assert_array_equal(xs.read_table(io.BytesIO(raw)), [A])


def test_band_labels_with_an_offset():
    names = [f"{kind}_{at} + 740" for kind in ("raw", "sample_raw") for at in range(24)]
    text = across("id", names) + across("int", ["float"] * 48) + across(1, A, B)
    with pytest.raises(xs.FormatError, match="bands='raw' or bands='sample_raw'"):
        read(text)
    spectra = read(text, bands="raw")
    np.testing.assert_array_equal([spectra[0], spectra.wavelength], [A, np.arange(740, 764)])


def test_serial_dates_before_numbered_channels_are_no_axis():
    text = across("%DateTime", "%Depth", [f"%c{at:03}" for at in range(1, 25)], "%Comment")
    text += across("NaN", "NaN", range(1, 25), "")
    text += "".join(across(44000.5 - n / 1000, 0, A + n, "%site;;;") for n in range(12))
    spectra = read(text, " ", header=False)
    np.testing.assert_array_equal(spectra, [A + n for n in range(12)])


def test_two_series_of_sample_names_are_not_two_sets_of_bands():
    names = [f"{site} 11-{number}" for site in ("GN", "LG") for number in range(389, 407, 3)]
    assert read(across("wavenumber", names) + down(W, *[A, B] * 6)).shape == (12, 24)


def test_other_units():
    assert read(f"Energy (eV)|a\n{ONE}").wavelength.units == "eV"
    assert read(f"Wavelength (Å)|a\n{ONE}").wavelength.units == "angstrom"
    assert "units" not in read(across("Depth (um)", W) + across(3, A)).wavelength.attrs


def test_huge_values_that_are_no_fill_are_reported():
    with pytest.warns(UserWarning, match="24 values beyond"):
        assert read(down(W, A * 1e22)).isnull().all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Column 1: Wavelength\nColumn 2: a\n" + ONE.replace("400.5", "NA"), "line 3: 'NA'"),
        ("##XYDATA=(X++(Y..Y))\n" + TWO, "JCAMP"),
        ("Title\n" + ONE.replace("402.5", "4o2.5"), "line 3: '4o2.5'"),
        ("Title\n" + ONE.replace("444.5", "oops"), "line 24: 'oops'"),
        ("Title\n" + TWO + "448.5|0.3", "cut short"),
        ("Title\n398.5|0.3\n" + TWO, "line 2"),
        ("ID|clay|pH\n" + down(range(101, 125), A, B), "no wavelengths found"),
    ],
)
def test_what_is_no_block_of_spectra_is_refused(text, cause):
    with pytest.raises(xs.FormatError, match=cause):
        read(text)


@settings(max_examples=150)
@given(
    st.sampled_from([*(kind[0] for kind in KINDS.values()), *STACKED.values()]).flatmap(
        lambda text: damaged(text.replace("|", ",").encode())
    )
)
def test_damage_raises_only_format_error(raw):
    assert_read_or_refused(xs.read_table, raw)
