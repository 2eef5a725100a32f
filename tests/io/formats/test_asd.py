import io

import numpy as np
import pytest
from hypothesis import given, settings

import xspectra as xs
from tests.io.small_files import (
    COUNTS,
    WHITE,
    asd_bytes,
    assert_read_or_refused,
    assert_survives_netcdf,
    damaged,
)
from xspectra._io.formats.asd.binary import is_asd

EXPORT = (
    "\r\nText conversion of header file C:\\leaf.asd\r\n " + "-" * 40 + "\r\nshade\0\0\0\0\r\n"
    "The instrument number was  18875/1\r\n"
    "New ASD spectrum file: Program version = 6.04 file version = 7.00\r\n"
    "Spectrum saved: 05/21/2024 at 11:14:40\r\nVNIR integration time : 34\r\n"
    "xmin = 999 xmax= 1002\r\nJoin between VNIR and SWIR1 was 1000 nm\r\n"
    "Join between SWIR1 and SWIR2 was 1800 nm\r\nGPS-Latitude is S3330\r\n"
    "GPS-Longitude is W7045\r\nGPS-Altitude is 520\r\n\r\n"
    "Wavelength\tleaf.asd\r\n999\t 0.25 \r\n1000\t-1.5E-02 \r\n1001\t 0.5 \r\n1002\t 0.75 \r\n"
)


def read(raw, **options):
    return xs.read_asd(io.BytesIO(raw), **options)


@pytest.mark.parametrize("version", range(2, 9))
@pytest.mark.parametrize("number_format", range(3))
def test_every_version_and_number_format(version, number_format):
    raw = asd_bytes(b"as%d" % version, number_format)
    expected = {"reflectance": COUNTS / WHITE, "raw": COUNTS, "reference": WHITE}
    for quantity, values in expected.items():
        spectra = read(raw, quantity=quantity)
        assert (spectra.name, spectra.values.tolist()) == (quantity, [values.tolist()])
    assert read(raw).identical(read(raw, quantity="reflectance"))
    assert read(raw).wavelength.values.tolist() == list(range(999, 1005))


def test_stored_values_are_named_for_what_they_are():
    assert read(asd_bytes(b"ASD")).name == "reflectance"
    assert read(asd_bytes(b"ASD", display=2)).name == "radiance"
    counts = read(asd_bytes(taken=False, display=2))
    assert (counts.name, counts.display_type.item()) == ("raw", "radiance")
    for raw, quantity in [(asd_bytes(taken=False), "reflectance"), (asd_bytes(b"ASD"), "raw")]:
        with pytest.raises(xs.FormatError, match="no white reference"):
            read(raw, quantity=quantity)


def test_normalized_counts_are_not_warned_of_for_their_exposure():
    counts = read(asd_bytes(), quantity="raw", normalize=True)
    white = counts.assign_coords(integration_time=counts.integration_time.copy(data=[999.0]))
    np.testing.assert_allclose(counts.spec.white_reference(white[0]), 1)


def test_normalize_scales_each_detector():
    scaled = read(asd_bytes(), quantity="raw", normalize=True)
    np.testing.assert_allclose(scaled[0], [1, 4, 45, 80, 500, 720])
    assert read(asd_bytes(), normalize=True).identical(read(asd_bytes()))


def test_a_reference_of_zero_gives_nan():
    assert np.isnan(read(asd_bytes(white=WHITE - 100))[0, 0])


def test_header(tmp_path):
    path = tmp_path / "leaf.000"
    path.write_bytes(asd_bytes(changes=[(350, "3d", -3330, 7045, 520), (422, "B", 2)]))
    leaf = xs.read_asd(path)
    expected = {"sample": "leaf.000", "comment": "grün leaf", "instrument": "FieldSpec FR"}
    expected |= {"latitude": -33.5, "longitude": -70.75, "altitude": 520, "serial_number": 18875}
    expected |= {"splice1": 1000, "splice2": 1002, "saturated": True, "cooling_alarm": False}
    assert {name: leaf[name].item() for name in expected} == expected
    assert leaf.time == np.datetime64("2024-05-21T09:15:30")
    assert leaf.dark_time == np.datetime64("1970-01-02")
    assert np.isnat(leaf.reference_time)
    assert (leaf.splice1.dims, leaf.splice1.units, leaf.wavelength.units) == (
        ("sample",),
        "nm",
        "nm",
    )
    assert_survives_netcdf(leaf, tmp_path)


def test_joins_at_the_end_or_negative_are_none():
    spectra = read(asd_bytes(changes=[(444, "2f", 1004, -1)]))
    assert np.isnan([spectra.splice1, spectra.splice2, spectra.latitude]).all()


@pytest.mark.parametrize("signature", [b"ASD", b"as7"])
def test_every_cut_is_refused(signature):
    raw = asd_bytes(signature)
    for stop in range(len(raw)):
        with pytest.raises(xs.FormatError, match=r"cut short|empty"):
            read(raw[:stop])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ((204, "H", 65535), "65535 channels"),
        ((204, "H", 0), "0 channels"),
        ((195, "f", np.nan), "steps of nan"),
        ((199, "B", 7), "number formats"),
    ],
)
def test_absurd_headers(change, cause):
    with pytest.raises(xs.FormatError, match=cause):
        read(asd_bytes(changes=[change]))


@settings(max_examples=400)
@given(damaged(asd_bytes()) | damaged(asd_bytes(b"ASD", 0)) | damaged(EXPORT.encode()))
def test_damage_raises_only_format_error(raw):
    assert_read_or_refused(xs.read_asd, raw)


@pytest.mark.parametrize(
    "raw",
    [
        EXPORT.encode(),
        EXPORT.encode("utf-16"),
        EXPORT.encode("utf-8-sig"),
        EXPORT.replace("\r\n", "\r").encode(),
        EXPORT.replace("\t", ",").encode(),
        EXPORT.replace("\t", ";").replace(" 0.", " 0,").replace("1.5", "1,5").encode(),
    ],
    ids=["plain", "UTF-16", "mark", "CR", "commas", "decimal comma"],
)
def test_text_export(raw, tmp_path):
    assert is_asd(raw)
    leaf = read(raw)
    assert leaf.values.tolist() == [[0.25, -0.015, 0.5, 0.75]]
    expected = {"sample": "leaf.asd", "comment": "shade", "integration_time": 34, "splice1": 1000}
    expected |= {"latitude": -33.5, "longitude": -70.75, "program_version": "6.4"}
    assert {name: leaf[name].item() for name in expected} == expected
    assert leaf.time == np.datetime64("2024-05-21T11:14:40")
    assert np.isnan(leaf.splice2)
    assert leaf.wavelength.units == "nm"
    assert_survives_netcdf(leaf, tmp_path)


def test_text_export_limits():
    with pytest.raises(xs.FormatError, match="as written"):
        read(EXPORT.encode(), quantity="raw")
    with pytest.warns(UserWarning, match="cut short"):
        read(EXPORT.replace("xmax= 1002", "xmax= 2500").encode())


@pytest.mark.parametrize(
    "table", [b"ASD001,0.1,0.2\n", "ASD001,0.1\n".encode("utf-16-le"), b"Wavelength,a\n350,0.1\n"]
)
def test_ordinary_tables_are_not_taken_for_asd(table):
    assert not is_asd(table)
