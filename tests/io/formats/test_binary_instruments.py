"""The layouts of OPUS, SPC, OMNIC, PerkinElmer, FOSS and WDF files."""

import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import xspectra as xs
from tests.io.instrument_files import (
    FILES,
    Y,
    altered,
    foss_bytes,
    old_spc_bytes,
    omnic_bytes,
    opus_bytes,
    opus_pair,
    opus_series,
    peds_bytes,
    perkinelmer_bytes,
    spc_bytes,
    wdf_bytes,
)

ABSORBANCE, REFLECTANCE, MATCH, SUPERSEDED = 0x100F, 0x300F, 0x580F, 1 << 30


def read(raw, **options):
    return xs.open_spectra(io.BytesIO(raw), **options)


def test_opus_metadata_and_other_blocks():
    soil = read(opus_bytes())
    assert (soil.name, soil.sample.item(), soil.instrument.item()) == (
        "absorbance",
        "Löss 7",
        "Alpha",
    )
    assert soil.time.values[0] == np.datetime64("2021-02-05T11:44:26.5")
    assert_array_equal(soil.wavenumber, np.arange(4000, 3989, -2))
    assert_array_equal(read(opus_bytes(), quantity="raw")[0], 10 * Y)


@pytest.mark.parametrize(
    ("blocks", "name"),
    [
        ([(ABSORBANCE, 1), (ABSORBANCE | SUPERSEDED, 2)], "absorbance"),
        ([(ABSORBANCE | SUPERSEDED, 2), (ABSORBANCE, 1)], "absorbance"),
        ([(ABSORBANCE | SUPERSEDED, 3), (ABSORBANCE | SUPERSEDED, 1)], "absorbance"),
        ([(ABSORBANCE, 1), (REFLECTANCE, 2), (ABSORBANCE | 1 << 17, 3)], "absorbance"),
        ([(0x407, 2), (REFLECTANCE, 1), (MATCH, 3)], "reflectance"),
        ([(0x140F, 1), (0x407, 2)], "transmittance"),
        ([(0x80B, 2), (0x40B, 1)], "reference"),
    ],
)
def test_opus_takes_the_final_result(blocks, name):
    found = read(opus_bytes(*(opus_pair(code, factor * Y) for code, factor in blocks)))
    assert (found.name, found.values.tolist()) == (name, [Y.tolist()])


def test_opus_scaled_integers_raman_and_series():
    whole = opus_pair(ABSORBANCE, Y, (8 * Y).astype("<i4").tobytes(), dpf=2, csf=0.125)
    assert_array_equal(read(opus_bytes(whole))[0], Y)
    assert read(opus_bytes(opus_pair(0x280F, Y))).wavenumber.long_name == "Raman shift"
    rows = np.array([Y, 2 * Y])
    assert_array_equal(read(opus_bytes(opus_series(rows))), rows)
    with pytest.warns(UserWarning, match="2 of the 2000000000"):
        assert_array_equal(read(opus_bytes(opus_series(rows, 2 * 10**9))), rows)


def test_opus_notices_changed_values():
    with pytest.warns(UserWarning, match="extremes"):
        read(opus_bytes(opus_pair(ABSORBANCE, Y, mxy=1.25)))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("exponent", "short"), [(-128, 0), (-128, 1), (5, 0), (-3, 0), (-3, 1)])
def test_spc_number_formats(exponent, short, order):
    dye = read(spc_bytes([Y / 32], [exponent], short, order=order))
    assert_array_equal(dye[0], Y / 32)
    assert_array_equal(dye.wavelength, np.arange(400, 411, 2))
    assert dye.time.values[0] == np.datetime64("2020-03-14T15:09")


def test_spc_subfiles_have_their_own_exponents_and_levels():
    rows = [Y, Y / 64, 3 * Y, Y]
    plane = read(spc_bytes(rows, [4, -2, -128, 2], x=[1, 2, 4, 8, 16, 32], planes=2))
    assert_array_equal(plane, rows)
    assert plane.wavelength.values.tolist() == [1, 2, 4, 8, 16, 32]
    assert (plane.z.values.tolist(), plane.w.values.tolist()) == ([10, 12, 10, 12], [0, 0, 2, 2])


