"""The vocabulary of axis names and band labels."""

import pandas as pd
import pytest

import xspectra as xs
from xspectra._model.band_names import (
    is_axis_name,
    may_name_axis,
    positions_in_names,
    units_in_name,
)
from xspectra._model.units import RAMAN


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("wl", None),
        ("wavelength_3d", None),
        ("center_wavelength_nm", "nm"),
        ("Wellenlänge [nm]", "nm"),
        ("Wavelength in µm", "um"),
        ("nm", "nm"),
        ("Wavenumbers", "cm-1"),
        ("rel. 1/cm", RAMAN),
        ("THz", "THz"),
    ],
)
def test_axis_names_and_their_units(name, units):
    assert is_axis_name(name)
    assert units_in_name(name) == units


@pytest.mark.parametrize("name", ["freq", "x_axis", "axisscale", "wavenumbers_rs", "bands"])
def test_some_names_only_hint_at_an_axis(name):
    assert may_name_axis(name)
    assert not is_axis_name(name)


@pytest.mark.parametrize("name", ["clay", "x", "Depth (um)", "laser wavelength", "1100 nm"])
def test_other_names_are_no_axis(name):
    assert not may_name_axis(name)


@pytest.mark.parametrize(
    ("form", "units"),
    [
        ("{}", None),
        ("X{}", None),
        ("Wave_{}", None),
        ("spc.{}", None),
        ("scan_visnir.{}_ref", None),
        ("NIR.{} nm", "nm"),
        ("band 1 ({} Nanometers)", "nm"),
        ("wn{}", "cm-1"),
        ("{} THz", "THz"),
    ],
)
def test_labels_give_positions(form, units):
    positions, found = positions_in_names(form.format(number) for number in (1100, 1102.5))
    assert (positions.tolist(), found) == ([1100, 1102.5], units)


@pytest.mark.parametrize(
    "names",
    [
        ["V1", "V2"],
        ["x0", "x1"],
        ["wave1", "wave2"],
        ["Band 120", "Band 125"],
        ["ndvi_2019", "ndvi_2021"],
        ["S101", "S102"],
        ["a_400", "b_500"],
        ["400 nm", "500 cm-1"],
        ["clay", "400"],
        [],
    ],
)
def test_other_labels_give_none(names):
    assert positions_in_names(names) is None


def test_a_frame_whose_bands_share_their_words():
    spectra = xs.spectra(pd.DataFrame({"octane": [85], "NIR.900 nm": [0.1], "NIR.902 nm": [0.2]}))
    assert (spectra.wavelength.values.tolist(), spectra.wavelength.units) == ([900, 902], "nm")


def test_a_frame_with_worded_bands():
    spectra = xs.spectra(pd.DataFrame({"wave2": [5], "Wave_1100": [0.1], "Wave_1102": [0.2]}))
    assert spectra.wavelength.values.tolist() == [1100, 1102]
    assert spectra.wave2.values.tolist() == [5]
