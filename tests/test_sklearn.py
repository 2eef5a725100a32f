import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import xspectra as xs
from xspectra.sklearn import Preprocessor

from .support import DATA, library

RECIPE = xs.Recipe().crop(1200, 2400).savgol(7, 2, 1).msc()


@pytest.fixture
def soil():
    return library("simulated")


@estimator_checks.parametrize_with_checks(
    [Preprocessor(xs.Recipe().snv()), Preprocessor(xs.Recipe().autoscale())]
)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:X .* feature names")
@pytest.mark.parametrize(
    "name",
    [
        "check_dataframe_column_names_consistency",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
    ],
)
def test_feature_name_checks(name):
    getattr(estimator_checks, name)("Preprocessor", Preprocessor(xs.Recipe().center()))


@pytest.mark.parametrize("form", ["array", "frame", "text columns", "dataarray"])
def test_every_input_form_gives_the_recipes_result(soil, form):
    frame = soil.to_pandas()
    X = {"array": soil.values, "frame": frame, "text columns": frame.add_prefix("X")}.get(
        form, soil
    )
    preprocessor = Preprocessor(RECIPE, soil.wavelength if form == "array" else None)
    fitted = pickle.loads(pickle.dumps(clone(preprocessor).fit(X[:100])))
    expected = RECIPE.fit(soil[:100]).apply(soil[100:])
    np.testing.assert_allclose(fitted.transform(X[100:]), expected, atol=1e-15)
    table = fitted.set_output(transform="pandas").transform(X[100:])
    np.testing.assert_array_equal(table.columns.astype(float), expected.wavelength)


def test_statistics_come_from_the_training_fold_even_if_the_recipe_was_fitted(soil):
    model = make_pipeline(Preprocessor(soil.spec.msc().spec.recipe), PLSRegression(2))
    folds = cross_validate(model, soil.values, soil.values[:, 9], cv=3, return_estimator=True)
    for fitted, (train, _) in zip(folds["estimator"], KFold(3).split(soil), strict=True):
        np.testing.assert_allclose(fitted[0].recipe_[0].reference, soil[train].mean("sample"))


def test_grid_search_over_recipes(soil):
    recipes = [xs.Recipe().crop(2400, 2500), xs.Recipe().crop(1100, 1150)]
    model = make_pipeline(Preprocessor(RECIPE), PLSRegression(2))
    search = GridSearchCV(model, {"preprocessor__recipe": recipes}, cv=3, error_score="raise")
    assert search.fit(soil, soil.values[:, 1]).best_params_["preprocessor__recipe"] == recipes[1]


def test_mismatched_bands_are_errors(soil):
    fitted = Preprocessor(RECIPE).fit(soil.to_pandas())
    with pytest.raises(ValueError, match="resample"):
        fitted.transform(pd.DataFrame(soil.values, columns=soil.wavelength.values + 1))
    with pytest.raises(ValueError, match="clay"):
        Preprocessor(RECIPE).fit(soil.to_pandas().add_prefix("X").assign(clay=1.0))
    with pytest.raises(ValueError, match="contradicts"):
        Preprocessor(RECIPE, soil.wavelength.values + 1).fit(soil)
    with pytest.raises(ValueError, match=r"recipe_\.apply"):
        fitted.transform(soil.expand_dims("time"))


@pytest.mark.parametrize("recipe", [xs.Recipe(), xs.Recipe().center()], ids=str)
@pytest.mark.parametrize("form", ["dataarray", "frame", "frame and wavelength", "names"])
def test_reordered_bands_are_matched_by_label(soil, recipe, form):
    X = soil if form == "dataarray" else soil.to_pandas()
    if form == "names":
        X = soil.rename(wavelength="band").assign_coords(band=[f"B{n}" for n in range(101)])
    fitted = Preprocessor(recipe, soil.wavelength if "wavelength" in form else None).fit(X)
    reordered = X.iloc[:, ::-1] if isinstance(X, pd.DataFrame) else X[:, ::-1]
    np.testing.assert_array_equal(fitted.transform(reordered), fitted.transform(X))
    np.testing.assert_array_equal(fitted.transform(X), recipe.apply(soil))
    with pytest.raises(ValueError, match=r"band|features"):
        fitted.transform(X.iloc[:, 1:] if isinstance(X, pd.DataFrame) else X[:, 1:])


def test_columns_that_are_no_bands_take_the_given_wavelengths(soil):
    frame = pd.DataFrame(soil.values).add_prefix("V")
    fitted = Preprocessor(RECIPE, soil.wavelength).fit(frame)
    np.testing.assert_allclose(fitted.transform(frame), RECIPE.apply(soil), atol=1e-15)


def test_a_numpy_mask_is_missing():
    masked = np.ma.masked_equal([[1, 2, -9999, 3]], -9999)
    result = Preprocessor(xs.Recipe().snv()).fit_transform(masked)
    np.testing.assert_allclose(result, [[-1, 0, np.nan, 1]])


def test_recorded_joins_reach_the_recipe():
    nm = np.arange(900.0, 1100)
    scans = xs.spectra(
        [1 + (nm <= 1000), 1 + (nm <= 975)], nm, units="nm", coords={"splice1": [1000, 975]}
    )
    fitted = Preprocessor(xs.Recipe().splice_correction()).fit(scans[:1])
    np.testing.assert_allclose(fitted.transform(scans), 1)


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_a_pickle_of_format_1_still_transforms():
    """The file stands for what users have saved: never regenerate it."""
    fitted, values, expected = pickle.loads((DATA / "format1" / "preprocessor.pickle").read_bytes())
    labelled = xs.spectra(values, np.arange(1100.0, 1124, 2), units="nm")
    for X in (values, labelled[:, ::-1], labelled.to_pandas()):
        np.testing.assert_allclose(fitted.transform(X), expected, atol=1e-12)
    assert fitted.get_feature_names_out()[0] == "1104"


def test_a_pickle_holds_no_private_module(soil):
    assert b"xspectra._" not in pickle.dumps(Preprocessor(RECIPE).fit(soil))
