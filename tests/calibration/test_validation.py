"""What goes into a model, and that nothing held out does."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xspectra as xs

from .simulate import as_cube, close, held_out, mixtures, plain_local, sklearn_pls

RECIPES = [xs.Recipe(), xs.Recipe().savgol(5, 2, 1).msc(), xs.Recipe().autoscale()]


def replicated_noise():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(60, 80)).repeat(3, axis=0) + rng.normal(0, 0.01, (180, 80))
    coords = {"noise": rng.normal(size=60).repeat(3), "specimen": np.arange(60).repeat(3)}
    return xs.spectra(values + np.arange(80), coords=coords)


@pytest.mark.parametrize("recipes", [None, RECIPES])
@pytest.mark.parametrize("options", [{}, {"method": "local", "k": 30}], ids=["pls", "local"])
def test_noise_gets_no_skill(recipes, options):
    spectra = replicated_noise()
    model = spectra.spec.calibrate("noise", group="specimen", recipes=recipes, **options)
    assert model.score()["r2"] < 0
    assert model.cv.rmse.min() > spectra.noise.std()
    # Replicates on both sides of a split are the leak that this would show.
    with pytest.warns(UserWarning, match="group='specimen'"):
        assert spectra.spec.calibrate("noise", recipes=recipes, **options).score()["r2"] > 0.9


@pytest.mark.parametrize("lazy", [False, True])
def test_statistics_are_fitted_within_each_fold(lazy, monkeypatch):
    spectra = mixtures(30, 20)
    spectra.fat[4] = np.nan
    known, recipe = spectra.drop_isel(sample=4), xs.Recipe().savgol(5).msc().autoscale()
    folds, expected = np.arange(29) % 3, np.empty(29)
    for fold in range(3):
        ready, test = recipe.fit(known[folds != fold]).apply(known).values, folds == fold
        expected[test] = sklearn_pls(ready[~test], known.fat[~test], 4).predict(ready[test])
    if lazy:
        monkeypatch.setattr("xspectra._calibration.fitting.HELD_BYTES", 0)
        spectra = spectra.chunk(sample=16)
    model = spectra.spec.calibrate("fat", components=4, cv=3, recipes=[recipe.fit(mixtures(9, 20))])
    close(model.cv.predicted, expected)
    assert np.abs(held_out(recipe.apply(known), known.fat, folds, 4) - expected).max() > 1e-4
    close(model.recipe[-1].sd, recipe.fit(known)[-1].sd)
    assert model.cv.sample.values.tolist() == known.sample.values.tolist()


def test_the_lowest_error_wins_and_follows_the_own_steps():
    spectra = mixtures()
    recipes = [xs.Recipe().crop(1000, 1020), xs.Recipe().snv(), xs.Recipe().snv()]
    model = spectra.spec.movav(3).spec.calibrate("fat", recipes=recipes)
    assert model.cv.rmse.dims == ("recipe", "components")
    assert model.cv.recipe.values.tolist() == ["crop(1000.0, 1020.0)", "2: snv()", "3: snv()"]
    assert model.cv.best_recipe == "2: snv()"
    assert model.cv.rmse[0].count() == 5
    alone = spectra.spec.movav(3).spec.snv().spec.calibrate("fat")
    assert model.recipe == alone.recipe
    close(model.cv.rmse[1], alone.cv.rmse)
    close(model.predict(spectra).fat, alone.predict(spectra).fat)


def test_recipes_are_compared_on_the_same_spectra():
    spectra = mixtures(40)
    spectra[3, 5] = -1
    recipes = [xs.Recipe(), xs.Recipe().to_absorbance().convert_axis("cm-1").center()]
    model = spectra.T.spec.calibrate("fat", recipes=recipes, cv=3)
    assert model.cv.left_out == 1
    assert "s3" not in model.cv.sample


def test_local_equals_a_plain_loop():
    spectra, new = mixtures(), mixtures(12, seed=1)
    x, y = spectra.values, spectra.fat.values
    model = spectra.spec.calibrate("fat", "local", k=25, components=(2, 6), cv=3)
    close(model.predict(new).fat, plain_local(x, y, new.values, 25, 2, 6))
    test = np.arange(90) % 3 == 1
    close(model.cv.predicted[test], plain_local(x[~test], y[~test], x[test], 25, 2, 6))
    assert (model.components, model.coefficients, model.vip) == ((2, 6), None, None)
    shifted = (spectra + 1e5).spec.calibrate(y, "local", k=25, components=(2, 6), cv=3)
    close(shifted.predict(new + 1e5).y, model.predict(new).fat, 1e-6)

    new[2, 3], new[5] = np.nan, 0.5
    cube = model.predict(as_cube(new, 3).chunk(y=1)).fat.values.ravel()
    assert np.flatnonzero(np.isnan(cube)).tolist() == [2, 5]
    close(cube, model.predict(new).fat)


def test_local_with_neighbours_that_are_all_alike():
    spectra = mixtures(5).isel(sample=np.arange(5).repeat(8)).drop_vars("sample")
    with pytest.warns(UserWarning, match="40 spectra are identical.*group="):
        model = spectra.spec.calibrate("fat", "local", k=6, components=(2, 3))
    close(model.predict(spectra).fat, spectra.fat)


def test_labelled_values_are_matched_by_label():
    spectra = mixtures(30)
    expected = spectra.spec.calibrate("fat").coefficients
    for y in (spectra.fat[::-1], spectra.fat.to_series()[::-1], spectra.fat.to_pandas().to_frame()):
        model = spectra.drop_vars("fat").spec.calibrate(y)
        close(model.coefficients, expected)
        assert "fat" in model.predict(spectra).data_vars
    with pytest.raises(ValueError, match="label"):
        spectra.spec.calibrate(pd.Series(spectra.fat.values, [f"t{n}" for n in range(30)]))


def test_spectra_without_a_value_or_a_band_are_left_out_and_counted():
    spectra = mixtures(40).assign_coords(observed=("sample", np.arange(40)))
    spectra[:, 7], spectra[3, 20] = np.nan, np.inf
    y = [None, np.inf, *spectra.fat.values[2:]]
    model = spectra.spec.calibrate(y)
    expected = spectra.drop_isel(sample=[0, 1, 3], wavelength=7).spec.calibrate("fat")
    close(model.coefficients.dropna("wavelength"), expected.coefficients)
    close(model.cv.rmse, expected.cv.rmse)
    assert "37 used, 3 left out" in repr(model)
    assert model.cv.source_observed[:2].values.tolist() == [2, 4]
    spectra[:25, 9] = np.nan
    with pytest.warns(UserWarning, match="25 of the 40 spectra .* lack some band"):
        spectra.spec.calibrate("fat")


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ("clay", {}, "not a coordinate.*fat"),
        ("FAT", {}, "did you mean 'fat'"),
        ("sample", {}, "text.*'s0'.*to_numeric"),
        (["1.5"] * 29 + ["<0.1"], {}, "'<0.1'"),
        (np.arange(30).astype("M8[D]"), {}, "must be numbers"),
        (["fat", "fat"], {}, "one property"),
        (np.full(30, 0.1), {}, "constant"),
        (np.full(30, np.nan), {}, "only 0"),
        ([1, 2, 3] + [None] * 27, {}, "only 3"),
        ([1, 2, 3, 4, 5] + [None] * 25, {}, "cv='loo'"),
        (np.arange(29), {}, "one value per spectrum"),
        ("fat", {"group": np.zeros(30)}, "more groups"),
        ("fat", {"group": "site"}, "group='site'"),
        ("fat", {"method": "pcr"}, "method"),
        ("fat", {"cv": 1}, "cv"),
        ("fat", {"cv": "all"}, "cv"),
        ("fat", {"components": 0}, "components"),
        ("fat", {"components": (2, 3)}, "components"),
        ("fat", {"components": 27}, "at most 26"),
        ("fat", {"max_components": 2.5}, "max_components"),
        ("fat", {"method": "local"}, "k=100 exceeds the 30"),
        ("fat", {"method": "local", "k": 9, "components": (5, 2)}, "swap"),
        ("fat", {"method": "local", "k": 9, "components": (5, 9)}, "at most 8"),
        ("fat", {"recipes": []}, "recipes"),
        ("fat", {"recipes": ["snv"]}, "recipes"),
    ],
)
def test_errors_name_the_way_out(y, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mixtures(30).spec.calibrate(y, **options)


def test_equal_spectra_are_refused():
    with pytest.raises(ValueError, match="all the same"):
        xr.full_like(mixtures(30), 0.1).spec.calibrate("fat")


def test_a_lazy_library_that_is_read_only_after_its_recipe_keeps_its_rows(monkeypatch):
    spectra = mixtures()
    spectra[3] = np.nan
    recipe = xs.Recipe().msc().binning(size=4)
    expected = spectra.spec.calibrate("fat", recipes=recipe).cv.predicted
    monkeypatch.setattr("xspectra._calibration.fitting.HELD_BYTES", 0)
    found = spectra.chunk(sample=30).spec.calibrate("fat", recipes=recipe, cv=10).cv.predicted
    np.testing.assert_allclose(found, expected)
