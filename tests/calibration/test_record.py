"""A model checks the record of steps, and never predicts on a guess."""

import json
import pickle

import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.support import DATA, no_compute

from .simulate import as_cube, close, mixtures

RAW, NEW = mixtures(), mixtures(12, seed=1)
DRY = (RAW.wavelength < 1060) | (RAW.wavelength > 1080)
STALE = "changed outside .spec"


def calibrated(spectra):
    return spectra.spec.calibrate("fat", components=4)


def by_hand(model, ready):
    return (ready * model.coefficients).sum("wavelength") + model.intercept


def reopened(spectra, path):
    spectra.spec.to_netcdf(path / "spectra.nc")
    return xs.open_spectra(path / "spectra.nc")


@pytest.mark.parametrize(
    "change",
    [
        lambda x: 1 - x,
        lambda x: np.log10(x).spec.snv(),
        lambda x: x.astype("f4"),
        lambda x: x.where(DRY),
    ],
)
def test_work_outside_spec_is_reported_with_the_safe_form(change, tmp_path):
    changed = change(RAW.spec.savgol(5)).assign_attrs(RAW.spec.savgol(5).attrs)
    for spectra in (changed, changed.chunk(), reopened(changed, tmp_path)):
        with pytest.warns(UserWarning, match=rf"{STALE}.*xs\.Recipe\(\)\.savgol\(5\)"):
            calibrated(spectra)


