import io
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xspectra as xs
from tests.io.instrument_files import jcamp_link, jcamp_text

PAIRS = "XYDATA=(XY..XY)"
VALUES = [[0.5, 1, 1.5, 2.5, 3.5, 3.5]]


def read(text, **options):
    return xs.open_spectra(io.BytesIO(text.encode()), **options)


@pytest.mark.parametrize(
    "table",
    [
        "400 1 2 3\n406 5 7 7",
        "400,1,2,3\n406,5,7,7",
        "400,0 1,0 2 3\n406,0 5 7 7",
        "4.0E+02 1E0 2e+00 3\n406 5 7 7",
        "400+1+2+3+50E-1+7+7",
        "400ABC\n406EGT",
        "400AJT\n404CKT%\n410G",
        "400AJT\n404CK\n406EK\n408GT",
        "400AJT\n406EK%",  # without check values
        "400AJJKK%\n410@",
        "  400 1 2 3 $$ 4\n$$ 9 9\n\n406 5 7 7",
    ],
)
def test_every_form_of_table(table):
    oil = read(jcamp_text(table))
    assert oil.values.tolist() == VALUES
    assert oil.wavenumber.values.tolist() == [400, 402, 404, 406, 408, 410]


def compressed(values, width):
    """Differences and repeats, with a check value at the start of each further line."""

    def lettered(number, positive, negative):
        digits = str(abs(number))
        return (negative if number < 0 else positive)[int(digits[0])] + digits[1:]

    lines = []
    for start in range(0, len(values), width):
        line = f"{start}{lettered(values[start], '@ABCDEFGHI', '@abcdefghi')}"
        for step, run in itertools.groupby(np.diff(values[start : start + width + 1]).tolist()):
            line += lettered(step, "%JKLMNOPQR", "%jklmnopqr")
            line += lettered(count, " STUVWXYZs", "") if (count := len(list(run))) > 1 else ""
        lines.append(line)
    return "\n".join(lines)


@given(
    st.lists(st.tuples(st.integers(-999, 999), st.integers(1, 14)), min_size=2, max_size=8),
    st.integers(1, 30),
)
def test_compression_is_undone(runs, width):
    values = np.cumsum([step for step, count in runs for _ in range(count)]).tolist()
    axis = {"FIRSTX": 0, "LASTX": len(values) - 1, "NPOINTS": len(values)}
    assert read(jcamp_text(compressed(values, width), YFACTOR=1, **axis)).values.tolist() == [
        values
    ]


@pytest.mark.parametrize(
    "table", ["200.25, 3.5; 201, ?", "200,25, 3,5\n201,0, ?", "200.25 3.5 201 ?"]
)
def test_pairs(table):
    text = jcamp_text(table, PAIRS, NPOINTS=2, XFACTOR=2, FIRSTX=400.5, LASTX=402)
    assert read(text).wavenumber.values.tolist() == [400.5, 402]
    np.testing.assert_array_equal(read(text)[0], [1.75, np.nan])


def test_other_forms_read_like_the_clean_file():
    text = jcamp_text()
    loose = text.replace("##DATA TYPE", "  ##Data_Type ").replace("##NPOINTS", "##n-points")
    forms = [text.encode("utf-16"), text.encode("cp1252"), text.replace("\n", "\r").encode()]
    for raw in [*forms, loose.encode() + b"\x1a\0\0", text.replace("0.5", "0,5").encode()]:
        assert xs.open_spectra(io.BytesIO(raw)).identical(read(text))


def test_quantity_and_units():
    percent = read(jcamp_text(YUNITS="% Transmittance", XUNITS="MICROMETERS"))
    assert (percent.name, percent.values[0, 0], percent.wavelength.units) == (
        "transmittance",
        0.005,
        "um",
    )
    assert read(jcamp_text(YUNITS="TRANSMITTANCE", YFACTOR=10)).values[0, -1] == 70
    assert read(jcamp_text(**{"DATA TYPE": "RAMAN SPECTRUM"})).wavenumber.long_name == "Raman shift"
    assert read(jcamp_text(XUNITS="ARBITRARY UNITS"), units="nm").wavelength.units == "nm"


@pytest.mark.parametrize(
    ("label", "name", "first"),
    [
        ("log10(1/Reflectance)", "absorbance", 0.5),
        ("Log (1/R)", "absorbance", 0.5),
        ("Log Reflectance", "log_reflectance", 0.5),
        ("ln(Transmittance)", "ln_transmittance", 0.5),
        ("1/Reflectance", "1_reflectance", 0.5),
        ("Absorbance, 2nd derivative", "absorbance_2nd_derivative", 0.5),
        ("percent absorption", "absorption", 0.005),
    ],
)
def test_a_function_of_a_quantity_is_not_named_as_the_quantity(label, name, first):
    found = read(jcamp_text(YUNITS=label))
    assert (found.name, found.values[0, 0]) == (name, first)


def with_positions(axis, per_line, **changes):
    lines = (f"{axis[at]}" + " 1" * per_line for at in range(0, len(axis), per_line))
    stated = {"FIRSTX": axis[0], "LASTX": axis[-1], "NPOINTS": len(axis)} | changes
    return read(jcamp_text("\n".join(lines), **stated)).wavenumber


