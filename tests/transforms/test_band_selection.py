"""select_bands and epo, against plain readings of their papers."""

import numpy as np
import pytest
import xarray as xr
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

import xspectra as xs
from tests.calibration.simulate import as_cube, close, held_out, mixtures
from xspectra.sklearn import Preprocessor


def partly_noise(count, seed=0):
    spectra = mixtures(count, 24, seed)
    spectra[:, 18:] += np.random.default_rng(seed).normal(0, 0.2, (count, 6))
    return spectra


RAW = partly_noise(40)


@pytest.mark.parametrize("count", [30, 300])
def test_intervals_equal_a_forward_search_with_scikit_learn(count):
    spectra = partly_noise(count)[:, ::3]
    x, y, folds = spectra.values, spectra.fat.values, np.arange(count) % 10

    def error(bands):
        predictions = (held_out(x[:, bands], y, folds, n + 1) for n in range(len(bands)))
        return min(np.sum((predicted - y) ** 2) for predicted in predictions)

    chosen, lowest, remaining = [], np.inf, [[0, 1, 2], [3, 4, 5], [6, 7]]
    while remaining and (best := min((error(chosen + one), one) for one in remaining))[0] < lowest:
        lowest, chosen = best[0], chosen + best[1]
        remaining.remove(best[1])
    result = spectra.spec.select_bands("fat", count=3)
    assert result.spec.recipe[-1].bands.tolist() == chosen
    xr.testing.assert_equal(result, spectra[:, sorted(chosen)])


def test_covsel_equals_its_definition():
    x, y, chosen = RAW.values - RAW.values.mean(axis=0), RAW.fat.values - RAW.fat.values.mean(), []
    for _ in range(6):
        projector = np.eye(40) - (x[:, chosen] @ np.linalg.pinv(x[:, chosen]) if chosen else 0)
        chosen.append(int(np.argmax(((projector @ x).T @ (projector @ y)) ** 2)))
    result = RAW.spec.select_bands(RAW.fat.values, method="covsel", count=6)
    assert result.spec.recipe[-1].bands.tolist() == chosen


def test_it_keeps_the_rules_of_a_transform():
    spectra = RAW.assign_attrs(units="1", owner="lab").astype("f4")
    spectra[:, 3], spectra[5, 7] = np.nan, np.nan
    expected = spectra.drop_isel(sample=5, wavelength=3).spec.select_bands("fat", count=4)
    cube = as_cube(spectra, 5).assign_coords(fat=(("y", "x"), RAW.fat.values.reshape(5, 8)))
    lazy = (
        cube.transpose("wavelength", ...).chunk(y=2, wavelength=9).spec.select_bands("fat", count=4)
    )
    assert lazy.chunks and lazy.dims[0] == "wavelength" and lazy.dtype == "f4"
    xr.testing.assert_equal(lazy.wavelength, expected.wavelength)
    assert (expected.units, expected.owner) == ("1", "lab")
    recipe = xs.Recipe.from_json(expected.spec.recipe.to_json())
    assert recipe == expected.spec.recipe
    close(recipe.apply(spectra[:, ::-1]), spectra.sel(wavelength=expected.wavelength))


@pytest.mark.parametrize("method", ["intervals", "covsel"])
def test_bands_are_chosen_again_in_each_fold(method):
    recipe, test = xs.Recipe().snv().select_bands(method=method, count=4), np.arange(40) % 3 == 2
    model = RAW.spec.calibrate("fat", components=2, cv=3, recipes=recipe)
    without = RAW[~test].spec.calibrate("fat", components=2, cv=3, recipes=recipe)
    close(model.cv.predicted[test], without.predict(RAW[test]).fat)


def test_choosing_on_all_samples_finds_skill_in_noise_and_is_reported():
    rng = np.random.default_rng(0)
    noise = xs.spectra(rng.normal(size=(40, 300)), coords={"y1": rng.normal(size=40)})
    honest = noise.spec.calibrate("y1", recipes=xs.Recipe().select_bands(method="covsel"))
    chosen = noise.spec.select_bands("y1", method="covsel")
    for spectra, y in ((chosen, "y1"), (chosen[:30], noise.y1.values[:30])):
        with pytest.warns(UserWarning, match="chosen on the same y"):
            assert spectra.spec.calibrate(y).score()["r2"] > 0.7 > 0 > honest.score()["r2"]
    chosen.spec.calibrate(rng.normal(size=40))


def test_classes_and_pipelines_give_it_their_y():
    recipe, labels = xs.Recipe().select_bands(count=4), np.where(RAW.fat > 5, "rich", "lean")
    assert RAW.spec.classify(labels, recipes=recipe).recipe[0].bands.max() < 18
    pipeline = make_pipeline(Preprocessor(recipe), Ridge()).fit(RAW, RAW.fat.values)
    close(pipeline[0].recipe_[0].bands, RAW.spec.select_bands("fat", count=4).spec.recipe[0].bands)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "needs y"),
        ({"y": np.ones(40)}, "differs"),
        ({"y": "fat", "count": 25}, "exceeds the 24 bands"),
        ({"y": "fat", "method": "cars"}, "method must be"),
    ],
)
def test_errors(arguments, message):
    with pytest.raises(ValueError, match=message):
        RAW.spec.select_bands(**arguments)


def moistened(spectra, seed):
    water = np.exp(-(((spectra.wavelength.values - [[1030], [1070]]) / 12) ** 2))
    return spectra + np.random.default_rng(seed).uniform(0, 0.2, (len(spectra), 2)) @ water


def test_epo_equals_its_definition_and_lets_a_dry_model_predict_moist_samples():
    dry, new = mixtures(60, 40, noise=1e-4), mixtures(30, 40, seed=1, noise=1e-4)
    twice = dry[np.arange(10).repeat(2)]
    moist = moistened(twice, 0)
    basis = np.linalg.svd(moist.values - twice.values)[2][:2]
    recipe = xs.Recipe().epo(moist[::-1, ::-1], dry)
    close(recipe.apply(new), new.values - new.values @ basis.T @ basis)
    field, model = moistened(new, 1), dry.spec.calibrate("fat", recipes=recipe)
    close(model.predict(field).fat, model.predict(new).fat, 1e-6)
    assert dry.spec.calibrate("fat").score(field)["rmse"] > 5 * model.score(field)["rmse"]
    with pytest.raises(ValueError, match="more than the 2"):
        dry.spec.epo(moist, dry, components=3)
    with pytest.warns(UserWarning, match=r"snv\(\), which (perturbed|clean) did not"):
        dry.spec.snv().spec.epo(moist, dry)