@pytest.mark.parametrize(
    "keep",
    [
        lambda x: x.sel(wavelength=slice(1020, None)).isel(sample=slice(60)),
        lambda x: x.sortby("fat").T.chunk(sample=30).compute().rename("ready"),
        lambda x: x.spec.kenstone(40, pc=3).calibration,
        lambda x: x.spec.average(np.arange(90)),
        lambda x: x.spec.cochran_test(np.arange(90) // 3).kept,
        lambda x: x.spec.white_reference(np.full(36, 2.0)),
        lambda x: x.to_dataset(name="ready").spec.snv().ready,
        lambda x: xr.concat([x[:40], x[40:]], "sample"),
        lambda x: (2 * RAW).spec.snv(),
        lambda x: (
            as_cube(RAW, 9)
            .spec.snv()
            .spec.mnf(8)
            .denoised.assign_coords(fat=(("y", "x"), RAW.fat.values.reshape(9, 10)))
        ),
    ],
)
def test_ordinary_work_leaves_the_record_intact(keep):
    assert calibrated(keep(RAW.spec.savgol(5))).components == 4


@pytest.mark.parametrize("step", ["snv", "msc", "detrend", "continuum_removal"])
@pytest.mark.parametrize("how", ["where", "in place"])
def test_bands_masked_after_a_step_were_there_for_it(step, how):
    ready = getattr(RAW.spec, step)()
    expected = calibrated(ready[:, DRY]).predict(NEW).fat
    if how == "where":
        with pytest.warns(UserWarning, match=STALE):
            model = calibrated(ready.where(DRY).assign_attrs(ready.attrs))
    else:
        ready[:, ~DRY] = np.nan
        model = calibrated(ready)
    close(model.predict(NEW).fat, expected)


@pytest.mark.parametrize("recipe", [xs.Recipe().snv().savgol(5), xs.Recipe().savgol(5).snv()])
@pytest.mark.parametrize("how", ["dropped", "cropped", "saved", "lazy", "candidate", "subset"])
def test_bands_missing_before_a_step_stay_out_of_it(recipe, how, tmp_path):
    masked = RAW.where(DRY)
    ready = recipe.apply(masked)
    model = {
        "dropped": lambda: calibrated(ready.dropna("wavelength")),
        "cropped": lambda: calibrated(ready.spec.crop(1100, None)),
        "saved": lambda: calibrated(reopened(ready.dropna("wavelength"), tmp_path)),
        "lazy": lambda: calibrated(recipe.apply(masked.chunk(sample=30))),
        "candidate": lambda: masked.spec.calibrate("fat", recipes=recipe.crop(1100, None)),
        "subset": lambda: calibrated(recipe.apply(xr.concat([RAW, masked[:30]], "sample"))[90:]),
    }[how]()
    expected = by_hand(model, recipe.apply(NEW.where(DRY)))
    for spectra in (NEW, NEW.where(DRY), NEW[:, DRY]):
        close(pickle.loads(pickle.dumps(model)).predict(spectra).fat, expected)


def test_other_missing_bands_that_shift_a_prediction_are_reported():
    model = calibrated(RAW.spec.snv().spec.crop(1100, None))
    for spectra in (NEW.where(DRY), NEW.where(DRY).spec.snv()):
        with pytest.warns(UserWarning, match=r"snv\(\) uses all the bands.*1060 to 1080"):
            model.predict(spectra)


@pytest.mark.parametrize("step", ["to_absorbance", "center", "snv"])
def test_a_transfer_remembers_what_its_target_went_through(step):
    field, ready = 0.9 * RAW + 0.05, getattr(RAW.spec, step)()
    model = calibrated(ready)
    recipe = xs.Recipe().transfer(field[:40], ready[:40], method="ds")
    moved = xs.Recipe.from_json(recipe.to_json()).apply(field[40:])
    close(model.predict(moved).fat, by_hand(model, moved))


def shifted(spectra, shift=0.3):
    return spectra.spec.resample(spectra.wavelength.values + shift, extrapolate=True).drop_attrs(
        deep=False
    )


@pytest.mark.parametrize("recipe", [xs.Recipe(), xs.Recipe().savgol(5).snv()], ids=str)
@pytest.mark.parametrize("masked", [False, True])
def test_resample_takes_a_slightly_shifted_sensor(recipe, masked):
    model = calibrated(recipe.apply(RAW.where(DRY) if masked else RAW))
    later = shifted(NEW).where(DRY.values | (not masked))
    with pytest.raises(ValueError, match="resample=True"):
        model.predict(later)
    with no_compute():
        lazy = model.predict(later.chunk(), resample=True)
    close(lazy.fat, model.predict(NEW).fat, 0.03)
    close(model.predict(NEW, resample=True).fat, model.predict(NEW).fat)


def test_a_band_beside_a_run_takes_its_end_value():
    model, later = calibrated(RAW[:, DRY]), shifted(NEW)[:, DRY.values]
    ready = later.spec.resample(RAW[:, DRY])
    ready[:, [0, 15]] = later.values[:, [0, 15]]
    close(model.predict(later, resample=True).fat, by_hand(model, ready))
    with pytest.raises(ValueError, match=r"outside these spectra.*1 band, 1000"):
        model.predict(shifted(NEW, 2.5), resample=True)


def test_a_shifted_sensor_is_not_resampled_through_the_laboratorys_bands():
    sensor = np.arange(1020, 1140, 12.0)
    model = calibrated(RAW.spec.resample_fwhm(sensor))
    seen = NEW.spec.resample_fwhm(sensor + 0.01).drop_attrs(deep=False)
    close(model.predict(seen, resample=True).fat, model.predict(NEW).fat, 2e-3)
    close(model.predict(shifted(NEW, 0.1), resample=True).fat, model.predict(NEW).fat, 2e-3)


@pytest.mark.parametrize("recipe", [xs.Recipe(), xs.Recipe().snv()], ids=str)
def test_bridged_gaps_are_reported_on_every_route(recipe, tmp_path):
    model, field = calibrated(recipe.apply(RAW)), NEW[:, DRY]
    field.spec.to_netcdf(path := tmp_path / "field.nc")
    routes = [
        lambda: model.predict(field, resample=True),
        lambda: model.predict(field.spec.resample(model.recipe)),
        lambda: model.predict(field.spec.resample(RAW, "linear").spec.convert_axis("um")),
        lambda: xs.open_spectra(path, resample=model.recipe),
        lambda: xs.open_spectra(path, resample=RAW.wavelength),
    ]
    for route in routes:
        with pytest.warns(UserWarning, match="not measured .6 bands, 1060 to 1080"):
            route()
    calibrated(recipe.apply(RAW[:, DRY])).predict(field.spec.resample(RAW))


def test_predicting_nothing_is_never_silent():
    model = calibrated(RAW)
    with pytest.warns(UserWarning, match="1060 to 1080 nm.*every prediction is missing"):
        model.predict(NEW.where(DRY))
    with no_compute(), pytest.warns(UserWarning, match="1060 to 1080 nm.*every prediction"):
        model.predict(NEW.where(DRY).assign_coords(good_band=DRY).chunk())
    for spectra in (shifted(NEW), shifted(NEW).chunk()):
        with pytest.warns(UserWarning, match="1 band, 1000 nm.*resample=True"):
            model.predict(spectra.spec.resample(model.recipe))
    with pytest.warns(UserWarning, match="Every value is missing after to_absorbance"):
        (-NEW).spec.to_absorbance()


def test_released_pickles_give_the_numbers_that_they_gave():
    frozen = DATA / "calibration_v1"
    saved = json.loads((frozen / "pickled_predictions.json").read_text())
    spectra = xs.spectra(saved["spectra"], saved["wavelength"], units="nm")
    for name, model in pickle.loads((frozen / "models.pickle").read_bytes()).items():
        for one in (model, pickle.loads(pickle.dumps(model))):
            result = one.predict(spectra)
            assert list(result) == list(saved["predictions"][name])
            for key, expected in saved["predictions"][name].items():
                close(result[key].astype(float), np.array(expected, float), 1e-11)


def test_spectra_that_were_smoothed_first_are_sent_back_raw():
    soil = xs.tutorial.soil_library(80).spec.binning(size=8).drop_attrs(deep=False)
    model = soil.spec.calibrate("clay", recipes=xs.Recipe().savgol(9).snv())
    with pytest.raises(ValueError, match=r"have no band at .* Pass the raw spectra"):
        model.predict(soil.spec.savgol(5))
    with pytest.warns(UserWarning, match=r"smoothed by whittaker\(\) first"):
        model.predict(soil.spec.whittaker())
    assert not model.predict(soil.spec.whittaker(1e-3)).outlier.any()