def test_spc_subfiles_that_leave_their_exponent_unset():
    def without_own_exponents(exponent):
        raw = spc_bytes([Y / 8, Y / 4], [exponent] * 2)
        return altered(altered(raw, 513, "b", 0), 513 + 32 + 24, "b", 0)

    assert_array_equal(read(without_own_exponents(-128)), [Y / 8, Y / 4])
    with pytest.warns(UserWarning, match=r"by 2\*\*3"):
        assert_array_equal(read(without_own_exponents(3)) * 2**3, [Y / 8, Y / 4])


def test_spc_percent_becomes_a_fraction_and_is_named_so():
    found = read(spc_bytes(types=(3, 11)))
    assert (found.name, found.values[0].tolist()) == ("fraction", (Y / 100).tolist())


def test_perkinelmers_older_format():
    film = read(peds_bytes())
    assert (film.name, film.sample.item(), film.user.item()) == ("absorbance", "FILM.SP", "ADMIN")
    assert_array_equal([film[0], film.wavenumber], [Y, range(4000, 3989, -2)])
    assert film.time.values[0] == np.datetime64("2021-07-01T14:20:18")
    assert_array_equal(read(peds_bytes("%T"))[0], Y / 100)
    with pytest.warns(UserWarning, match="states values from -0.5 to 3"):
        read(peds_bytes(largest=3))
    with pytest.raises(xs.FormatError, match="4 bytes lie after"):
        read(peds_bytes() + b"more")
    with pytest.raises(xs.FormatError, match="format='table'"):
        xs.read_perkinelmer(io.BytesIO(peds_bytes().replace(b"BINARY", b"ASCII ")))


def test_spc_with_an_axis_per_subfile():
    raw = spc_bytes([Y, Y[:2]], [-128, 2], 64, [range(1, 7), [8, 9]], types=(9, 0))
    with pytest.raises(xs.FormatError, match=r"1: 2 bands, 8 to 9 m/z.*block="):
        read(raw)
    assert_array_equal(read(raw, block=1)[0], Y[:2])
    with pytest.raises(xs.FormatError, match="from 0 to 1"):
        read(raw, block=2)


def test_old_spc_swaps_halves_and_counts_by_size():
    rows = [Y + 2**-20, -Y - 2**-14]
    raman = read(old_spc_bytes(rows))
    assert_array_equal(raman, rows)
    assert raman.wavenumber.long_name == "Raman shift"


def test_spc_labels_and_an_unstated_unit():
    raw = spc_bytes(flags=32, types=(0, 0))
    assert "units" not in read(raw).wavelength.attrs
    assert read(raw, units="cm-1").wavenumber.units == "cm-1"
    labelled = read(altered(raw, 218, "30s", b"Wavelength (nm)\0%T"))
    assert (labelled.name, labelled.wavelength.units) == ("transmittance", "nm")
    assert_array_equal(labelled[0], Y / 100)
    assert_array_equal(read(spc_bytes(types=(1, 128)))[0], Y)


def test_omnic_percent_time_and_blanked_bands():
    film = read(omnic_bytes(("film", [50, np.nan, -1.23e34], 1, 16)))
    assert (film.name, film.sample.item()) == ("transmittance", "film")
    assert_array_equal(film[0], [0.5, np.nan, np.nan])
    assert film.time.values[0] == np.datetime64("2000-01-01")


def test_an_omnic_group_keeps_its_order():
    raw = omnic_bytes(("z", Y, 1, 17), ("a", 2 * Y, 1, 17), ("background", Y, 1, 15))
    with pytest.warns(UserWarning, match="mixes the quantities"):
        assert read(raw)["quantity"].values.tolist() == ["absorbance"] * 2 + ["single_beam"]
    group = read(raw, quantity="absorbance")
    assert (group.sample.values.tolist(), group.values[1, 0]) == (["z", "a"], 0.5)
    assert group.time[0] - group.time[1] == np.timedelta64(1, "s")


@pytest.mark.parametrize(
    ("label", "name", "divisor"),
    [("A", "absorbance", 1), ("%T", "transmittance", 100), ("%R", "reflectance", 100)],
)
def test_perkinelmer(label, name, divisor):
    film = read(perkinelmer_bytes(label))
    assert_array_equal(film[0], Y / divisor)
    assert (film.name, film.sample.item(), film.instrument.item()) == (
        name,
        "Jörg's",
        "Spectrum One",
    )
    assert film.time.values[0] == np.datetime64("2006-03-09T09:17:56")
    with pytest.warns(UserWarning, match="steps of 1 "):
        read(perkinelmer_bytes(step=1))


