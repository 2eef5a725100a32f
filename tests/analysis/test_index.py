import re

import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.support import REPOSITORY, needs_shared, no_compute
from xspectra._analysis.index import NAMED, OF_FRACTIONS
from xspectra._io.formats.envi.raster import Raster

from .scenes import SCENES

NM = np.arange(400.0, 2401)
LEAVES = xs.spectra(np.random.default_rng(0).uniform(0.05, 0.6, (3, len(NM))), NM, units="nm")


def r(nm):
    return LEAVES.sel(wavelength=nm).values


def difference(first, second):
    return (first - second) / (first + second)


def positions(centres, **coords):
    """A spectrum whose values are its band positions."""
    return xs.spectra(np.array(centres, float), centres, units="nm", coords=coords)


def test_the_nearest_usable_band_where_detectors_overlap():
    spectrum = positions([650, 660, 670, 655, 665, 675], good_band=[1, 1, 1, 1, 0, 1])
    for one in (spectrum, spectrum[::-1]):
        assert [one.spec.band(nm).item() for nm in (656, 666, 665, 684)] == [655, 670, 660, 675]
    assert spectrum.spec.band(656).wavelength == 655


def test_a_band_reaches_as_far_as_its_width_or_spacing_but_not_into_a_gap():
    spectrum = positions([1320, 1330, 1340, 1460, 1470])
    assert spectrum.spec.band(1350).item() == 1340
    with pytest.raises(ValueError, match="no usable band at 1352 nm: the nearest is at 1340 nm"):
        spectrum.spec.band(1352)
    assert spectrum.assign_coords(fwhm=((), 0.015, {"units": "um"})).spec.band(1352).item() == 1340
    with pytest.raises(ValueError, match="26 are marked as bad"):
        xs.tutorial.scene(2, 2).spec.band(1400)


def test_a_band_by_its_name_with_its_own_scale_and_unit():
    attrs = {"scales": (0.1, 0.01), "units": ("K", "%"), "long_name": ("B4", "B8")}
    raster = xr.DataArray(np.full((2, 1, 1), 50, "i2"), {"band": [1, 2]}, ("band", "y", "x"))
    image = raster.assign_attrs(attrs).spec.band("B8")
    assert (image.item(), image.attrs) == (0.5, {"long_name": "B8", "units": "%"})


def test_an_unmarked_band_without_data_is_not_passed_in_silence():
    leaves = LEAVES.where(LEAVES.wavelength != 660)
    with pytest.warns(UserWarning, match="660 has no values"):
        leaves.spec.band(660)
    with pytest.warns(UserWarning, match="ndvi is missing for every spectrum.*R660 = 660 nm"):
        leaves.spec.index("ndvi")


EXPECTED = {
    "NDVI": difference(r(860), r(660)),
    "GNDVI": difference(r(860), r(550)),
    "EVI": 2.5 * (r(860) - r(660)) / (1 + r(860) + 6 * r(660) - 7.5 * r(470)),
    "SAVI": (1 + 0.5) * (r(860) - r(660)) / (0.5 + r(860) + r(660)),
    "NDRE": difference(r(790), r(720)),
    "MTCI": (r(754) - r(709)) / (r(709) - r(681)),
    "MCARI": (0.8 * r(700) - r(670) + 0.2 * r(550)) * (r(700) / r(670)),
    "PRI": difference(r(531), r(570)),
    "SIPI": (r(800) - r(445)) / (r(800) - r(680)),
    "PSRI": (r(678) - r(500)) / r(750),
    "NDWI": difference(r(860), r(1240)),
    "WBI": r(900) / r(970),
    "MSI": r(1600) / r(820),
    "NDNI": difference(np.log10(r(1510)), np.log10(r(1680))),
    "NDLI": difference(np.log10(r(1754)), np.log10(r(1680))),
    "CAI": (r(2000) + r(2200)) / 2 - r(2100),
    "NBR": difference(r(860), r(2200)),
}


@pytest.mark.parametrize(
    "spectra",
    [
        LEAVES,
        (100 * LEAVES).assign_attrs(units="%"),
        LEAVES.spec.convert_axis("cm-1"),
        LEAVES.spec.to_absorbance().spec.to_reflectance().spec.convert_axis("um")[:, ::-1],
    ],
    ids=["fractions", "percent", "wavenumbers", "um"],
)
def test_every_named_index(spectra):
    found = spectra.spec.index(list(NAMED))
    assert set(found) == set(EXPECTED)
    for name, expected in EXPECTED.items():
        np.testing.assert_allclose(found[name], expected, rtol=1e-9, err_msg=name)


def test_the_manual_has_the_formula_of_every_named_index():
    page = (REPOSITORY / "docs" / "imaging.md").read_text("utf-8")
    assert dict(re.findall(r"^\| ([A-Z]+) \| `(.*?)` \|", page, re.MULTILINE)) == NAMED


