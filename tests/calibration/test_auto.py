"""The automatic model and its members, against scikit-learn and against refitting."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.spatial.distance import pdist
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern, PairwiseKernel
from sklearn.model_selection import GroupKFold

import xspectra as xs
from tests.support import SHARED, needs_shared
from xspectra._calibration.models import landmarks, stack
from xspectra._calibration.models.kernel_ridge import NOISES, DecomposedKernel
from xspectra._calibration.models.members import Pretreatment
from xspectra._calibration.models.metrics import damped_components
from xspectra._calibration.models.weighting import _best_mixture
from xspectra._calibration.training import TrainingSet

from .simulate import close, mixtures


def curved(count, seed=0):
    spectra = mixtures(count, 24, seed, noise=0.0005)
    return spectra.assign_coords(fat=np.exp(spectra.fat / 3))


def test_the_gaussian_process_equals_scikit_learns():
    train, new = curved(40), curved(9, 1)
    mean, sd = train.values.mean(axis=0), train.values.std(axis=0, ddof=1)
    points, y = (np.vstack([train, new]) - mean) / sd, train.fat.values
    results = []
    for length in np.median(pdist(points[:40])) * np.array([3, 27]):
        # scikit-learn is given the centred and scaled kernel as a table, and rows as its points.
        kernel = Matern(length, nu=2.5)(points)
        kernel -= kernel[:40].mean(axis=0)
        kernel -= kernel[:, :40].mean(axis=1, keepdims=True)
        kernel = kernel / np.diag(kernel)[:40].mean() + 100
        rows = np.arange(49.0)[:, None]
        for noise in NOISES:
            inverse = np.linalg.inv(kernel[:40, :40] + noise * np.eye(40))
            misfit = (y - y.mean()) @ inverse @ (y - y.mean())
            results.append((40 * np.log(misfit) - np.linalg.slogdet(inverse)[1], noise, kernel))
    _, noise, kernel = min(results, key=lambda result: result[0])
    lookup = PairwiseKernel(metric=lambda a, b, gamma: kernel[int(a[0]), int(b[0])])
    peer = GaussianProcessRegressor(lookup, alpha=noise, optimizer=None).fit(
        rows[:40], y - y.mean()
    )
    model = train.spec.calibrate("fat", "gp")
    close(model.predict(new).fat, peer.predict(rows[40:]) + y.mean(), 1e-6)
    assert (model.components, model.coefficients) == (None, None)


@settings(max_examples=10)
@given(st.integers(0, 99), st.integers(3, 20))
def test_held_out_predictions_equal_refitting_without_the_group(seed, count):
    rng = np.random.default_rng(seed)
    x, groups = rng.normal(size=(20, 8)), rng.permutation(np.arange(20) % count)
    x -= x.mean(axis=0)
    y = x[:, :2] + rng.normal(0, 0.3, (20, 2))
    fit = DecomposedKernel(x @ x.T).fit(y, groups)
    kernel = x @ x.T / np.mean(np.sum(x**2, axis=1)) + 100 + fit.noise * np.eye(20)
    for group in range(count):
        test = groups == group
        duals = np.linalg.solve(kernel[~test][:, ~test], (y - y.mean(axis=0))[~test])
        close(fit.held_out[test], kernel[test][:, ~test] @ duals + y.mean(axis=0), 1e-7)


@pytest.mark.parametrize("count", [4, 30])
def test_streamed_ridge_equals_the_exact_one(count, monkeypatch):
    monkeypatch.setattr(landmarks, "_BATCH_ROWS", 16)
    spectra, groups = curved(60)[:, ::3], np.arange(60) % count
    x, y = spectra.values, spectra.fat.values[:, None]
    axis = spectra.spec.snv().spec.recipe[0]._axis
    training = TrainingSet(x, np.arange(8), np.arange(60), axis, y, groups, groups)
    streamed = landmarks.StreamedLinear(Pretreatment(()), y, x[0])
    (member,) = landmarks.refit_streamed(training, [streamed])
    centred = x - x.mean(axis=0)
    exact = DecomposedKernel(centred @ centred.T).fit(y, groups)
    close(member.model.coefficients, centred.T @ exact.duals, 1e-6)
    # The exact intercept has a wide prior, and the streamed one has none.
    close(member.held_out, exact.held_out, 1e-4)


def test_landmarks_at_every_spectrum_give_the_exact_process(monkeypatch):
    train, new = curved(60), curved(9, 1)
    exact = train.spec.calibrate("fat", "gp")
    monkeypatch.setattr(stack, "MOST_EXACT", 59)
    monkeypatch.setattr(stack, "draw_whole_groups", lambda training, size: training)
    streamed = train.spec.calibrate("fat", "gp")
    close(streamed.predict(new).fat, exact.predict(new).fat, 1e-4)
    close(streamed.cv.predicted, exact.cv.predicted, 1e-3)


def test_the_second_metric_damps_the_first_components():
    x = curved(30).values
    _, sizes, basis = np.linalg.svd(x - x.mean(axis=0), full_matrices=False)
    factors = np.minimum(1, np.sqrt(sizes[10] / sizes))
    expected = (x - x.mean(axis=0)) @ basis.T * factors
    close(pdist(damped_components(x).points(x)), pdist(expected))
    close(pdist(damped_components(np.tile(x, 2)).points(np.tile(x, 2))), pdist(expected) * 2**0.5)


@settings(max_examples=10)
@given(st.integers(0, 99))
def test_weights_minimise_the_error_on_the_simplex(seed):
    rng = np.random.default_rng(seed)
    errors = rng.normal(size=(40, 1)) + rng.normal(size=(40, 5)) * rng.uniform(0.2, 5, 5)
    products = errors.T @ errors / 40
    on_simplex = {"type": "eq", "fun": lambda w: w.sum() - 1}
    peer = minimize(
        lambda w: w @ products @ w,
        np.full(5, 0.2),
        bounds=[(0, 1)] * 5,
        constraints=on_simplex,
        tol=1e-12,
    )
    close(_best_mixture(products), peer.x, 1e-4)


def test_it_beats_pls_on_a_curved_property_and_lists_its_members():
    rng = np.random.default_rng(0)
    shares = rng.random((200, 3))
    values = shares @ np.sin(np.outer([1, 2, 3], np.linspace(0, 3, 24))) + rng.normal(
        0, 0.01, (200, 24)
    )
    spectra = xs.spectra(values, coords={"fat": (shares[:, 0] + shares[:, 1]) ** 4})
    train, new = spectra[:100], spectra[100:]
    model = train.spec.calibrate("fat", "auto")
    assert model.score(new)["rmse"] < 0.3 * train.spec.calibrate("fat").score(new)["rmse"]
    assert "GP of √y (" in repr(model) and "too low" not in repr(model)
    assert "too low" in repr(train[:40].spec.calibrate("fat", "auto"))


@pytest.mark.parametrize("bands", [1, 2, 6, 12])
def test_few_bands_work(bands):
    rng = np.random.default_rng(0)
    x = rng.random((40, bands))
    spectra = xs.spectra(x, np.geomspace(490, 2190, bands), units="nm")
    assert spectra.spec.calibrate(x[:, 0] - 0.5, "auto").score()["r2"] > 0.99


def test_duplicates_and_groups_do_not_flatter_it():
    spectra = curved(40)
    once = spectra.spec.calibrate("fat", "auto")
    twice = spectra.drop_vars("sample")[np.arange(80) % 40].spec.calibrate("fat", "auto")
    close(twice.cv.predicted[40:], once.cv.predicted)
    groups = np.arange(40) // 8
    for options in ({}, {"cv": GroupKFold(5)}):
        folds = spectra.spec.calibrate("fat", "auto", group=groups, **options).cv.fold
        assert folds.values.tolist() == groups.tolist()


def test_a_recipe_that_learns_is_refitted_in_each_fold():
    spectra, test = curved(30), np.arange(30) % 3 == 1
    model = spectra.spec.calibrate("fat", "gp", cv=3, recipes=xs.Recipe().msc())
    without = spectra[~test].spec.msc().spec.calibrate("fat", "gp")
    close(model.cv.predicted[test], without.predict(spectra[test]).fat, 1e-6)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (np.ones((20, 9)), {}, "not all the same"),
        (np.random.default_rng(0).random((20, 9)), {"components": 3}, "leave components out"),
    ],
)
def test_errors(values, options, message):
    with pytest.raises(ValueError, match=message):
        xs.spectra(values).spec.calibrate(np.arange(20), "auto", **options)


@needs_shared
@pytest.mark.parametrize(
    ("name", "y", "most"), [("tecator", "fat", 0.46), ("nirsoil", "CEC", 3.55)]
)
def test_real_errors(name, y, most):
    spectra = xs.open_spectra(SHARED / "data" / "benchmarks" / f"{name}.nc")
    model = spectra[spectra.train == 1].spec.calibrate(y, "auto")
    assert model.score(spectra[spectra.train == 0])["rmse"] < most