def test_foss_constituents_segments_and_deleted_samples():
    wheat = read(foss_bytes(deleted=[1]))
    assert_array_equal(wheat, [Y, Y + 2])
    assert_array_equal(wheat.wavelength, np.arange(1094, 1105, 2))
    assert_array_equal(wheat.fat, [np.nan, 24.6])
    assert (wheat.sample.values.tolist(), wheat.time_2.values.tolist()) == (["W0", "W2"], [1, 1])
    assert wheat.splice1.values.tolist() == [1098, 1098]


@pytest.mark.parametrize(
    "places",
    [
        [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (2, 1)],
        [(0, 0), (0, 1), (1, 0), (1, 1), (2, 0), (2, 1)],
        [(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1)],
    ],
    ids=["by row", "by column", "snake"],
)
def test_a_wdf_map_is_a_cube_in_any_order_of_scanning(places):
    cube = read(wdf_bytes(places, grid=(3, 2)))
    assert (cube.dims, cube.x.units, cube.laser.item()) == (("y", "x", "wavenumber"), "um", 785)
    assert cube.time.values == np.datetime64("1970-01-02")
    for at, (x, y) in enumerate(places):
        assert_array_equal(cube.sel(x=x, y=y), Y + 10 * x + y)
        assert cube.elapsed.sel(x=x, y=y) == at


def test_an_interrupted_wdf_map_is_flat():
    with pytest.warns(UserWarning, match="3 of 4"):
        flat = read(wdf_bytes([(0, 0), (1, 0), (0, 1)], 4, (2, 2), unit=3))
    assert (flat.dims, flat.x.values.tolist()) == (("sample", "wavelength"), [0, 1, 0])


STATUS = FILES["opus"].rindex(b"DPF")
DAMAGE = {
    "opus points": (opus_bytes(opus_pair(ABSORBANCE, Y, npt=2**31 - 1)), "2147483647 points"),
    "opus axis": (opus_bytes(opus_pair(ABSORBANCE, Y, fxv=np.nan)), "from nan"),
    "opus endless parameter": (altered(FILES["opus"], STATUS + 6, "h", -4), "lacks the parameter"),
    "opus directory": (altered(FILES["opus"], 20, "I", 2**30), "cut short"),
    "opus matches alone": (opus_bytes(opus_pair(MATCH, Y)), "without spectra"),
    "spc points": (altered(FILES["spc"], 4, "I", 2**27), "134217728 points"),
    "spc fewer points": (altered(spc_bytes([np.tile(Y, 50)]), 4, "I", 30), "after its last"),
    "spc subfiles": (altered(FILES["spc"], 24, "I", 2**31), "2147483648 subfiles"),
    "spc old cut": (old_spc_bytes([Y, Y])[:-4], "cut short"),
    "omnic points": (altered(FILES["omnic"], 364, "I", 5), "claims 5 points"),
    "perkinelmer points": (perkinelmer_bytes(count=10**9), "1000000000 points"),
    "perkinelmer image": (b"PEPEDataSet - 4DConst3DInterval".ljust(60, b"\0"), "image"),
    "foss more samples": (altered(FILES["foss"], 2, "H", 60000), "60000 samples"),
    "foss fewer samples": (altered(FILES["foss"], 2, "H", 1), "more than the 1"),
    "foss step": (altered(FILES["foss"], 232, "f", 8), "steps of 8"),
    "foss filters": (altered(FILES["foss"], 202, "H", 2), "filter"),
    "wdf endless block": (altered(FILES["wdf"], 520, "Q", 0), "lacks its list of spectra"),
    "wdf spectra": (altered(FILES["wdf"], 64, "2Q", 2**40, 2**40), "cut short"),
}


@pytest.mark.parametrize("case", DAMAGE)
def test_damage_is_named_with_its_file(case, tmp_path):
    raw, cause = DAMAGE[case]
    (tmp_path / "scan.1").write_bytes(raw)
    with pytest.raises(xs.FormatError, match=rf"scan\.1 .*{cause}"):
        xs.open_spectra(tmp_path / "scan.1")
