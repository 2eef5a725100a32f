import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from xarray.testing import assert_identical

import xspectra as xs
from tests.support import DATA, library, no_compute


@pytest.fixture
def soil():
    spectra = library("simulated")
    spectra.wavelength.attrs["units"] = "nm"
    return spectra


def chain(spectra):
    smooth = spectra.spec.savgol(11, 2, deriv=1)
    return smooth.sel(wavelength=slice(1300, 2200)).spec.snv().spec.msc().spec.autoscale()


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_fused_equals_chained(soil, dtype):
    soil = soil.astype(dtype)
    recipe = xs.Recipe().savgol(11, 2, deriv=1).snv().msc().binning(size=3).center()
    chained = soil.spec.savgol(11, 2, 1).spec.snv().spec.msc().spec.binning(size=3).spec.center()
    assert_identical(recipe.apply(soil), chained)
    assert recipe.fit(soil) == chained.spec.recipe != recipe


@pytest.mark.parametrize("suffix", ["netcdf", "zarr"])
def test_replay_from_a_file_with_a_sel_between_steps(soil, tmp_path, suffix):
    expected = chain(soil)
    getattr(expected.spec, f"to_{suffix}")(tmp_path / "saved")
    recipe = xs.open_spectra(tmp_path / "saved").spec.recipe
    assert_identical(recipe.apply(soil), expected)
    with no_compute():
        lazy = recipe.apply(soil[:7].chunk(sample=2))
    assert_identical(lazy.compute(), expected[:7])


@pytest.mark.parametrize("units", ["um", "cm-1"])
def test_apply_selects_bands_and_converts_units(soil, units):
    expected = chain(soil[:, 5:-5])
    result = expected.spec.recipe.apply(soil[:, ::-1].spec.convert_axis(units))
    np.testing.assert_array_equal(result, expected)
    np.testing.assert_array_equal(result.wavelength, expected.wavelength)
    assert result.wavelength.units == "nm"


def test_another_axis_is_told_to_resample(soil):
    recipe = chain(soil).spec.recipe
    other = soil.assign_coords(wavelength=soil.wavelength + 1)
    with pytest.raises(ValueError, match=r"no band at 1240.*resample"):
        recipe.apply(other)
    unlabelled = xs.Recipe().snv().fit(xs.spectra(soil.values[:, :50]))
    with pytest.raises(ValueError, match="no wavelength coordinate"):
        unlabelled.apply(xs.spectra(soil.values))


def test_repeated_wavelengths_replay_in_order():
    spectra = xs.spectra([1.0, 2.0, 4.0, 8.0, 16.0], [1, 2, 3, 3, 4])
    expected = spectra[1:].spec.snv()
    assert_identical(expected.spec.recipe.apply(spectra), expected)


def test_a_new_fit_relearns_statistics_but_keeps_what_was_given(soil):
    refitted = xs.Recipe().msc(soil[0]).center().fit(soil[:50]).fit(soil[50:])
    np.testing.assert_array_equal(refitted[0].reference, soil[0])
    np.testing.assert_allclose(refitted[1].mean, soil[50:].spec.msc(soil[0]).mean("sample"))


def test_recipes_are_immutable_sequences(soil):
    base = xs.Recipe().snv()
    fitted = base.msc().fit(soil)
    assert (len(base), [step.name for step in fitted]) == (1, ["snv", "msc"])
    assert fitted[:1] == base.fit(soil) == xs.Recipe([fitted[0]])
    assert len({base, xs.Recipe().snv()}) == 1
    with pytest.raises(AttributeError):
        fitted[1].reference = None
    with pytest.raises(ValueError, match="read-only"):
        fitted[1].reference[0] = 0
    assert repr(fitted).endswith(
        "2. msc(reference=<101 values>), fitted on 101 bands, 1100 to 2500 nm"
    )


