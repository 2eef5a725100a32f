"""What instrument files store beside their spectra comes back as coordinates."""

import io
import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import xspectra as xs
from tests.io.instrument_files import (
    FILES,
    SED,
    SIG,
    Y,
    altered,
    jcamp_link,
    jcamp_text,
    opus_bytes,
    opus_pair,
    opus_report,
    opus_series,
    spc_bytes,
    wdf_bytes,
)
from tests.io.small_files import nircal_bytes


def read(raw, **options):
    return xs.open_spectra(io.BytesIO(raw.encode() if isinstance(raw, str) else raw), **options)


def first_values(spectra, names):
    return {name: spectra[name].values[0] for name in names}


@pytest.mark.parametrize(
    ("entry", "name", "value", "units"),
    [
        ("(Fat,20.46,%)", "Fat", 20.46, "%"),
        ("(<Fat, dry>, 2e1, N.A.)", "Fat, dry", 20, None),
        ("(Fat (dry),20,46,g/kg)", "Fat (dry)", 20.46, "g/kg"),
        ("(Water,1,%) (2,4-D,0,ppm)", "2,4-D", 0, "ppm"),
        ("(Fat;-3)", "Fat", -3, None),
        ("(Fat,?,%)", "Fat", np.nan, "%"),
        ("(Water,1,%)\n##CONCENTRATIONS=(Fat,7,%)", "Fat", 7, "%"),
        ("(time,5,h)", "time_2", 5, "h"),
    ],
)
def test_jcamp_concentrations(entry, name, value, units):
    found = read(jcamp_text(CONCENTRATIONS=f"(NCU)\n{entry}"))[name]
    assert_array_equal(found, [value])
    assert found.attrs.get("units") == units


def test_jcamp_blocks_may_differ_in_their_records(tmp_path):
    first = jcamp_text(CONCENTRATIONS="(Fat,1,%)(Ash,2,%)", **{"CAS REGISTRY NO": "50-00-0"})
    second = jcamp_text(CONCENTRATIONS="(Ash,3,%)(Salt,4,%)", **{"$LOT": "007", "$PH": "6.5"})
    both = read(jcamp_link(first, second).replace("##BLOCKS", "##ORIGIN=lab\n##BLOCKS"))
    assert_array_equal([both.Fat, both.Ash, both.Salt], [[1, np.nan], [2, 3], [np.nan, 4]])
    assert_array_equal(both.ph, [np.nan, 6.5])
    assert_array_equal([both.cas_registry_no, both.lot], [["50-00-0", ""], ["", "007"]])
    assert both.origin.values.tolist() == ["lab", "lab"]
    both.spec.to_netcdf(tmp_path / "saved.nc")
    assert xs.open_spectra(tmp_path / "saved.nc").identical(both)


def test_a_record_may_be_a_number_in_one_file_and_text_in_another(tmp_path):
    texts = [jcamp_text(MP="12"), jcamp_text(MP="12-14 C"), jcamp_text()]
    assert read("".join(texts)).mp.values.tolist() == ["12", "12-14 C", ""]
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.dx").write_text(text, encoding="utf-8")
    xs.open_spectra(tmp_path).spec.to_netcdf(tmp_path / "saved.nc")
    assert xs.open_spectra(tmp_path / "saved.nc").mp[1] == "12-14 C"


def test_doubtful_jcamp_concentrations_are_mentioned():
    with pytest.warns(UserWarning, match="kept as text"):
        assert read(jcamp_text(CONCENTRATIONS="(Fat,<0.1,%)")).concentrations == "Fat,<0.1,%"
    with pytest.warns(UserWarning, match="different units"):
        both = read("".join(jcamp_text(CONCENTRATIONS=f"(Fe,1,{one})") for one in ("%", "ppm")))
    assert "units" not in both.Fe.attrs


@pytest.mark.parametrize(
    ("codes", "saturated"),
    [("0, 0", [False] * 3), ("6, 0", [True, False, True]), ("0,1", [True, True, False])],
)
def test_sig_saturation_follows_the_scans_that_a_quantity_uses(codes, saturated):
    text = SIG.replace("data=", f"error= {codes}\ndata=")
    found = [read(text, quantity=one) for one in ("reflectance", "target", "reference")]
    assert [one.saturated.item() for one in found] == saturated
    stored = [found[0].reference_saturation_code.item(), found[0].saturation_code.item()]
    assert stored == [int(code) for code in codes.split(",")]