def test_formulas_follow_the_rules_of_arithmetic_and_name_their_bands():
    found = LEAVES.spec.index("-r500**2 + sqrt(abs(R600.4 − 1)) / log(R700) / 2e1")
    expected = -(r(500) ** 2) + np.sqrt(np.abs(r(600) - 1)) / np.log(r(700)) / 20
    np.testing.assert_allclose(found, expected)
    assert found.bands_used == "R500 = 500 nm, R600.4 = 600 nm, R700 = 700 nm"
    assert list(LEAVES.spec.index(["Ndvi", "R500"])) == ["Ndvi", "index_2"]


@pytest.mark.parametrize(
    "formula", ["1 / R500", "1 / (1 / R500)", "log(R500)", "R600**0", "R500 + 9**9**9"]
)
def test_undefined_results_are_missing(formula):
    assert np.isnan(xs.spectra([0, np.nan], [500, 600], units="nm").spec.index(formula))


def test_counts_do_not_wrap_around():
    counts = xs.spectra(np.array([60_000, 20_000], "u2"), [660, 860], units="nm")
    assert counts.spec.index("ndvi").item() == -0.5


@pytest.mark.parametrize(
    ("spectra", "message"),
    [
        (LEAVES.spec.to_absorbance(), "are absorbance"),
        (LEAVES.rename("Absorbance"), "are absorbance"),
        (LEAVES.spec.snv(), "went through snv"),
        (LEAVES.spec.savgol(5, 2, 1), "went through savgol"),
        (LEAVES * 10_000, "from 0 to 1"),
        ((LEAVES * 10_000).astype("i2").chunk(), "from 0 to 1"),
    ],
)
def test_named_indices_warn_of_what_is_not_reflectance(spectra, message):
    with pytest.warns(UserWarning, match=message):
        spectra.spec.index("evi")
    spectra.spec.index(OF_FRACTIONS["EVI"])  # a formula of one's own may mean just that


def test_smoothing_is_no_reason_to_warn_and_lazy_counts_warn_when_read():
    LEAVES.spec.savgol(5).spec.index("evi")
    lazy = (LEAVES * 100).chunk(sample=1).spec.index("savi")
    with pytest.warns(UserWarning, match="SAVI needs reflectance from 0 to 1"):
        lazy.compute()


def test_broad_bands_do_not_stand_in_for_narrow_ones_in_silence():
    landsat = positions([482, 561, 655, 865, 1609, 2201])
    assert landsat.spec.index("ndvi").bands_used == "R860 = 865 nm, R660 = 655 nm"
    with pytest.warns(UserWarning, match="band at 1609 nm for R1240"):
        landsat.spec.index("ndwi")
    with pytest.raises(ValueError, match="separate bands for R531 and R570"):
        landsat.assign_coords(fwhm=60).spec.index("pri")


@pytest.mark.parametrize("interleave", ["bil", "bip", "bsq"])
def test_several_indices_read_a_file_once_and_only_the_bands_between(
    interleave, tmp_path, monkeypatch
):
    scene = xs.tutorial.scene(6, 8)
    scene.spec.to_envi(tmp_path / "scene.hdr", interleave=interleave)
    cube, windows, read = xs.open_spectra(tmp_path / "scene.hdr", chunks={"y": 3}), [], Raster.read
    monkeypatch.setattr(Raster, "read", lambda *args: windows.append(args[-1]) or read(*args))
    with no_compute():
        found = cube.spec.index(["ndvi", "ndre"])
    np.testing.assert_array_equal(
        found.compute().to_dataarray(), scene.spec.index(["ndvi", "ndre"]).to_dataarray()
    )
    assert [window[2] for window in windows] == [slice(26, 47)] * 2
    np.testing.assert_array_equal(cube.spec.band(1000), scene.sel(wavelength=1000))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("R860 / R2600", "needs R2600. There is no usable band at 2600 nm"),
        ("ndvii", "did you mean NDVI"),
        ("R860 / red", "holds 'red'"),
        ("R860 ^ 2", r"holds 'R860 \^ 2'"),
        ("exp(R860)", r"holds 'exp\(R860\)'"),
        ("R860.real", "holds 'R860.real'"),
        ("R860 + len('text')", "not understood"),
        ("(R860 - R660", "check its brackets"),
        ("", "check its brackets"),
        ("1 + 2", "names no band"),
        ("R860" + " + 1" * 300, "1000 characters"),
        ([], "at least one"),
        (860, "must be a name"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_mistakes_are_named(formula, message):
    with pytest.raises((ValueError, TypeError), match=message):
        LEAVES.spec.index(formula)


def test_an_axis_without_a_unit_is_not_taken_for_nm():
    with pytest.raises(ValueError, match="index needs the unit"):
        xs.spectra([0.1, 0.5], [660, 860]).spec.index("ndvi")


@needs_shared
def test_a_real_enmap_tile():
    cube = xs.open_spectra(SCENES / "enmap_potsdam_tile_96_0.tif")
    red, infrared = (
        cube.values[..., abs(cube.wavelength.values - nm).argmin()] for nm in (660, 860)
    )
    found = cube.spec.index(list(NAMED)).compute()
    np.testing.assert_allclose(found.NDVI, difference(infrared, red), atol=1e-6)
    assert all(one.notnull().mean() > 0.5 for one in found.values())
