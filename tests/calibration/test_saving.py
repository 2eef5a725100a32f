"""A saved model opens whole, or not at all."""

import pickle
import shutil

import netCDF4
import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.support import DATA

from .simulate import as_cube, close, mixtures

FROZEN = DATA / "calibration_v1"


def models():
    spectra = mixtures(30, 16)
    spectra[:, 0] = np.nan
    name = "C/N ₁ \0<%>"
    odd = spectra.rename(fat=name).assign_coords(mean=("sample", np.arange(30)), band=1)
    named = xs.spectra(spectra.values).rename(wavelength="band")
    named = named.assign_coords(band=[f"B{number}" for number in range(16)])
    cube, recipes = as_cube(spectra, 5), [xs.Recipe().snv(), xs.Recipe().msc()]
    return {
        "recipes": lambda: (odd.spec.movav(3).spec.calibrate(name, cv=3, recipes=recipes), odd),
        "local": lambda: (spectra.astype("f4").spec.calibrate("fat", "local", k=12), spectra),
        "band names": lambda: (named.spec.calibrate(spectra.fat.values), named[:, ::-1]),
        "cube": lambda: (cube.spec.calibrate(spectra.fat.values.reshape(5, 6)), cube),
    }


@pytest.mark.parametrize("kind", models())
def test_a_model_comes_back_the_same(kind, tmp_path):
    model, spectra = models()[kind]()
    model.to_netcdf(tmp_path / "model.nc")
    for copy in (xs.open_calibration(tmp_path / "model.nc"), pickle.loads(pickle.dumps(model))):
        xr.testing.assert_identical(copy.predict(spectra), model.predict(spectra))
        xr.testing.assert_identical(copy.cv, model.cv)
        xr.testing.assert_identical(copy.recipe.axis, model.recipe.axis)
        assert (copy.recipe, copy.intercept) == (model.recipe, model.intercept)
        assert repr(copy) == repr(model)
        copy.to_netcdf(tmp_path / "model.nc")
    assert b"_calibration" not in pickle.dumps(model)


@pytest.mark.parametrize("method", ["pls", "local"])
def test_version_1_opens_and_predicts_as_it_did(method):
    model = xs.open_calibration(FROZEN / f"{method}.nc")
    expected = xr.load_dataset(FROZEN / f"{method}_predictions.nc")
    result = model.predict(expected.spectra)
    for name in result:
        close(result[name].astype(float), expected[name].astype(float))
    assert str(model.recipe) == "savgol(5, deriv=1) → msc()"
    assert model.score()["n"] == 30


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda file: file.setncattr("format_version", 3), "version 3.*Upgrade"),
        (lambda file: file.setncattr("format_version", "one"), "damaged"),
        (lambda file: file.delncattr("format"), "not a calibration"),
        (lambda file: file.delncattr("settings"), "damaged"),
        (lambda file: file.setncattr("recipe", xs.Recipe().to_json()), "damaged"),
        (lambda file: file.renameVariable("rotations", "other"), "damaged"),
        (lambda file: file["mean"].__setitem__(3, 0.5), "damaged"),
    ],
)
def test_a_changed_file_is_refused(change, message, tmp_path):
    path = shutil.copy(FROZEN / "pls.nc", tmp_path)
    with netCDF4.Dataset(path, "a") as file:
        change(file)
    with pytest.raises(xs.FormatError, match=rf"pls\.nc.*{message}"):
        xs.open_calibration(path)


def test_other_files_are_refused(tmp_path):
    mixtures(5).spec.to_netcdf(tmp_path / "spectra.nc")
    (tmp_path / "text.nc").write_text("sample,fat")
    (tmp_path / "short.nc").write_bytes((FROZEN / "pls.nc").read_bytes()[:9000])
    for name, message in [("spectra", "open_spectra"), ("text", "netCDF"), ("short", "cut short")]:
        with pytest.raises(xs.FormatError, match=message):
            xs.open_calibration(tmp_path / f"{name}.nc")
    with pytest.raises(FileNotFoundError):
        xs.open_calibration(tmp_path / "absent.nc")
    with pytest.raises(ValueError, match=r"\.csv"):
        xs.open_calibration(FROZEN / "pls.nc").to_netcdf(tmp_path / "model.csv")