def test_history_is_appended(soil):
    result = soil.assign_attrs(history="scanned").spec.snv().spec.diff()
    assert result.history.splitlines() == [
        "scanned",
        "xspectra: snv()",
        "xspectra: diff(order=1, lag=1, gaps='split')",
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 4}, "version 4.*Upgrade"),
        ({"version": "1"}, "damaged"),
        ({"format": "other"}, "not an xspectra recipe"),
        ({"steps": [{"step": "eval"}]}, "no step 'eval'"),
        ({"steps": [{"step": "movav", "window": 3}]}, "edges"),
        ({"steps": [{"step": "snv", "power": 2}]}, "power"),
        ({"steps": [{"step": "detrend", "order": -1, "snv": True}]}, "order"),
        ({"steps": [{}]}, "lacks 'step'"),
        ({"steps": 3}, "cannot be read"),
    ],
)
def test_unreadable_json_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        xs.Recipe.from_json(json.dumps(json.loads(xs.Recipe().to_json()) | change))


@pytest.mark.parametrize(
    "step",
    [
        {"step": "msc", "reference": [1, 2, 4]},
        {"step": "center", "mean": [1, 2]},
        {"step": "emsc", "reference": list(range(101)), "interferents": [[1, 2]]},
    ],
)
def test_an_edited_recipe_cannot_make_a_kernel_read_out_of_bounds(soil, step):
    document = json.loads(xs.Recipe().snv().fit(soil).to_json())
    document["steps"][0] |= step
    with pytest.raises(ValueError, match="the spectra have 101"):
        xs.Recipe.from_json(json.dumps(document)).apply(soil)


def test_format_1_still_opens_and_replays(soil):
    """These files stand for what users have saved: never regenerate them."""
    saved = xs.open_spectra(DATA / "format1" / "preprocessed.nc")
    recipe = xs.Recipe.from_json((DATA / "format1" / "recipe.json").read_text())
    assert saved.spec.recipe == recipe
    assert saved["Ca++ (%) / dry"].values.tolist() == [1.5, 2.5, 3.5]
    assert saved.sample.values.tolist() == ["007", "Grün", "105/78G"]
    xr.testing.assert_allclose(recipe.apply(soil[:3]).variable, saved.variable, atol=1e-9)


def test_format_2_still_opens_and_replays(soil):
    """These files stand for what users have saved: never regenerate them."""
    saved = xs.open_spectra(DATA / "format2" / "preprocessed.nc")
    recipe = xs.Recipe.from_json((DATA / "format2" / "recipe.json").read_text())
    assert saved.spec.recipe == recipe
    assert [step.name for step in recipe][:3] == ["drop_overlaps", "despike", "splice_correction"]
    xr.testing.assert_allclose(recipe.apply(soil[:3]).variable, saved.variable, atol=1e-9)
    named = xs.Recipe.from_json((DATA / "format2" / "named_bands.json").read_text())
    reordered = xr.DataArray([5.0, 5.0], {"band": ["B8", "B4"]})
    assert named.apply(reordered).values.tolist() == [3, 1]


@pytest.mark.parametrize(
    ("recipe", "needed"),
    [
        (xs.Recipe().crop(1200, 2400).snv(), (1212, 2388)),
        (xs.Recipe().to_reflectance().savgol(5).center().crop(1300, 2000).msc(), (1282, 2024)),
        (xs.Recipe().diff(1, 3).drop_bands((None, 1500), (2000, None)), (1464, 1996)),
        (xs.Recipe().binning(size=4).crop(1500, 2000), (1492, 1982)),
        (xs.Recipe().resample([1500, 1800], "linear"), (1492, 1800)),
        (xs.Recipe().snv().crop(1200, 2400), (1100, 2500)),
    ],
    ids=str,
)
def test_a_recipe_needs_just_the_bands_that_it_uses(soil, recipe, needed):
    fitted = recipe.fit(soil)
    enough = soil.sel(wavelength=slice(*needed))
    assert_identical(fitted.apply(enough), fitted.apply(soil))
    for too_few in (enough[:, 1:], enough[:, :-1]):
        with pytest.raises(ValueError, match=r"no band at.*resample\(recipe\)"):
            fitted.apply(too_few)


