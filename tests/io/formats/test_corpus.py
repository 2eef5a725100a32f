"""Real files of many makers, against values that were decoded independently."""

import json
import os
import warnings

import numpy as np
import pytest

import xspectra as xs
from tests.support import SHARED, needs_shared

pytestmark = needs_shared

CORPUS = SHARED / "data" / "corpus"
EXPECTED = json.loads((CORPUS / "expected.json").read_text()) if CORPUS.is_dir() else {}
READERS = ("opus", "sed", "sig", "jcamp", "spc", "omnic", "matlab", "perkinelmer", "foss", "wdf")
SLOW = "rdata/soilspec_yamsys.rda"
# What the instrument files have reason to warn of
WARNINGS = {
    "sig/BEO_CakeEater_Pheno_026_resamp.sig": "dayfirst",
    "sig/gr070214_003.sig": "dayfirst",
    "jcamp/blckpac1.jdx": "FIRSTY",
    "jcamp/compound.jdx": "MINY",
    "wdf/interrupted_acquisition.wdf": "12 of 16",
}
METADATA = {
    "opus/BF_lo_01_soil_cal.1": {
        "sample": "BF_lo_01_soil_cal",
        "time": np.datetime64("2015-11-06T14:38:14.1"),
        "instrument": "Alpha",
        "resolution": 4,
        "sample_count": 64,
    },
    "opus/issue82_Opus_test.0": {"Glucosinolate": 13.8},
    "opus/141009_001-01_0-6.0": {"OM_predicted": 4.124406, "user": "FELabs Operator"},
    "opus/peach_juice.0": {"time": np.datetime64("2012-11-09T11:45:34")},
    "sed/cvars_grape_leaf1_lc_rg_01236.sed": {
        "time": np.datetime64("2013-06-08T10:58:44"),
        "instrument": "PSM-3500",
        "serial_number": "1336023",
        "latitude": 33.52465,
        "longitude": -116.16258,
        "integration_time": 10,
    },
    "sig/250527_0942_R001_T002-de.sig": {
        "time": np.datetime64("2025-05-27T09:42:59"),
        "latitude": 52 + 25.9748 / 60,
        "integration_time": 1000,
        "splice1": 990,
        "splice2": 1900,
    },
    "sig/BNL13001_000_moc.sig": {
        "instrument": "HR-1024i",
        "splice1": 970,
        "splice2": 1901,
        "saturation_code": 1,
    },
    "sig/BNL13001_000.sig": {"time": np.datetime64("2017-07-29T01:55:32"), "splice2": 1911.9},
    "jcamp/BRUKER2.JCM": {"sample": "CCH-4", "time": np.datetime64("1981-01-03T10:40:41")},
    "jcamp/SPECFILE.DX": {"time": np.datetime64("1990-03-30T10:47:11")},
    "spc/nir.spc": {"subfile_name": "1", "time": np.datetime64("1995-05-03T09:29:44")},
    "spc/RAMAN.SPC": {"instrument": "Nicolet", "sample_count": 50, "laser": 1064.396},
    "omnic/cylohex.spa": {"sample": "Cyclohexane Sample", "sample_count": 50, "laser": 1064.396},
    "perkinelmer/BG20.mod1.sp": {
        "instrument": "Lambda 1050+",
        "time": np.datetime64("2022-07-21T11:17:53"),
    },
    "foss/CALK10.CAL": {"sample": "T2D0AM", "time": np.datetime64("2010-03-26")},
    "wdf/sp.wdf": {"laser": 532.25, "time": np.datetime64("2017-05-16T14:49:12")},
}


def opened(name, **options):
    return xs.open_spectra(CORPUS / name, **options)


