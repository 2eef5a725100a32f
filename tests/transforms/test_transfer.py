"""Direct and piecewise direct standardisation."""

import json

import numpy as np
import pytest
from scipy.io import loadmat
from sklearn.decomposition import PCA
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

import xspectra as xs
from tests.calibration.simulate import close, mixtures
from tests.support import SHARED, needs_shared

TARGET = mixtures(30)


def in_the_field(spectra):
    """Another instrument: shifted by a nanometre, with a gain and an offset."""
    shifted = spectra.spec.resample(spectra.wavelength.values + 1, extrapolate=True).values
    return spectra.copy(data=shifted * np.linspace(0.8, 1.1, 40) + 0.05)


SOURCE, NEW = in_the_field(TARGET), in_the_field(mixtures(10, seed=1))


def regressed(bands, target, components):
    model = make_pipeline(PCA(components), LinearRegression()).fit(SOURCE.values[:, bands], target)
    return model.predict(NEW.values[:, bands])


@needs_shared
def test_corn():
    corn = loadmat(SHARED / "data" / "corpus" / "matlab" / "eigenvector_corn.mat")
    coords = {"protein": corn["propvals"]["data"][0, 0][:, 2]}
    m5, mp5 = (
        xs.spectra(corn[name]["data"][0, 0], range(1100, 2500, 2), coords=coords)
        for name in ("m5spec", "mp5spec")
    )
    test = np.arange(80) % 4 == 0
    model = m5[~test].spec.calibrate("protein", components=10)
    moved = mp5[test].spec.transfer(mp5[~test][::2], m5[~test][::2])
    errors = [model.score(spectra)["rmse"] for spectra in (m5[test], mp5[test], moved)]
    assert [float(f"{error:.3g}") for error in errors] == [0.135, 1.27, 0.167]


def test_equals_principal_component_regression():
    close(NEW.spec.transfer(SOURCE, TARGET, method="ds"), regressed(slice(None), TARGET.values, 10))
    result = NEW.spec.transfer(SOURCE, TARGET, window=5, components=2)
    for band in (0, 1, 20, 39):
        window = slice(max(0, band - 2), band + 3)
        close(result[:, band], regressed(window, TARGET.values[:, band], 2))


@pytest.mark.parametrize("method", ["pds", "ds"])
def test_a_model_takes_the_other_instrument(method):
    model = mixtures(seed=2).spec.savgol(5, 2, 1).spec.calibrate("fat", components=6)
    recipe = xs.Recipe().transfer(SOURCE, TARGET, method=method, components=6)
    recipe = xs.Recipe.from_json(recipe.to_json())
    assert model.score(recipe.apply(NEW))["rmse"] < 0.6 * model.score(NEW)["rmse"]
    close(recipe.apply(NEW.chunk(sample=3)[:, ::-1]), recipe.apply(NEW))


@pytest.mark.parametrize("method", ["pds", "ds"])
def test_samples_and_bands_are_paired_by_label(method):
    def moved(source, target):
        return NEW.spec.transfer(source, target, method=method)

    expected = moved(SOURCE, TARGET)
    close(moved(SOURCE[::-1, ::-1], TARGET.T), expected)
    close(moved(SOURCE.values, TARGET.values), expected)
    close(moved(SOURCE.to_pandas(), TARGET.to_pandas()[::-1]), expected)
    close(moved(SOURCE[:20], TARGET), moved(SOURCE[:20], TARGET[:20]))
    result = moved(SOURCE, TARGET[:, ::3].spec.convert_axis("cm-1"))
    close(result, expected[:, ::3])
    close(result.wavenumber, 1e7 / TARGET.wavelength[::3])
    with pytest.warns(UserWarning, match="Only 10 labels"):
        moved(SOURCE[:20], TARGET[10:])


def test_windows_end_at_gaps_and_missing_bands():
    good = (TARGET.wavelength < 1060) | (TARGET.wavelength > 1080)
    halves = [NEW.spec.transfer(SOURCE[:, at], TARGET[:, at]) for at in (slice(15), slice(21, 40))]
    close(NEW.spec.transfer(SOURCE[:, good], TARGET[:, good]), np.hstack(halves))
    for method in ("pds", "ds"):
        masked = NEW.spec.transfer(SOURCE.where(good), TARGET.where(good), method=method)
        close(masked[:, good], NEW.spec.transfer(SOURCE[:, good], TARGET[:, good], method=method))
        assert masked[:, ~good].isnull().all()
    with pytest.warns(UserWarning, match="no band near 9"):
        assert NEW.spec.transfer(SOURCE[:, :30], TARGET)[:, 31:].isnull().all()


def test_a_standard_with_a_missing_value_is_left_out():
    source = SOURCE.copy()
    source[0, 4] = np.nan
    with pytest.warns(UserWarning, match="29 lack no band"):
        close(NEW.spec.transfer(source, TARGET), NEW.spec.transfer(SOURCE[1:], TARGET[1:]))


def test_a_unit_stays_only_if_both_instruments_have_it():
    new, source = (spectra.assign_attrs(units="%") for spectra in (NEW, SOURCE))
    assert new.spec.transfer(source, TARGET.assign_attrs(units="%")).units == "%"
    assert "units" not in new.spec.transfer(source, TARGET).attrs


@pytest.mark.parametrize(
    ("source", "target", "options", "message"),
    [
        (SOURCE.values[1:], TARGET, {}, "same samples"),
        (SOURCE[0], TARGET[0], {}, "at least 2"),
        (SOURCE[:9], TARGET[9:], {}, "no sample label in common"),
        (SOURCE[[0, 0, 1]], TARGET, {}, "repeats a label"),
        (SOURCE.values[:, 1:], TARGET.values, {}, "39 bands and target 40"),
        (SOURCE.values[:, 1:], TARGET.values[:, 1:], {}, "spectra have 40"),
        (SOURCE[:, :10], TARGET[:, 20:], {}, "no bands near"),
        (SOURCE, TARGET, {"window": 4}, "odd"),
        (SOURCE, TARGET, {"components": 12}, "11 that"),
        (SOURCE[:5], TARGET[:5], {"method": "ds", "components": 5}, "4 that"),
    ],
)
def test_errors(source, target, options, message):
    with pytest.raises(ValueError, match=message):
        NEW.spec.transfer(source, target, **options)


def test_a_damaged_recipe_reads_nothing_outside_the_spectra():
    saved = json.loads(xs.Recipe().transfer(SOURCE, TARGET).to_json())
    saved["steps"][0]["starts"][3] = 38
    with pytest.raises(ValueError, match="damaged"):
        xs.Recipe.from_json(json.dumps(saved)).apply(NEW)
