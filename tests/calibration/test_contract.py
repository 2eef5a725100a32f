"""The rules that every model keeps, of a property and of classes."""

import functools
import json
import pickle

import netCDF4
import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.support import DATA, no_compute
from xspectra._calibration.models import stack
from xspectra._calibration.models.protocol import FITTED_TYPES

from .simulate import as_cube, close, mixtures


def labelled(count, seed):
    spectra = mixtures(count, 24, seed)
    grade = np.array(["lean", "mid", "rich"])[np.digitize(spectra.fat, [3.3, 6.6])]
    return spectra.assign_coords(
        fat=abs(spectra.fat) + 1, grade=("sample", grade), twice=2 * spectra.fat
    )


RAW, NEW = labelled(48, 0), labelled(12, 1)
MSC = xs.Recipe().savgol(5).msc()


def large(spectra):
    """Take the path for large libraries, on a small one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stack, "MOST_EXACT", 30)
        patch.setattr(stack, "MOST_LANDMARKS", 40)
        return spectra.spec.calibrate("fat", "auto")


MODELS = {
    "pls": lambda x: x.spec.calibrate("fat", recipes=MSC),
    "pls of the logarithm": lambda x: x.spec.calibrate("fat", transform="log"),
    "selected bands": lambda x: x.spec.calibrate(
        "fat", cv=4, recipes=xs.Recipe().select_bands(count=3)
    ),
    "several properties": lambda x: x.spec.calibrate(["fat", "twice"]),
    "local": lambda x: x.spec.calibrate("fat", "local", k=20, components=(2, 5)),
    "gp": lambda x: x.spec.calibrate("fat", "gp"),
    "auto": lambda x: x.spec.calibrate("fat", "auto"),
    "auto, large": large,
    "plsda": lambda x: x.spec.classify("grade", recipes=MSC),
    "auto classes": lambda x: x.spec.classify("grade", "auto"),
    "simca": lambda x: x.spec.classify("grade", "simca"),
}
each_model = pytest.mark.parametrize("name", MODELS)


@functools.cache
def fitted(name):
    return MODELS[name](RAW)


def same(result, expected, tolerance=1e-7):
    assert list(result) == list(expected)
    for key, values in expected.items():
        if values.dtype.kind == "f":
            close(np.ravel(result[key]), np.ravel(values), tolerance)
        else:
            assert np.ravel(result[key]).tolist() == np.ravel(values).tolist()


def test_every_kind_of_model_is_here():
    groups = [group for name in MODELS for group in fitted(name)._groups().values()]
    assert {group.attrs["kind"] for group in groups if "kind" in group.attrs} == set(FITTED_TYPES)


@each_model
def test_saving_and_reopening(name, tmp_path):
    model = fitted(name)
    model.to_netcdf(tmp_path / "model.nc")
    for copy in (xs.open_calibration(tmp_path / "model.nc"), pickle.loads(pickle.dumps(model))):
        xr.testing.assert_identical(copy.predict(NEW), model.predict(NEW))
        assert (type(copy), repr(copy), copy.recipe) == (type(model), repr(model), model.recipe)
        assert copy.score().equals(model.score())
    assert b"_calibration" not in pickle.dumps(model)


@each_model
def test_a_pixel_of_a_lazy_cube_equals_its_spectrum(name):
    model, spectra = fitted(name), NEW.copy()
    spectra[7] = np.nan
    expected = model.predict(spectra)
    with no_compute():
        lazy = model.predict(as_cube(spectra, 3).transpose("wavelength", ...).chunk(y=2, x=3))
    assert all(variable.chunks for variable in lazy.values())
    same(lazy.compute(), expected)
    same(model.predict(spectra[4]), expected.isel(sample=4))
    no_data = expected.isel(sample=7)
    assert no_data["index"] == -1 if "index" in no_data else no_data.fat.isnull()
    assert not any(flag for flag in no_data.values() if flag.dtype == bool and not flag.ndim)
    assert model.predict(NEW[:0]).sizes["sample"] == 0


@each_model
def test_the_same_input_gives_the_same_model_lazy_or_not(name, monkeypatch):
    xr.testing.assert_identical(MODELS[name](RAW).predict(NEW), fitted(name).predict(NEW))
    for module in ("training", "fitting"):
        monkeypatch.setattr(f"xspectra._calibration.{module}.HELD_BYTES", 0)
    same(MODELS[name](RAW.chunk(sample=30)).predict(NEW), fitted(name).predict(NEW), 1e-5)


@each_model
def test_noise_shows_no_skill(name):
    spectra, other = labelled(150, 2), labelled(150, 3)
    noise = {key: other[key].variable for key in ("fat", "grade", "twice")}
    scores = MODELS[name](spectra.assign_coords(noise)).score()
    # By chance alone, kappa has a standard deviation of 0.06 for so many samples.
    assert scores["kappa"] < 0.15 if "kappa" in scores else np.all(scores["r2"] < 0.05)


@each_model
def test_a_strange_spectrum_is_flagged_and_ordinary_ones_are_not(name):
    spectra = NEW.copy()
    spectra[3] += 0.2 * (np.arange(24) % 2)
    result = fitted(name).predict(spectra)
    assert np.flatnonzero(result.get("outlier", result.get("fat_outlier"))).tolist() == [3]


@pytest.mark.parametrize("name", ["properties", "classifier", "simca"])
def test_version_2_opens_and_predicts_as_it_did(name):
    saved = json.loads((DATA / "calibration_v2" / "predictions.json").read_text())
    spectra = xs.spectra(saved["spectra"], saved["wavelength"], units="nm")
    pickled = pickle.loads((DATA / "calibration_v2" / f"{name}.pickle").read_bytes())
    for model in (xs.open_calibration(DATA / "calibration_v2" / f"{name}.nc"), pickled):
        expected = {key: np.array(values) for key, values in saved[name].items()}
        same(model.predict(spectra), expected)


@pytest.mark.parametrize(
    "change",
    [
        lambda file: file["target_1/model/part_1"]["weights"].__setitem__(0, 0.5),
        lambda file: file["target_2/flag"].setncattr("size", 3),
        lambda file: file["target_1"].setncattr("recipe", xs.Recipe().snv().to_json()),
        lambda file: file["target_1"].renameGroup("cv", "other"),
        lambda file: file.setncattr("groups", "[]"),
    ],
)
def test_a_change_in_any_group_is_refused(change, tmp_path):
    path = tmp_path / "model.nc"
    path.write_bytes((DATA / "calibration_v2" / "properties.nc").read_bytes())
    with netCDF4.Dataset(path, "a") as file:
        change(file)
    with pytest.raises(xs.FormatError, match=r"model\.nc.*damaged"):
        xs.open_calibration(path)
