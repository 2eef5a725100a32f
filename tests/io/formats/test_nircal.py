import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xspectra as xs
from tests.io.small_files import (
    assert_read_or_refused,
    assert_survives_netcdf,
    damaged,
    nircal_bytes,
)

# The last value's bytes spell a line end and "end", which a search for patterns would trip on.
SPECTRA = [[0.1, 0.2, 0.3, 0.4], [0.5, 0.6, 0.7, np.frombuffer(b"\nend\n1\xe0?")[0]]]
IDS, NAMES = ["105/78G", "007"], ["Grün", "Ca++ (%)", "Grün"]
RAW = nircal_bytes(IDS, SPECTRA, NAMES, [[1.5, 0, 3], [4, 5, 6]])


def read(raw):
    return xs.read_nircal(io.BytesIO(raw))


def test_spectra_properties_and_metadata():
    leaves = read(RAW)
    assert (leaves.name, leaves.values.tolist()) == ("reflectance", SPECTRA)
    assert leaves.wavenumber.values.tolist() == [4000, 4004, 4008, 4012]
    assert leaves.wavenumber.units == "cm-1"
    assert leaves.sample.values.tolist() == IDS
    np.testing.assert_array_equal(
        [leaves[name] for name in ("Grün", "Ca++ (%)", "Grün_2")], [[1.5, 4], [np.nan, 5], [3, 6]]
    )
    assert leaves["Grün"].attrs == {"long_name": "about Grün", "units": "%"}
    expected = {"comment": "two\nlines", "scans": 32, "instrument_serial": "0012"}
    expected |= {"gain_factor": 18.5, "instrument_temperature": 29.5, "device": "NIRFlex N500"}
    assert {name: leaves[name].values[0] for name in expected} == expected
    assert leaves.created[0] == np.datetime64("2023-11-10T22:43:58")


@pytest.mark.parametrize("names", [[], ["sample", "wavenumber"], ["a", "b", "c", "d"]])
def test_no_properties_reserved_names_and_as_many_as_bands(names, tmp_path):
    leaves = read(nircal_bytes(IDS, SPECTRA, names, [[7] * len(names)] * 2))
    assert leaves.values.tolist() == SPECTRA
    assert leaves.sample.values.tolist() == IDS
    assert sum(coord.values.tolist() == [7, 7] for coord in leaves.coords.values()) == len(names)
    assert_survives_netcdf(leaves, tmp_path)


@given(st.text("12/\n Valuesü{}", max_size=12))
def test_any_id_comes_through_whole(sample):
    assert read(nircal_bytes([sample], SPECTRA[:1], ["N"], [[1]])).sample.item() == sample


def test_every_cut_before_the_last_spectrum_ends_is_refused():
    for stop in range(RAW.rindex(b"0 Values")):
        with pytest.raises(xs.FormatError):
            read(RAW[:stop])


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (b"ID,4000\n", "not a NIRCal project"),
        (RAW.replace(b"4 Values\nbegin", b"4000000000 Values\nbegin"), "32000000000 bytes"),
        (nircal_bytes(IDS, SPECTRA, [], [[], []], first=5000), "do not run from 4000"),
        (RAW[:-3], "cut short"),
    ],
    ids=["other file", "absurd size", "axes disagree", "cut journal"],
)
def test_damage_is_named(raw, cause):
    with pytest.raises(xs.FormatError, match=cause):
        read(raw)


def test_an_altered_value_fails_its_checksum():
    with pytest.warns(UserWarning, match="checksum"):
        read(RAW.replace(np.float64(0.3).tobytes(), np.float64(0.9).tobytes()))


@settings(max_examples=500)
@given(damaged(RAW))
def test_damage_raises_only_format_error(raw):
    assert_read_or_refused(xs.read_nircal, raw)