@pytest.mark.parametrize("name", EXPECTED)
def test_expected_values(name, tmp_path):
    if name == SLOW and not os.environ.get("XSPECTRA_SLOW"):
        pytest.skip("the rdata package needs half a minute for it; set XSPECTRA_SLOW=1")
    expected = EXPECTED[name]
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", UserWarning)
        spectra = opened(name, **expected.get("options", {})).load()
    if name.startswith(READERS):
        assert bool(said) == (name in WARNINGS)
        assert all(WARNINGS[name] in str(warning.message) for warning in said)
    dim = spectra.dims[-1]
    assert list(spectra.shape) == expected["shape"]
    if expected["axis"] is None:
        assert dim not in spectra.coords
    else:
        np.testing.assert_allclose(spectra[dim][[0, -1]], expected["axis"], rtol=1e-9)
    if "units" in expected:
        assert spectra[dim].units == expected["units"]
    assert spectra.isnull().sum() == expected["missing"]
    precision = 1e-9 if spectra.dtype == np.float64 else 1e-7
    assert np.nansum(spectra, dtype=np.float64) == pytest.approx(expected["sum"], rel=precision)
    for key, value in METADATA.get(name, {}).items():
        wanted = pytest.approx(value) if isinstance(value, float) else value
        assert spectra[key].values[0] == wanted, key
    spectra.spec.to_netcdf(tmp_path / "saved.nc")
    assert xs.open_spectra(tmp_path / "saved.nc").identical(spectra)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("spc/m_evenz.spc", "spc/DEMO_3D.SPC"),
        ("spc/RAMAN.SPC", "omnic/cylohex.spa"),
        ("sig/250527_0942_R001_T002-de.sig", "sig/250527_0942_R001_T002-en.sig"),
    ],
)
def test_one_measurement_in_two_forms(one, other):
    one, other = opened(one), opened(other)
    np.testing.assert_allclose(one, other, atol=2e-7)
    np.testing.assert_allclose(one[one.dims[1]], other[one.dims[1]], atol=1e-9)
    assert one[one.dims[1]].attrs == other[one.dims[1]].attrs


@pytest.mark.parametrize(
    "name",
    ["perkinelmer_example.sp", "jcamp_Si-Ware_Systems.dx", "jcamp_transmittance_percent.jdx"],
)
def test_real_exports(name):
    folder = SHARED / "data" / "exports"
    expected = json.loads((folder / "expected.json").read_text())[name]
    spectra = xs.open_spectra(folder / name)
    axis = spectra[spectra.dims[1]]
    assert (list(spectra.shape), axis.units) == (expected["shape"], expected["units"])
    np.testing.assert_allclose(axis[[0, -1]], expected["axis"], rtol=1e-9)
    assert spectra.values.sum() == pytest.approx(expected["sum"], rel=1e-9)
    assert set(expected.get("first", [])) <= {one.values[0] for one in spectra.coords.values()}


def test_the_asd_position_is_the_one_that_its_receiver_logged():
    leaf = opened("asd/ww00045.asd")
    assert leaf.latitude.item() == pytest.approx(48 + 15.0544 / 60, abs=1e-6)
    assert leaf.longitude.item() == pytest.approx(11 + 42.5925 / 60, abs=1e-6)


def test_opus_takes_the_block_that_the_library_calls_current():
    brukeropus = pytest.importorskip("brukeropus")
    for path in (CORPUS / "opus").iterdir():
        file = brukeropus.read_opus(path)
        for quantity, block in [
            ("auto", file.a or file.r),
            ("raw", file.sm),
            ("reference", file.rf),
        ]:
            np.testing.assert_array_equal(xs.read_opus(path, quantity=quantity)[0], block.y)


def test_a_campaign_of_opus_files_stacks_on_one_axis():
    paths = [CORPUS / "opus" / name for name in ("617262_1TP_C-1_A5.0", "235157XS01.0")]
    with pytest.raises(xs.FormatError, match="resample=True"):
        xs.open_spectra(paths)
    soils = xs.open_spectra(paths, resample=True)
    assert soils.instrument.values.tolist() == ["INVENIO-R", "VERTEX 70"]
    assert soils.notnull().all()


def test_corn_comes_with_its_properties_and_no_others():
    corn = opened("matlab/eigenvector_corn.mat", variable="mp5spec")
    assert [corn[key].values[0] for key in ("Moisture", "Starch")] == [10.448, 64.838]
    transfer = opened("matlab/Data_Corn.mat", variable="Xtrans2")
    assert set(transfer.coords) == {"wavelength", "ytrans"}
