"""Real files of other instruments and labs, against values decoded independently."""

import json
import warnings

import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.support import FILES, SHARED, library, needs_shared

pytestmark = [needs_shared, pytest.mark.filterwarnings("error::UserWarning")]

READERS = {
    "asd": "read_asd",
    "asd_ascii": "read_asd",
    "nircal": "read_nircal",
    "tables": "read_table",
}
EXPECTED = json.loads((FILES / "expected.json").read_text()) if FILES.is_dir() else {}
NAMES = [name for name in EXPECTED if name.split("/")[0] in READERS]


@pytest.mark.parametrize("name", NAMES)
def test_expected_values(name, tmp_path):
    spectra, expected = getattr(xs, READERS[name.split("/")[0]])(FILES / name), EXPECTED[name]
    assert list(spectra.shape) == expected["shape"]
    assert spectra[spectra.dims[1]].values[[0, -1]].tolist() == expected["axis"]
    assert spectra.isnull().sum() == expected["missing"]
    assert spectra.sum() == pytest.approx(expected["sum"], rel=1e-9)
    if "first_spectrum_sum" in expected:
        assert spectra[0].sum() == pytest.approx(expected["first_spectrum_sum"], rel=1e-9)
    spectra.spec.to_csv(tmp_path / "table.csv")
    np.testing.assert_array_equal(xs.read_table(tmp_path / "table.csv"), spectra)
    np.testing.assert_array_equal(xs.spectra(spectra.spec.to_dataframe()), spectra)


@pytest.mark.parametrize("name", [name for name in NAMES if name.startswith("nircal")])
def test_nircal_metadata_is_prospectrs(name):
    spectra, expected = xs.read_nircal(FILES / name), EXPECTED[name]
    assert spectra.sample.values[[0, -1]].tolist() == expected["ids"]
    for key, total in expected["property_sums"].items():
        assert spectra[key].sum() == pytest.approx(total, rel=1e-9)
    for key, value in expected["first_metadata"].items():
        wanted = np.datetime64(value.replace("/", "-")) if key == "Created" else value
        assert spectra[key.lower().replace(" ", "_")].values[0] == wanted


def test_the_vendors_export_equals_what_is_decoded():
    binary = xs.read_asd(FILES / "asd" / "ribb00001.asd")
    export = xs.read_asd(FILES / "asd_ascii" / "ribb00001.asd.txt")
    xr.testing.assert_allclose(binary.reset_coords(drop=True), export, rtol=1e-13, atol=0)


@pytest.mark.parametrize("name", [name for name in NAMES if name.startswith("asd_ascii")])
def test_read_table_reads_asd_exports_too(name):
    np.testing.assert_array_equal(xs.read_table(FILES / name), xs.read_asd(FILES / name))


EXPORTS = SHARED / "data" / "exports"
EXPORTED = json.loads((EXPORTS / "expected.json").read_text()) if EXPORTS.is_dir() else {}


@pytest.mark.parametrize(
    "name", [name for name in EXPORTED if not name.startswith(("jcamp", "perk"))]
)
def test_exports(name):
    if name.endswith(".rda"):
        pytest.importorskip("rdata")
    expected = EXPORTED[name]
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", UserWarning)
        spectra = xs.open_spectra(EXPORTS / name, **expected.get("options", {}))
    # These have a footer in Japanese, uncalibrated pixels, and no axis.
    assert bool(said) == name.startswith(("jasco", "bwtek", "trios"))
    axis = spectra[spectra.dims[1]]
    assert list(spectra.shape) == expected["shape"]
    assert expected["axis"] in (None, axis.values[[0, -1]].tolist())
    assert expected.get("units") in (None, axis.attrs.get("units"))
    assert spectra.isnull().sum() == expected["missing"]
    assert spectra.sum() == pytest.approx(expected["sum"], rel=1e-9)
    firsts = [one.values[0] for one in spectra.coords.values() if one.dtype.kind == "f"]
    assert all(np.isclose(firsts, value).any() for value in expected.get("first", []))


def test_nirsoil():
    pytest.importorskip("rdata")
    xr.testing.assert_equal(xs.read_rdata(SHARED / "data" / "NIRsoil.RData"), library("nirsoil"))
