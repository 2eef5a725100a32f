"""Intervals, transforms, several properties, splitters, and what a calibration points out."""

import dask.array
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import nnls
from sklearn.model_selection import KFold, PredefinedSplit, ShuffleSplit, TimeSeriesSplit

import xspectra as xs

from .simulate import as_cube, close, held_out, mixtures, sklearn_pls


def skewed(count, seed):
    spectra = mixtures(count, 20, seed, noise=0.0003)
    noise = np.random.default_rng(seed + 50).normal(0, 0.15, count)
    return spectra.assign_coords(carbon=np.exp(0.25 * spectra.fat + noise))


RAW, NEW = skewed(200, 0), skewed(1000, 1)


@pytest.mark.parametrize("coverage", [0.8, 0.9])
def test_the_interval_follows_its_definition_and_holds_for_high_predictions(coverage):
    model = RAW.spec.calibrate("carbon", coverage=coverage)
    own, errors = model.cv.predicted.values, abs(model.cv.predicted - model.cv.observed).values

    def terms(p):
        above = p - np.median(own)
        return np.column_stack([p * 0 + 1, p - own.min(), above.clip(0), (-above).clip(0)])

    def scale(p):
        return np.maximum(terms(p) @ nnls(terms(own), errors)[0], errors.mean() / 4)

    result = model.predict(NEW)
    factor = np.quantile(errors / scale(own), coverage * 201 / 200, method="higher")
    close(result.upper - result.carbon, factor * scale(result.carbon.values))
    close(result.carbon - result.lower, factor * scale(result.carbon.values))
    assert f"{100 * coverage:g} %" in result.lower.long_name
    inside = (result.lower <= NEW.carbon.values) & (NEW.carbon.values <= result.upper)
    # The true coverage of a quantile from 200 errors has this standard deviation.
    assert abs(inside.mean() - coverage) < 2.5 * np.sqrt(coverage * (1 - coverage) / 200)
    assert inside[result.carbon > result.carbon.quantile(0.75)].mean() > coverage - 0.06


def test_a_small_library_flags_few_ordinary_samples():
    def varied(count, seed):
        fixed, rng = np.random.default_rng(0), np.random.default_rng(seed)
        amounts = rng.normal(size=(count, 40))
        values = amounts * 0.9 ** np.arange(40) @ fixed.normal(size=(40, 150))
        return xs.spectra(values, coords={"y1": amounts[:, 0] + amounts[:, 12]})

    assert varied(40, 1).spec.calibrate("y1").predict(varied(500, 2)).outlier.mean() < 0.03


def test_pixels_that_a_model_of_means_flags_are_explained():
    noisy = RAW[np.arange(40).repeat(25)].drop_vars("sample")
    noisy = noisy + np.random.default_rng(0).normal(0, 0.003, noisy.shape)
    means = noisy.spec.average(np.arange(40).repeat(25))
    model = means.spec.calibrate("fat")
    model.predict(means)
    for spectra in (noisy, noisy.chunk()):
        with pytest.warns(UserWarning, match="means of about 25 spectra"):
            model.predict(spectra)


@pytest.mark.parametrize(
    ("transform", "forward", "back"), [("log", np.log, np.exp), ("sqrt", np.sqrt, np.square)]
)
def test_a_transform_is_undone_in_every_result(transform, forward, back):
    model = RAW.spec.calibrate("carbon", components=5, transform=transform)
    y = forward(RAW.carbon.values)
    close(model.predict(NEW).carbon, back(sklearn_pls(RAW, y, 5).predict(NEW.values)))
    expected = back(held_out(RAW, y, np.arange(200) % 10, 5))
    close(model.cv.predicted, expected)
    close(model.cv.rmse.sel(components=5), np.sqrt(np.mean((expected - RAW.carbon.values) ** 2)))
    far = model.predict(NEW[:50] * np.linspace(-9, 9, 20)[::-1] * np.resize([1, -1], (50, 1)))
    assert (far.lower >= 0).all() and (far.carbon >= 0).all() and np.isfinite(far.upper).all()


def test_a_y_that_only_shares_a_name_is_not_scored_against_it():
    for spectra in (RAW, RAW.drop_vars("carbon")):
        model = spectra.spec.calibrate(np.log(RAW.carbon))
        for call in (model.score, model.validate, model.adjust):
            with pytest.raises(ValueError, match="transform="):
                call(NEW)
    assert model.score(NEW, np.log(NEW.carbon))["r2"] > 0.8
    corrected = RAW.carbon.to_series().where(lambda values: values.index != "s3", 2.0)
    assert RAW.spec.calibrate(corrected).score(NEW)["n"] == 1000


