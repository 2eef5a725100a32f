"""Classifiers, against scikit-learn and the ddsimca package."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2
from sklearn import metrics
from sklearn.cross_decomposition import PLSRegression
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import xspectra as xs
from tests.support import SHARED, needs_shared

from .simulate import as_cube, close, mixtures

NAMES = np.array(["lean", "mid", "rich"])


def graded(count, seed):
    spectra = mixtures(count, 20, seed, noise=0.0005)
    return spectra.assign_coords(grade=("sample", NAMES[np.digitize(spectra.fat, [2.5, 6])]))


RAW, NEW = graded(90, 0), graded(60, 1)


def peer(train, components, new):
    indicators = train.grade.values[:, None] == NAMES
    pls = PLSRegression(components, scale=False, tol=1e-24, max_iter=9999)
    pls.fit(train.values, indicators.astype(float))
    lda = LinearDiscriminantAnalysis().fit(pls.transform(train.values), train.grade.values)
    scores = lda.decision_function(pls.transform(new.values))
    # scikit-learn's releases differ in whether they divide the scatter by n or by n − classes.
    return lda.predict(pls.transform(new.values)), scores, pls, lda


def test_plsda_equals_pls_and_lda_in_scikit_learn():
    model = RAW.spec.classify("grade", components=5, cv=3)
    result, (labels, _, pls, lda) = model.predict(NEW), peer(RAW, 5, NEW)
    assert (
        result.label.values.tolist() == labels.tolist() == model.classes[result["index"]].tolist()
    )
    scores, own = pls.transform(NEW.values), pls.transform(RAW.values)
    close(model.distances(NEW).t2, np.sum(scores**2 / own.var(axis=0, ddof=1), axis=1), 1e-6)
    residuals = own - lda.means_[np.searchsorted(NAMES, RAW.grade)]
    precision = np.linalg.inv(residuals.T @ residuals / (90 - 3))
    offsets = scores[:, None] - lda.means_
    odds = lda.priors_ * np.exp(-np.einsum("nci,ij,ncj->nc", offsets, precision, offsets) / 2)
    close(result.probability, odds / odds.sum(axis=1, keepdims=True), 1e-6)
    for fold in range(3):
        test = model.cv.fold.values == fold
        assert (
            model.cv.predicted[test].values.tolist() == peer(RAW[~test], 5, RAW[test])[0].tolist()
        )


def test_the_default_is_the_fewest_components_with_the_least_error():
    model = RAW.spec.classify("grade")
    assert model.components == int(model.cv.error.idxmin())
    assert model.score()["accuracy"] == pytest.approx(1 - float(model.cv.error.min()))


def test_folds_are_stratified_and_keep_groups_whole():
    folds = RAW.spec.classify("grade", cv=5).cv.fold.values
    counts = pd.crosstab(RAW.grade.values, folds)
    assert (counts.max(axis=1) - counts.min(axis=1) <= 1).all()
    scans = RAW.sortby("grade")
    folds = scans.spec.classify("grade", cv=5, group=np.arange(90) // 3).cv.fold.values
    assert (folds.reshape(30, 3) == folds[::3, None]).all()
    assert (pd.crosstab(scans.grade.values, folds) > 0).all(axis=None)


@pytest.mark.parametrize("method", ["plsda", "auto"])
def test_scores_and_the_confusion_matrix_equal_scikit_learns(method):
    model = RAW.spec.classify("grade", method)
    result = model.predict(NEW)
    pair = NEW.grade.values, result.label.values.astype(str)
    figures = (metrics.accuracy_score, metrics.balanced_accuracy_score, metrics.cohen_kappa_score)
    close(model.score(NEW), [60, *(figure(*pair) for figure in figures)])
    close(model.confusion(NEW), metrics.confusion_matrix(*pair))
    close(result.probability.sum("class"), np.ones(60))
    # The probability of the chosen class is about how often that class is right.
    assert abs(result.probability.max("class").mean() - model.score(NEW)["accuracy"]) < 0.12


def test_auto_finds_classes_that_no_line_parts():
    def rings(count, seed):
        shares = np.random.default_rng(seed).normal(size=(count, 2))
        values = shares @ np.sin(np.outer([1, 2], np.linspace(0, 3, 20)))
        return xs.spectra(values, coords={"outer": np.hypot(*shares.T) > 1.2})

    train, new = rings(120, 0), rings(200, 1)
    plsda, auto = (
        train.spec.classify("outer", m).score(new)["accuracy"] for m in ("plsda", "auto")
    )
    assert plsda < 0.7 < 0.9 < auto


def test_auto_says_when_plsda_did_better():
    # A middle grade's indicator is seldom the largest, which misleads the stack but not LDA.
    assert "default method had a lower error" in repr(RAW.spec.classify("grade", "auto"))


def test_simca_distances_equal_ddsimca_and_its_limits_are_held_out():
    from ddsimca import ddsimca

    own = RAW[RAW.grade == "rich"]
    model = own.spec.classify("grade", "simca", components=3, cv=4)
    table = own.to_pandas()
    table.insert(0, "class", "rich")
    t2, q = (part[:, 2] for part in ddsimca(table, 3)._project(NEW.values)[:2])
    close(model.distances(NEW).t2[:, 0], t2)
    close(model.distances(NEW).q[:, 0], q)

    held_out = []
    for fold in range(4):
        test = model.cv.fold.values == fold
        held_out.append(
            [part[:, 2] for part in ddsimca(table[~test], 3)._project(own.values[test])[:2]]
        )
    total = freedom = 0
    for distances, new in zip(np.hstack(held_out), (t2, q), strict=True):
        count = round(2 * distances.mean() ** 2 / distances.var(ddof=1))
        total, freedom = total + count * new / distances.mean(), freedom + count
    result, accepted = model.predict(NEW), total <= chi2.ppf(0.95, freedom)
    assert result.member[:, 0].values.tolist() == accepted.tolist()
    assert result.label.values.tolist() == np.where(accepted, "rich", "").tolist()
    assert 0 < accepted.sum() < 60
    # The other classes are what it should reject, so they need no warning.
    assert model.score(NEW)["accuracy"] == np.mean(accepted == (NEW.grade.values == "rich"))
    assert list(model.confusion(NEW)) == ["rich", "(none)"]


def test_simca_does_not_give_a_narrow_class_to_a_wide_one_that_accepts_it_too():
    def two_classes(seed):
        rng, bands = np.random.default_rng(seed), np.linspace(0, np.pi, 30)
        narrow = rng.normal(size=(40, 1)) * np.sin(bands) + rng.normal(0, 0.01, (40, 30))
        wide = rng.normal(size=(40, 30))
        return xs.spectra(np.vstack([narrow, wide]), coords={"kind": np.repeat(["a", "b"], 40)})

    model = two_classes(0).spec.classify("kind", "simca", components=1)
    result = model.predict(two_classes(1)[:40])
    in_both = result.member.all("class").values
    assert in_both.sum() > 30 and set(result.label.values[in_both]) == {"a"}


def test_simca_keeps_99_percent_up_to_a_quarter_of_the_samples():
    model = RAW.spec.classify("grade", "simca")
    for name, count in zip(NAMES, model.components, strict=True):
        own = RAW[RAW.grade == name]
        assert count == min(own.spec.pca(0.99).sizes["component"], len(own) // 4)


def test_an_image_of_labels_with_fills_gives_a_class_map(tmp_path):
    import rasterio

    cube = as_cube(RAW, 9)
    codes = np.searchsorted(NAMES, RAW.grade).reshape(9, 10) * 10 + 10
    codes[:2] = 0
    image = cube.isel(wavelength=0, drop=True).copy(data=codes).assign_attrs(_FillValue=0)
    model = cube.chunk(y=4).spec.classify(image)
    assert (model.classes.tolist(), model.cv.left_out) == ([10, 20, 30], 20)
    result = model.predict(cube.chunk(y=4))
    assert model.score(cube, image)["accuracy"] == (result.label == codes)[2:].mean().compute()
    result["index"].spec.to_geotiff(tmp_path / "map.tif")
    with rasterio.open(tmp_path / "map.tif") as file:
        assert file.read(1).tolist() == result["index"].values.tolist()
    assert result.spec.plot() is not None
    plt.close("all")


def test_text_is_shown_as_written():
    labels = np.where(RAW.fat > 5, "<b>$a_$", "_other")
    model = RAW.spec.classify(labels)
    assert "&lt;b&gt;$a_$" in model._repr_html_()
    figure = model.plot()
    figure.draw_without_rendering()
    assert sorted(int(text.get_text()) for text in figure.axes[0].texts) == sorted(
        count for count in model.confusion().to_numpy().flat if count
    )
    plt.close("all")


def relabelled(**changes):
    labels = RAW.grade.values.astype(object)
    for label, rows in changes.items():
        labels[rows] = label
    return labels


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        (relabelled(odd=[4]), {}, "only one sample of the class 'odd'"),
        (
            relabelled(odd=[4, 5, 6]),
            {"method": "simca"},
            "only 3 usable samples of the class 'odd'",
        ),
        ("fat", {}, "continuous property.*calibrate"),
        (np.round(RAW.fat.values * 10), {}, "continuous property"),
        (["lean"] * 90, {}, "only the class 'lean'.*simca"),
        ([None] * 90, {}, "no class"),
        ("grade", {"method": "svm"}, "method must be"),
        ("grade", {"method": "auto", "components": 2}, "leave components out"),
        ("grade", {"method": "simca", "components": 25}, "asks for 25"),
        ("grade", {"alpha": 5}, "alpha must be"),
    ],
)
def test_errors(labels, options, message):
    with pytest.raises(ValueError, match=message):
        RAW.spec.classify(labels, **options)


def test_doubtful_labels_are_reported():
    with pytest.warns(UserWarning, match="'Rich ', 'rich' differ only in letter case or spaces"):
        RAW.spec.classify(relabelled(**{"Rich ": [1, 2]}))
    with pytest.warns(UserWarning, match="class 'odd' are in one fold"):
        RAW.spec.classify(relabelled(odd=[0, 1, 2]), group=np.arange(90) // 3)
    model = RAW.spec.classify(relabelled(**{"": [0], " ": [1]}))
    assert model.cv.left_out == 2
    with pytest.warns(UserWarning, match="never saw the class 'odd'.*count as errors"):
        assert model.confusion(RAW, relabelled(odd=[4, 5])).loc["odd"].sum() == 2
    with pytest.raises(ValueError, match="labels="):
        model.score(NEW)


@needs_shared
def test_real_purees():
    spectra = xs.open_spectra(SHARED / "data" / "benchmarks" / "strawberry.nc")
    train, test = spectra[spectra.train == 1], spectra[spectra.train == 0]
    genuine = train[train.label == "Strawberry"].spec.classify("label", "simca")
    accepted = genuine.predict(test).member.values[:, 0]
    assert accepted[test.label == "Strawberry"].mean() >= 0.9
    assert accepted[test.label != "Strawberry"].mean() <= 0.3
