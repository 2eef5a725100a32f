"""PLS and its cross-validation, against scikit-learn and R's pls."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xspectra as xs
from tests.support import SHARED, library, needs_shared
from xspectra._calibration import cross_products, training

from .simulate import as_cube, close, held_out, mixtures, sklearn_pls


@needs_shared
@pytest.mark.parametrize("number", [0, 1])
def test_nirsoil_matches_r(number):
    case = json.loads((SHARED / "reference" / "nirsoil_calibration.json").read_text())[number]
    soil = library("nirsoil")
    soil = soil[soil[case["y"]].notnull()]
    train, test = soil[soil.train == 1].spec.savgol(*case["savgol"]), soil[soil.train != 1]
    model = train.spec.calibrate(case["y"], components=case["components"], cv=case["cv"])
    np.testing.assert_allclose(model.cv.rmse, case["rmse_cv"], rtol=1e-7)
    close(model.coefficients, case["coefficients"], 1e-7)
    close(model.predict(test)[case["y"]], case["predicted"], 1e-7)

    components = tuple(case["local_components"])
    local = train.spec.calibrate(case["y"], "local", k=case["k"], components=components)
    differences = local.predict(test)[case["y"]].values - case["local_predicted"]
    assert np.mean(np.abs(differences) < 1e-6) >= 0.97


@pytest.mark.parametrize(
    ("count", "bands", "cv"),
    [(200, 12, 4), (60, 40, 10), (24, 100, 6), (30, 20, "loo"), (15, 40, "loo")],
    ids=["large folds", "small folds", "wide", "loo", "wide loo"],
)
@pytest.mark.parametrize(("dtype", "offset"), [("f8", 0), ("f4", 0), ("f8", 1e6), ("f4", 100)])
def test_equals_scikit_learn(count, bands, cv, dtype, offset):
    spectra = (mixtures(count, bands) + offset).astype(dtype)
    y = spectra.fat.values + offset
    model, peer = spectra.spec.calibrate(y, components=8, cv=cv), sklearn_pls(spectra, y, 8)
    close(model.coefficients, peer.coef_[0], 1e-7)
    folds = np.arange(count) % (count if cv == "loo" else cv)
    close(model.cv.predicted - offset, held_out(spectra, y, folds, 8) - offset, 1e-7)
    rmse = np.sqrt(np.mean((held_out(spectra, y, folds, 2) - y) ** 2))
    close(model.cv.rmse.sel(components=2), rmse, 1e-7)
    result, expected = model.predict(spectra).y, peer.predict(spectra.values.astype(float))
    assert result.dtype == dtype
    close(result - offset, expected - offset, 1e-7 if dtype == "f8" else 1e-6)
    close(spectra.values @ model.coefficients.values + model.intercept, expected)


@settings(max_examples=15)
@given(st.integers(12, 60), st.integers(3, 30), st.integers(2, 6), st.integers(0, 99))
def test_any_shape_and_groups(count, bands, cv, seed):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=(count, bands)), rng.normal(size=count)
    groups = rng.permutation(np.minimum(np.arange(count), 2 * count // 3))  # one is large
    model = xs.spectra(x).spec.calibrate(y, components=2, cv=cv, group=groups)
    order = list(dict.fromkeys(groups))
    folds = np.array([order.index(group) % cv for group in groups])
    np.testing.assert_array_equal(model.cv.fold, folds)
    close(model.cv.predicted, held_out(x, y, folds, 2))


def test_components_are_the_fewest_within_two_percent():
    model = mixtures().spec.calibrate("fat")
    rmse = model.cv.rmse.values
    assert model.cv.components.values.tolist() == list(range(1, 21))
    assert rmse[model.components - 1] <= 1.02 * rmse.min() < rmse[: model.components - 1].min()
    assert len(mixtures().spec.calibrate("fat", max_components=3).cv.rmse) == 3
    assert mixtures().spec.calibrate("fat", components=25).components == 25


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("count", [20, 400])
def test_components_stop_at_the_rank(dtype, count):
    rng = np.random.default_rng(0)
    shares = rng.random((count, 3))
    spectra = xs.spectra((shares @ rng.random((3, 30))).astype(dtype))
    model = spectra.spec.calibrate(shares[:, 0])
    assert model.components == len(model.cv.rmse) == 3
    assert model.score()["rmse"] < 1e-6
    spectra[0, 5] += 0.01
    assert np.flatnonzero(model.predict(spectra).outlier).tolist() == [0]
    with pytest.raises(ValueError, match="at most 3"):
        spectra[1:].spec.calibrate(shares[1:, 0], components=4)


def test_components_go_on_after_the_property_is_explained():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(3000, 30))
    y = x @ rng.normal(size=30) + rng.normal(size=3000)
    model = xs.spectra(x).spec.calibrate(y, components=25)
    close(model.coefficients, np.linalg.lstsq(x - x.mean(axis=0), y - y.mean())[0])


def test_vip_t2_and_q_follow_their_definitions():
    spectra, new = mixtures(), mixtures(20, seed=1)
    model, peer = spectra.spec.calibrate("fat", components=5), sklearn_pls(spectra, spectra.fat, 5)
    explained = peer.y_loadings_[0] ** 2 * np.sum(peer.x_scores_**2, axis=0)
    close(model.vip, np.sqrt(40 * peer.x_weights_**2 @ explained / explained.sum()))
    result, scores = model.predict(new), peer.transform(new.values)
    close(result.t2, np.sum(scores**2 / peer.x_scores_.var(axis=0, ddof=1), axis=1))
    close(result.q, np.sum((new.values - peer.inverse_transform(scores)) ** 2, axis=1))


@pytest.mark.parametrize("cv", [4, 40, "loo"])
@pytest.mark.parametrize("one_pass", [True, False])
def test_lazy_cubes_give_the_same_model(monkeypatch, cv, one_pass):
    spectra = mixtures(120, 12)
    spectra[7, 3], spectra[:, 5] = np.nan, np.nan
    y = np.where(np.arange(120) % 11, spectra.fat, np.nan)
    expected = spectra.spec.calibrate(y, cv=cv)
    monkeypatch.setattr(training, "HELD_BYTES", 0)
    monkeypatch.setattr(training, "_BATCH_ROWS", 50)
    if not one_pass:
        monkeypatch.setattr(cross_products, "_LAZY_FOLD_BYTES", 1)
    cube = as_cube(spectra, 10).transpose("wavelength", ...).chunk(y=6, x=7)
    model = cube.spec.calibrate(y.reshape(10, 12), cv=cv)
    close(model.coefficients, expected.coefficients)
    close(model.cv.rmse, expected.cv.rmse)
    close(model.cv.predicted, expected.cv.predicted)
    assert model.cv.left_out == 12
    assert (model.cv.y[0], model.cv.x[0]) == (100, 10)
    np.testing.assert_array_equal(model.predict(cube).t2.isnull().sum(), 1)


def test_a_cluster_gives_the_same_model_and_predictions(monkeypatch):
    from distributed import Client

    spectra = mixtures(120, 12)
    expected = spectra.spec.calibrate("fat", cv=4, recipes=[xs.Recipe().snv()])
    monkeypatch.setattr(training, "HELD_BYTES", 0)
    with Client(
        processes=False, n_workers=2, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ):
        lazy = spectra.chunk(sample=25)
        model = lazy.spec.snv().spec.calibrate("fat", cv=4)
        close(model.predict(lazy).fat, expected.predict(spectra).fat)
    close(model.cv.rmse, expected.cv.rmse[0])