def test_each_property_has_its_own_model_and_a_cube_is_read_once():
    spectra = RAW.assign_coords(fat=RAW.fat.where(np.arange(200) % 4 > 0))
    model, reads = spectra.spec.calibrate(["carbon", "fat"], recipes=xs.Recipe().msc()), []
    assert model.score()["n"].to_dict() == {"carbon": 200, "fat": 150}

    def read(block):
        reads.append(block.shape)
        return block

    cube = as_cube(NEW[:24], 4)
    values = dask.array.from_array(cube.values, (2, 6, 20)).map_blocks(read, meta=cube.values[:0])
    result = model.predict(cube.copy(data=values)).compute()
    assert len(reads) == 2
    for name in model.properties:
        alone = spectra.spec.calibrate(name, recipes=xs.Recipe().msc())
        assert model[name].score(NEW).equals(model.score(NEW).loc[name])
        for key, expected in alone.predict(cube).items():
            close(result[name if key == name else f"{name}_{key}"], expected)
    table = (
        spectra.coords.to_dataset()[["fat", "carbon"]]
        .reset_coords()
        .to_dataframe()[["fat", "carbon"]]
    )
    assert spectra.spec.calibrate(table[::-1]).properties == ("fat", "carbon")
    with pytest.raises(AttributeError, match=r"model\['carbon'\].components"):
        _ = model.components
    with pytest.raises(KeyError, match="no property 'clay'"):
        model["clay"]
    assert len(model.plot().axes) == 10
    plt.close("all")


@pytest.mark.parametrize(
    "splitter",
    [
        KFold(4, shuffle=True, random_state=0),
        TimeSeriesSplit(3),
        PredefinedSplit([-1] * 150 + [0] * 50),
    ],
    ids=lambda splitter: type(splitter).__name__,
)
def test_a_splitter_says_what_is_fitted_and_tested(splitter):
    model, expected = RAW.spec.calibrate("fat", components=4, cv=splitter), np.full(200, np.nan)
    for train, test in splitter.split(RAW.values):
        expected[test] = sklearn_pls(RAW[train], RAW.fat[train], 4).predict(RAW.values[test])
    close(model.cv.predicted, expected[~np.isnan(expected)])
    close(model.coefficients, sklearn_pls(RAW, RAW.fat, 4).coef_[0])
    assert "200 used, 0 left out" in repr(model)


@pytest.mark.parametrize("exclude", [[3, 7], ["s7", "s3"], RAW["sample"].isin(["s3", "s7"])])
def test_exclude(exclude):
    model = RAW.spec.calibrate("fat", exclude=exclude)
    close(model.coefficients, RAW.drop_isel(sample=[3, 7]).spec.calibrate("fat").coefficients)
    assert model.cv.left_out == 2


def replicated():
    scans = RAW[np.arange(30).repeat(3)]
    return scans + np.random.default_rng(0).normal(0, 1e-4, scans.shape)


def joined():
    files = [f"s{number // 3}.{number % 3}" for number in range(90)]
    scans = replicated().assign_coords(sample=files).drop_vars("fat")
    return scans.spec.join(RAW.fat.to_series().rename_axis("lot"))


@pytest.mark.parametrize(
    ("make", "group"),
    [
        (replicated, "sample"),
        (lambda: replicated().rename(sample="ID").drop_indexes("ID").swap_dims(ID="sample"), "ID"),
        (joined, "lot"),
    ],
)
@pytest.mark.parametrize("method", ["pls", "gp"])
def test_replicates_in_different_folds_are_reported_with_their_group(make, group, method):
    with pytest.warns(UserWarning, match=f"90 spectra share.*group='{group}'"):
        make().spec.calibrate("fat", method)
    make().spec.calibrate("fat", method, group=group)


@pytest.mark.parametrize("factor", [10, 0.1, 100])
def test_a_slipped_decimal_point_is_named_and_kept(factor):
    y = RAW.fat.values + 20
    y[7] *= factor
    with pytest.warns(UserWarning, match="looks wrong for 's7'.*decimal point"):
        model = RAW.spec.calibrate(y)
    assert model.cv.suspect.sel(sample="s7") and model.cv.left_out == 0
    assert "suspect reference values: 's7'" in repr(model)
    assert "s7" in [text.get_text() for text in model.plot().axes[3].texts]
    plt.close("all")


def test_suspects_are_beyond_three_and_a_half_robust_sds():
    y = RAW.fat.values.copy()
    y[11] += 8 * RAW.spec.calibrate(y).score()["rmse"]
    assert np.flatnonzero(RAW.spec.calibrate(y).cv.suspect).tolist() == [11]


def test_a_limit_that_binds_is_in_the_summary():
    assert "still falling at max_components=2" in repr(RAW.spec.calibrate("fat", max_components=2))
    assert "still falling" not in repr(RAW.spec.calibrate("fat"))
    assert "still falling" not in repr(RAW.spec.calibrate("fat", components=2, max_components=2))


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.arange(200), {"transform": "log"}, "1 zeros.*transform='sqrt'"),
        (np.arange(200) - 2, {"transform": "sqrt"}, "2 negative values"),
        ("fat", {"transform": "square"}, "transform must be"),
        ("fat", {"coverage": 90}, "coverage must be"),
        (["fat", "Carbon"], {}, "did you mean 'carbon'"),
        (pd.DataFrame({"a": np.arange(200), "b": 1}), {}, "y='b' is constant"),
        ("fat", {"cv": ShuffleSplit(9, random_state=0)}, "overlap"),
        ("fat", {"cv": PredefinedSplit(np.arange(201) % 2)}, "more spectra than the 200"),
        ("fat", {"exclude": np.arange(198)}, "only 2"),
        ("fat", {"exclude": ["s200"]}, "not a label"),
    ],
)
def test_errors(y, options, message):
    with pytest.raises(ValueError, match=message):
        RAW.spec.calibrate(y, **options)