def test_the_conditions_of_a_field_scan_are_the_targets():
    sig = "optic= LENS4(1), FIBER1(2)\ntemp= 30.6, -4, -9, 31.5, -4, -9\nbattery= 7.6, 7.5\ndata="
    sed = "Temperature (C): 30.6,8,-4,31.5,8,-4\nBattery Voltage: 7.6,7.5\nUser Field1: B7\nData:"
    expected = {"instrument_temperature": 31.5, "battery": 7.5}
    for text, own in [
        (SIG.replace("data=", sig), {"optic": "FIBER1(2)"}),
        (SED.replace("Data:", sed), {"optic": "FIBER1 {RADIANCE}", "user_field1": "B7"}),
    ]:
        assert first_values(read(text), expected | own) == expected | own


def test_each_spectrum_of_an_opus_series_has_its_time():
    series = read(opus_bytes(opus_series(np.array([Y, Y, Y]), seconds=[0, 12.5, 90])))
    assert series.elapsed.values.tolist() == [0, 12.5, 90]
    times = ["2021-02-05T11:44:26.5", "2021-02-05T11:44:39", "2021-02-05T11:45:56.5"]
    assert_array_equal(series.time, np.array(times, "M8[ns]"))


def test_opus_reference_values():
    report = opus_report(["Composante", "Unité", "Valeur"], [("Oil", "µg/g", 13.8), ("N", "", 2)])
    raw = opus_bytes(opus_pair(0x100F, Y), report)
    seeds = read(raw)
    assert (seeds.Oil.item(), seeds.Oil.units, seeds.N.item()) == (13.8, "µg/g", 2)
    with pytest.warns(UserWarning, match="report that cannot be read"):
        assert_array_equal(read(altered(raw, raw.index(b"NLN") + 8, "i", 99))[0], Y)


def test_opus_predictions_are_not_taken_for_reference_values():
    report = opus_report(["Component", "Unit", "Prediction"], [("Oil", "%", 4.5)])
    seeds = read(opus_bytes(opus_pair(0x100F, Y), report))
    assert seeds.Oil_predicted == 4.5 and "Oil" not in seeds.coords


def test_nircal_says_who_made_and_who_changed_a_record():
    raw = nircal_bytes(["a"], [[1, 2, 3]], [], [[]])
    unnamed = b"8/operator\n0/\n0/\n0/\n"
    raw = raw.replace(unnamed, b"5/maker\n2/QA\n4/mill\n2/m1\n", 1)
    raw = raw.replace(unnamed, b"6/editor\n0/\n0/\n2/e2\n")
    expected = {"user": "maker", "login": "m1", "department": "QA", "company": "mill"}
    expected |= {"modified_by": "editor", "modifier_login": "e2"}
    assert first_values(read(raw), expected) == expected


@pytest.mark.parametrize("date", ["3/12/2020", "12/3/2020"])
def test_the_spc_log_names_and_dates_the_subfiles(date):
    log = f'DET = MCT\r\nBrix=11.5\r\nSUBFILE2 = {date}, 9:29:44, "pear  "\r\n'
    raw = spc_bytes([Y, Y], [-128, -128])
    fruit = read(altered(raw, 248, "I", len(raw)) + struct.pack("<3I", 0, 0, 12) + log.encode())
    assert first_values(fruit, ["det", "brix"]) == {"det": "MCT", "brix": 11.5}
    assert fruit.subfile_name.values.tolist() == ["", "pear"]
    assert_array_equal(fruit.time, np.array(["2020-03-14T15:09", "2020-03-12T09:29:44"], "M8[ns]"))


def test_an_omnic_comment():
    raw = FILES["omnic"]  # its first entry is of a kind that is not read
    (start,) = struct.unpack_from("<I", raw, 306)
    assert read(altered(altered(raw, 304, "B", 4), start, "8s", b"\0lot 7")).comment == "lot 7"


def test_wdf_flags_and_further_lists_keep_their_place_in_a_map():
    grain = read(wdf_bytes([(0, 0), (0, 1), (1, 0), (1, 1)], grid=(2, 2), flags=[0, 1, 4, 0]))
    assert grain.saturated.values.tolist() == [[False, False], [True, False]]
    assert grain.cosmic_ray.values.tolist() == [[False, True], [False, False]]
    assert grain.cell_pressure.values.tolist() == [[0, 0], [1, 1]]
