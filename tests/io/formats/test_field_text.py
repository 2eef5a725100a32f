"""Spectral Evolution and Spectra Vista files."""

import io
import re

import numpy as np
import pytest

import xspectra as xs
from tests.io.instrument_files import SED, SIG


def read(text, **options):
    return xs.open_spectra(io.BytesIO(text.encode()), **options)


def sig_with(rows, factors="Preserve"):
    header = SIG[: SIG.index("998.5")].replace("Preserve", factors)
    return header + "".join(
        f"{position:.1f}  1.00  1.00  {value:.2f}\n" for position, value in rows
    )


def test_sed_takes_columns_by_name_and_never_recomputes_the_ratio():
    leaf = read(SED)
    assert (leaf.name, leaf.values.tolist()) == ("reflectance", [[0.25, 0.125, 0.5]])
    assert leaf.wavelength.values.tolist() == [350, 351.5, 353]
    target = read(SED, quantity="target")
    assert (target.name, target.units, target.values[0, 2]) == ("radiance", "W/m^2/sr/nm", 0.5)
    assert read(SED, quantity="reference").values.tolist() == [[80, 40, 20]]
    assert read(SED.replace("Reflect. %", "Tgt./Ref. %")).identical(leaf)
    assert read(SED.replace("Reflect. %", "Reflect. [1.0]")).values[0, 0] == 25
    assert read(re.sub(r"\t[^\t\n]*\n", "\n", SED)).identical(target)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (SED, ("PSR+3500", "19260C3", 20, 10, 20, 33.52465, -116.16258)),
        (SIG, ("HR-1024i", "6142041", 1000, 6, 2, 71.25, -156.5)),
    ],
)
def test_metadata_is_the_targets(text, expected):
    leaf = read(text)
    keys = (
        "instrument serial_number integration_time reference_count sample_count latitude longitude"
    )
    assert tuple(leaf[key].item() for key in keys.split()) == expected
    assert leaf.comment.item() == "grün" and leaf.time > leaf.reference_time


def in_rows(text, change):
    header, mark, rows = re.split(r"(?i)(\ndata[:=]\n)", text)
    return header + mark + "".join(f"{change(row)}\n" for row in rows.splitlines())


def separated(sep, quote=""):
    return lambda row: sep.join(
        quote + cell + quote for cell in re.split(r"\s*\t\s*|  ", row.strip())
    )


def with_commas(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text)


FORMS = {
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "blank lines": lambda text: text.replace("\n", "\n\n").encode(),
    "commas": lambda text: in_rows(text, separated(",")).encode(),
    "commas and spaces": lambda text: in_rows(text, separated(", ")).encode(),
    "spaces": lambda text: in_rows(text, separated(" ")).encode(),
    "decimal commas": lambda text: with_commas(in_rows(text, separated(";"))).encode(),
    "quoted decimal commas": lambda text: in_rows(
        text, lambda row: with_commas(separated(",", '"')(row))
    ).encode(),
    "padded by a spreadsheet": lambda text: text.replace("\n", ";;\n").encode(),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("text", [SED, SIG], ids=["sed", "sig"])
def test_other_forms_read_like_the_clean_file(text, form):
    assert xs.open_spectra(io.BytesIO(FORMS[form](text))).identical(read(text))


def dated(first, second):
    return re.sub("time=.*", f"time= {first}, {second}", SIG)


@pytest.mark.parametrize(
    "spelling",
    [
        "5/27/2025 9:39:32 PM",
        "05/27/2025 09:39:32PM",
        "27/05/2025 9:39:32 p. m.",
        "27.05.2025 21:39:32",
        "27-5-2025 21:39:32",
        "27/05/25 21:39:32",
        "2025-05-27T21:39:32",
        "2025/5/27 21:39:32",
        "27-May-25 21:39:32",
        "May 27, 2025 9:39:32\u202fPM",
    ],
)
def test_spellings_of_a_time(spelling):
    leaf = read(dated(spelling, spelling))
    assert (
        leaf.time.values[0] == leaf.reference_time.values[0] == np.datetime64("2025-05-27T21:39:32")
    )


def test_day_and_month_are_never_guessed():
    unclear = dated("02/08/2024 12:07:36AM", "02/08/2024 12:08:00AM")
    with pytest.warns(UserWarning, match="02/08/2024.*dayfirst"):
        assert read(unclear).time.isnull()
    assert read(unclear, dayfirst=True).time.values[0] == np.datetime64("2024-08-02T00:08")
    assert read(unclear, dayfirst=False).time.values[0] == np.datetime64("2024-02-08T00:08")
    past_midnight = dated("31/07/2024 23:59:00", "01/08/2024 00:01:00")
    assert read(past_midnight).time.values[0] == np.datetime64("2024-08-01T00:01")


def test_sed_dates_have_the_month_first_unless_told():
    text = SED.replace("06/28", "06/02")
    assert read(text).time.values[0] == np.datetime64("2022-06-02T12:55:25.25")
    assert read(text, dayfirst=True).time.dt.month == 2
    assert read(SED.replace("06/28", "28/06")).identical(read(SED))


@pytest.mark.parametrize(
    ("factors", "starts"),
    [("Preserve", (960, 975, 1885)), ("Remove @ 989,1901", (960, 990, 1902))],
)
def test_splice_correction_uses_the_joins_of_a_sig_file(factors, starts):
    first = np.arange(starts[0], 989.5)
    second = np.linspace(starts[1], 1900, 200)
    third = np.arange(starts[2], 2000, 3)
    rows = [(at, level) for part, level in [(first, 20), (second, 30), (third, 45)] for at in part]
    later = "]1.000, 1.000, 1.000 [Overlap: Remove @ 970,1800"  # an older record of factors
    leaf = read(sig_with(rows, factors + later))
    assert leaf.sizes["wavelength"] == len(rows)
    np.testing.assert_allclose(leaf.spec.splice_correction(), 0.3)


NATIVE = [(338.2 + 1.45 * band - 0.0003 * band**2, 10) for band in range(400)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SED[: SED.index("   2\t")], "cut short: it has 2 rows for 3 channels"),
        (SED[:-3], "cut short: line 21 ends inside a number"),
        (SED.replace("\t    12.5000", ""), "damaged: line 20 has 4 of 5 columns"),
        (SED.replace("12.5000", "12.5x00"), "'12.5x00' in line 20"),
        (SED.replace("Wvl", "x"), "lack 'Wvl'"),
        (SIG.replace("25.00", "2,500"), "mix decimal points and commas"),
        (SIG.replace("data=", ""), "no line 'data='"),
        (sig_with(NATIVE), "cut short: it ends after 400 bands"),
    ],
    ids=range(8),
)
def test_damage_is_named(text, cause):
    with pytest.raises(xs.FormatError, match=f"<file object> .*{cause}"):
        read(text)


def test_a_remark_in_another_code_page_is_no_obstacle():
    raw = SED.replace("grün", "źdźbło ť").encode("cp1250")
    with pytest.warns(UserWarning, match="encoding="):
        np.testing.assert_array_equal(xs.read_sed(io.BytesIO(raw)), read(SED))
    assert xs.read_sed(io.BytesIO(raw), encoding="cp1250").comment.item() == "źdźbło ť"