def test_needed_bands_that_resampling_made_up_are_named(soil, tmp_path):
    sensor = soil.spec.drop_bands((1800, 1950))
    sensor.spec.to_netcdf(tmp_path / "a.nc")
    whole, without = (
        xs.Recipe().drop_bands(dropped).snv().fit(soil) for dropped in [(1400, 1450), (1790, 1960)]
    )
    for on_its_axis in (
        lambda recipe: sensor.spec.resample(recipe),
        lambda recipe: xs.open_spectra(tmp_path / "a.nc", resample=recipe),
    ):
        with pytest.warns(UserWarning, match=r"not measured \(11 bands, 1800 to 1940 nm"):
            whole.apply(on_its_axis(whole))
        xr.testing.assert_allclose(without.apply(on_its_axis(without)), without.apply(soil))


def test_resampling_to_a_recipe_goes_to_the_axis_it_starts_from(soil):
    recipe = soil.spec.crop(1200, 2400).spec.savgol(5).spec.recipe
    np.testing.assert_array_equal(recipe.axis, soil.wavelength)
    other = soil.spec.resample(np.arange(1150, 2450, 3.0)).spec.convert_axis("um")
    result = recipe.apply(other.spec.resample(recipe))
    np.testing.assert_allclose(result, recipe.apply(soil), atol=1e-4)
    assert xs.Recipe().axis is None and xs.Recipe().snv().axis is None
    with pytest.raises(ValueError, match="fit it first"):
        soil.spec.resample(xs.Recipe().snv())


def test_named_bands_match_by_name():
    named = xr.DataArray(
        [[1.0, 10, 100], [3, 30, 300]], {"band": ["B2", "B3", "B4"]}, ("s", "band")
    )
    fitted = xs.Recipe.from_json(xs.Recipe().center().diff().fit(named).to_json())
    assert_identical(fitted.apply(named[:, ::-1]), fitted.apply(named))
    assert fitted.axis.values.tolist() == ["B2", "B3", "B4"]
    with pytest.raises(ValueError, match="no band at 'B3'"):
        fitted.apply(named.assign_coords(band=["B2", "B8", "B4"]))


def test_unlabelled_bands_are_taken_in_order_with_a_warning(soil):
    fitted = xs.Recipe().crop(1200, 2400).msc().fit(soil)
    with pytest.warns(UserWarning, match="no labels"):
        result = fitted.apply(xs.spectra(soil.values))
    np.testing.assert_array_equal(result, fitted.apply(soil))


def test_a_recipe_is_one_line_in_a_table_and_a_table_in_a_notebook(soil):
    curves = xs.spectra(np.eye(2), [1200, 1300], coords={"sample": ["<b>", "a"]})
    recipe = xs.Recipe().savgol(11, 2, deriv=1).drop_bands((1350, 1450)).msc().fit(soil)
    assert str(recipe) == "savgol(11, deriv=1) → drop_bands((1350.0, 1450.0)) → msc()"
    _, row = pd.DataFrame({"recipe": [recipe]}).to_string().splitlines()
    assert "savgol(" in row and "fitted on" not in row  # pandas 2 lists the steps itself
    page = recipe.resample_response(curves)._repr_html_()
    assert "101 bands, 1100 to 2500 nm" in page and "&lt;b&gt;" in page


def test_a_recipe_of_band_numbers_replays_on_the_raster_that_it_came_from():
    raster = xr.DataArray([[1.0, 2, 4], [2, 3, 9]], {"band": [1, 2, 3]}, ("x", "band"))
    recipe = raster.spec.diff().spec.center().spec.recipe
    described = raster.assign_attrs(long_name=("400 nm", "500 nm", "600 nm"))
    np.testing.assert_array_equal(recipe.apply(described), [[0, -2], [0, 2]])
    named = xr.DataArray(np.ones(4), {"band": list("abcd")})
    with pytest.raises(ValueError, match="no wavelength coordinate"):
        xs.spectra(np.ones(3)).spec.diff().spec.recipe.apply(named)


def test_version_3_replays_and_keeps_its_notes():
    saved = json.loads((DATA / "format3" / "recipes.json").read_text())
    spectra = xs.spectra(saved["spectra"], saved["wavelength"], units="nm")
    for case in saved["cases"]:
        recipe = xs.Recipe.from_json(case["recipe"])
        assert json.loads(recipe.to_json())["steps"] == json.loads(case["recipe"])["steps"]
        result = recipe.apply(spectra.where(spectra != -1))
        np.testing.assert_allclose(result.fillna(-1), case["values"], atol=1e-12)