def test_uneven_positions_on_the_lines_are_the_axis():
    pixels = np.linspace(0, 1, 256)
    diode_array = (900 + 828 * pixels - 28 * pixels**2).round(3)
    np.testing.assert_array_equal(with_positions(diode_array, 1), diode_array)
    with pytest.warns(UserWarning, match="interpolated"):
        np.testing.assert_allclose(with_positions(diode_array, 8), diode_array, atol=0.01)


@pytest.mark.parametrize("per_line", [1, 8])
def test_rounded_positions_on_the_lines_are_not_the_axis(per_line):
    even = np.linspace(400, 892, 256)
    for stated in (even.round(), (400 + 1.93 * np.arange(256)).round(2)):
        np.testing.assert_array_equal(with_positions(stated, per_line, LASTX=892), even)


def test_a_peak_table_is_read_only_if_it_is_a_spectrum():
    def peak_table(axis):
        table = "\n".join(f"{position} {30 - at}" for at, position in enumerate(axis))
        stated = {"FIRSTX": axis[0], "LASTX": axis[-1], "NPOINTS": 30, "FIRSTY": 0.5}
        return jcamp_text(table, "PEAK TABLE=(XY..XY)", **stated).replace("##END=", "##END")

    axis = 1e7 / np.arange(4000, 4300, 10)
    np.testing.assert_array_equal(read(peak_table(axis)).wavenumber, axis)
    with pytest.raises(xs.FormatError, match="table of peaks"):
        read(peak_table(np.sort(np.random.default_rng(0).uniform(400, 4000, 30))))


def test_counts_that_are_called_transmission():
    bright = jcamp_text(YUNITS="Transmission (%)", YFACTOR=1000)
    dark = jcamp_text(TITLE="EXPORTED SPECTRA: DARK SPECTRUM", YUNITS="Transmission (%)")
    for text, first in [(bright, [1000]), (jcamp_link(bright, dark), [1000, 0.5])]:
        with pytest.warns(UserWarning, match="counts"):
            counts = read(text)
        assert (counts.name, counts.values[:, 0].tolist()) == ("raw", first)


def test_dates():
    for date in ("96/11/04", "1996-11-04", "4.11.1996", "04 Nov 1996"):
        assert read(jcamp_text(DATE=date)).time.values[0] == np.datetime64("1996-11-04T18:07:10")
    with pytest.warns(UserWarning, match="dayfirst"):
        assert read(jcamp_text(DATE="04/11/96")).time.isnull()
    assert read(jcamp_text(DATE="04/11/96"), dayfirst=True).identical(read(jcamp_text()))


def test_blocks_nest_or_follow_each_other():
    first, second = jcamp_text(TITLE="a"), jcamp_text(TITLE="b", YFACTOR=1)
    nmr = jcamp_text(**{"DATA TYPE": "NMR SPECTRUM"})
    both = read(first + second)
    assert (both.sample.values.tolist(), both.values[:, 0].tolist()) == (["a", "b"], [0.5, 1])
    assert read(jcamp_link(first, nmr, second)).identical(both)
    assert read(jcamp_link(first, second).removesuffix("##END=\n")).identical(both)
    apart = jcamp_link(first, jcamp_text(TITLE="c", XUNITS="NM"))
    with pytest.raises(xs.FormatError, match=r"different axes.*block="):
        read(apart)
    assert read(apart, block=1).sample.item() == "c"


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (jcamp_text(FIRSTY=50), "FIRSTY=50"),
        (jcamp_text(MAXY=0.5, MINY=3.5), "MAXY=0.5 and ##MINY=3.5"),
        (jcamp_text("400AJJKK%\n410H"), "last line"),
        (jcamp_text("400 1 2 3\n480 5 7 7"), "up to 74 from"),
    ],
    ids=range(4),
)
def test_doubts_only_warn(text, doubt):
    with pytest.warns(UserWarning, match=doubt):
        assert read(text).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (jcamp_text(NPOINTS=7), "claims 7 points, and holds only 6"),
        (jcamp_text("400As99999999"), "claims 6 points, and holds more"),
        (jcamp_text("400As99999999", NPOINTS=999999999), r"claims 1e\+09 points in"),
        (jcamp_text("400AJT\n404DKT%\n410H"), "line 14 does not start with"),
        (jcamp_text("400 1 2 3 ! 5 7 7"), "'!' has no place in line 13"),
        (jcamp_text(LASTX=None), "lacks ##LASTX="),
        (jcamp_text(YFACTOR="x"), "YFACTOR"),
        (jcamp_text("400,1 402,2", PAIRS, NPOINTS=None), "two ways"),
        (jcamp_text().removesuffix("##END=\n"), "cut short"),
        (jcamp_link(jcamp_text()).replace("BLOCKS=1", "BLOCKS=2")[:-7], "1 of its 2 blocks"),
        (jcamp_text(**{"DATA TYPE": "NMR FID"}), "'NMR FID', and only optical"),
        (jcamp_text(form="NTUPLES=IR"), "NTUPLES"),
        (jcamp_text(form="PEAK TABLE=(XY..XY)"), "table of peaks"),
    ],
    ids=range(13),
)
def test_refusals(text, cause):
    with pytest.raises(xs.FormatError, match=f"<file object> .*{cause}"):
        read(text)
