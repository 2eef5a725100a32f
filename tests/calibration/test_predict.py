"""A model meets the spectra that users bring."""

import dask.array
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from scipy.stats import chi2

import xspectra as xs
from tests.support import no_compute

from .simulate import as_cube, close, mixtures

RAW, NEW = mixtures(), mixtures(24, seed=1)


def calibrated(recipe, spectra=RAW):
    return recipe.apply(spectra).spec.calibrate("fat", components=4)


def by_hand(model, ready):
    return (ready * model.coefficients).sum("wavelength") + model.intercept


@pytest.fixture(scope="module")
def model():
    return calibrated(xs.Recipe().savgol(5, 2, 1).msc())


def test_raw_and_preprocessed_spectra_give_the_same(model):
    expected = by_hand(model, model.recipe.apply(NEW))
    for done in range(3):
        close(model.predict(model.recipe[:done].apply(NEW)).fat, expected)
    close(model.predict(NEW.spec.savgol(5, 2, 1)).fat, expected)
    close(model.predict(model.recipe.apply(NEW).spec.resample(model.recipe)).fat, expected)
    close(model.predict(NEW[3]).fat, expected[3])
    result = model.predict(NEW)
    xr.testing.assert_equal(result.source_fat.variable, NEW.fat.variable)
    assert result.fat.units == result.lower.units == "%"
    assert model.predict(NEW[:0]).sizes == {"sample": 0}


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        (xs.Recipe().savgol(5, 2, 1).msc(), "other statistics"),
        (xs.Recipe().savgol(7, 2, 1), "other settings"),
        (xs.Recipe().msc(), "msc"),
        (xs.Recipe().savgol(5, 2, 1).snv(), "same sequence"),
    ],
)
def test_spectra_preprocessed_otherwise_are_refused(model, recipe, message):
    with pytest.raises(ValueError, match=f"{message}.*Pass the raw spectra"):
        model.predict(recipe.apply(NEW))


def test_steps_on_other_bands_count_only_if_they_give_the_same():
    snv, slope = (calibrated(one, RAW[:, 5:30]) for one in (xs.Recipe().snv(), xs.Recipe().diff()))
    close(slope.predict(NEW.spec.diff()).fat, slope.predict(NEW).fat)
    for model, spectra in [(snv, NEW.spec.snv()), (slope, NEW[:, ::-1].spec.diff())]:
        with pytest.raises(ValueError, match=r"on other bands.*raw spectra"):
            model.predict(spectra)


def test_a_step_or_a_scale_that_the_model_lacks_gets_a_warning(model):
    with pytest.warns(UserWarning, match=r"snv\(\), which the model's did not"):
        model.predict(NEW.spec.snv())
    with pytest.warns(UserWarning, match="percent"):
        calibrated(xs.Recipe()).predict((NEW * 100).assign_attrs(units="%"))
    absorbing = calibrated(xs.Recipe().to_absorbance())
    close(absorbing.predict((NEW * 100).assign_attrs(units="%")).fat, absorbing.predict(NEW).fat)


RECIPES = [
    xs.Recipe(),
    xs.Recipe().snv(),
    xs.Recipe().crop(1020, 1120).snv(),
    xs.Recipe().drop_bands((1040, 1060)).savgol(5, 2, 1),
    xs.Recipe().resample(np.arange(1010, 1150, 7.0)).msc(),
    xs.Recipe().to_absorbance().savgol(5),
]


@pytest.mark.parametrize("recipe", RECIPES, ids=str)
def test_any_axis_that_has_the_bands(recipe):
    model = calibrated(recipe)
    expected = by_hand(model, model.recipe.apply(NEW))
    finer = NEW.spec.resample(np.arange(990, 1170, 2.0), extrapolate=True)
    in_um = NEW.assign_coords(
        wavelength=("wavelength", NEW.wavelength.values / 1e3, {"units": "um"})
    )
    arrivals = [NEW.T, NEW[:, ::-1], in_um, NEW.spec.convert_axis("cm-1"), finer]
    arrivals += [finer.spec.resample(model.recipe), model.recipe[:1].apply(NEW)]
    for spectra in arrivals:
        close(model.predict(spectra).fat, expected)
    with pytest.raises(ValueError, match="resample"):
        model.predict(NEW.assign_coords(wavelength=NEW.wavelength + 1))


def test_a_model_of_unlabelled_bands_takes_as_many_in_order():
    model = xs.spectra(RAW.values).spec.diff().spec.calibrate(RAW.fat.values)
    with pytest.warns(UserWarning, match="no labels.*in order"):
        close(model.predict(NEW).y, model.predict(xs.spectra(NEW.values)).y)
    with pytest.raises(ValueError, match="40 bands"):
        model.predict(NEW[:, 1:])


def test_only_the_needed_bands_are_needed():
    for model in (calibrated(RECIPES[2]), RAW.spec.snv()[:, 5:31].spec.calibrate("fat")):
        close(model.predict(NEW).fat, by_hand(model, model.recipe.apply(NEW)))
    cropping = calibrated(RECIPES[2])
    close(cropping.predict(NEW[:, 5:31]).fat, cropping.predict(NEW).fat)


def test_a_library_resampled_to_a_sensor_takes_that_sensor():
    model = calibrated(RECIPES[4])
    sensor = model.recipe[:1].apply(NEW).drop_attrs(deep=False)
    close(model.predict(sensor).fat, model.predict(NEW).fat)


def test_each_spectrum_is_spliced_at_its_own_join():
    def stepped(spectra, joins):
        spectra = spectra.assign_coords(splice1=("sample", np.resize(joins, len(spectra))))
        return spectra + 0.2 * (spectra.wavelength <= spectra.splice1)

    recipe = xs.Recipe().splice_correction(bands=3).snv()
    model, new = calibrated(recipe, stepped(RAW, [1060.0])), stepped(NEW, [1040.0, 1080.0])
    for spectra in (new, new.chunk(sample=5), recipe[:1].apply(new)):
        close(model.predict(spectra).fat, by_hand(model, recipe.apply(new)))


@pytest.mark.parametrize(
    "recipe", [xs.Recipe().snv().savgol(5), xs.Recipe().savgol(5).snv()], ids=str
)
def test_bands_that_the_library_lacked_take_no_part(recipe):
    good = (RAW.wavelength < 1060) | (RAW.wavelength > 1080)
    model = calibrated(recipe, RAW.where(good))
    expected = by_hand(model, recipe.apply(NEW.where(good)))
    for spectra in (NEW, NEW.where(good), NEW[:, good]):
        close(model.predict(spectra).fat, expected)


def test_a_masked_cube_keeps_its_shape_and_is_read_once(model):
    cube, reads = as_cube(NEW, 4).copy(), []
    cube[0], cube[:, 5], cube[2, 2, 9] = np.nan, np.nan, np.inf

    def read(block):
        reads.append(block.shape)
        return block

    values = dask.array.from_array(cube.values, (1, 6, 40)).map_blocks(read, meta=cube.values[:0])
    with no_compute():
        result = model.predict(cube.copy(data=values).spec.resample(model.recipe))
    assert all(variable.chunks for variable in result.values())
    result = result.compute()
    assert len(reads) == 4
    missing = ~np.isfinite(cube).all("wavelength")
    close(result.fat, np.where(missing, np.nan, model.predict(NEW).fat.values.reshape(4, 6)))
    for name in ("lower", "upper", "t2", "q"):
        xr.testing.assert_equal(result[name].isnull(), missing)
    assert not result.outlier.values[missing].any()


@pytest.mark.filterwarnings("ignore:Use `@` matmul:PendingDeprecationWarning")
def test_a_packed_raster_gives_a_placed_map(model, tmp_path):
    import rasterio
    import rioxarray

    stored = np.round((as_cube(NEW, 4).values - 0.1) * 1e4).astype("i2")
    stored[1, 2] = -9999
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)}
    size = {"width": 6, "height": 4, "count": 40, "dtype": "int16", "nodata": -9999}
    with rasterio.open(tmp_path / "a.tif", "w", **place, **size) as file:
        file.write(stored.transpose(2, 0, 1))
        file.scales, file.offsets = [1e-4] * 40, [0.1] * 40
        file.descriptions = [f"{band} nm" for band in NEW.wavelength.values]
    with rioxarray.open_rasterio(tmp_path / "a.tif") as raster:
        result = model.predict(raster)
    expected = model.predict(
        xs.spectra(np.where(stored < 0, np.nan, stored / 1e4 + 0.1), RAW.wavelength)
    )
    close(result.fat, expected.fat, 1e-4)
    result.spec.to_geotiff(tmp_path / "map.tif")
    with rasterio.open(tmp_path / "map.tif") as file:
        assert (file.crs, file.transform) == (place["crs"], place["transform"])
        close(file.read(1), result.fat)
    assert result.fat.rio.crs == place["crs"]


def test_outliers_are_spectra_unlike_the_library():
    model, spectra = calibrated(xs.Recipe().snv()), NEW.copy()
    spectra[4, 10:13] += 0.05
    assert np.flatnonzero(model.predict(spectra).outlier).tolist() == [4]
    # The limits come from each spectrum's distances under the fold's model that did not see it.
    own = {"t2": np.empty(90), "q": np.empty(90)}
    for fold in range(10):
        test = np.arange(90) % 10 == fold
        for name, values in calibrated(xs.Recipe().snv(), RAW[~test]).predict(RAW[test]).items():
            own.get(name, np.empty(90))[test] = values
    result = model.predict(NEW + np.random.default_rng(0).normal(0, 0.008, NEW.shape))
    total = freedom = 0
    for name, distances in own.items():
        close(model.cv[f"held_out_{name}"], distances)
        count = round(2 * distances.mean() ** 2 / distances.var(ddof=1))
        total, freedom = total + count * result[name] / distances.mean(), freedom + count
    np.testing.assert_array_equal(result.outlier, total > chi2.ppf(0.95 ** (1 / 90), freedom))
    assert 0 < result.outlier.sum() < 24


def test_names_never_hide_one_another():
    model = RAW.rename(fat="q").spec.calibrate("q")
    assert list(model.predict(NEW)) == ["q", "lower", "upper", "t2", "prediction_q", "outlier"]
    unnamed = RAW.spec.calibrate(RAW.fat.values)
    close(unnamed.predict(NEW).y, model.predict(NEW).q)
    close(unnamed.predict(as_cube(NEW, 4)).predicted_y.values.ravel(), model.predict(NEW).q)
    with pytest.raises(ValueError, match="no property 'y'"):
        unnamed.score(as_cube(NEW, 4))


def test_score(model):
    spectra = NEW.copy(deep=True)
    spectra[0, 3], spectra.fat[1] = np.nan, np.nan
    observed, predicted = NEW.fat.values[2:], model.predict(NEW).fat.values[2:]
    errors = predicted - observed
    rmse = np.sqrt(np.mean(errors**2))
    expected = {
        "n": 22,
        "rmse": rmse,
        "bias": errors.mean(),
        "sep": errors.std(ddof=1),
        "slope": np.polyfit(predicted, observed, 1)[0],
        "r2": 1 - np.sum(errors**2) / np.sum((observed - observed.mean()) ** 2),
        "rpd": observed.std(ddof=1) / rmse,
        "rpiq": np.ptp(np.percentile(observed, [25, 75])) / rmse,
    }
    assert model.score(spectra.chunk()).to_dict() == pytest.approx(expected)
    assert model.score(spectra.drop_vars("fat"), spectra.fat[::-1]).to_dict() == pytest.approx(
        expected
    )
    assert model.score()["rmse"] == pytest.approx(float(model.cv.rmse.sel(components=4)))
    assert model.score(NEW[0])["n"] == 1
    with pytest.raises(ValueError, match="no property 'fat'"):
        model.score(NEW.drop_vars("fat"))
    with pytest.raises(ValueError, match="none can be scored"):
        model.score(spectra[:2])
    with pytest.raises(TypeError, match="DataArray"):
        model.predict(NEW.values)


def test_reprs_and_plots_show_text_as_written():
    name = "<b>$fat_$</b>"
    spectra = RAW.rename(fat=name)
    model = spectra.spec.calibrate(name, components=3, recipes=RECIPES[:2])
    assert repr(model).startswith(f"Calibration of {name}\n  model: PLS, 3 components\n")
    assert "&lt;b&gt;$fat_$" in model._repr_html_() and name not in model._repr_html_()
    figure = model.plot()
    figure.draw_without_rendering()
    errors, agreement, coefficients, residuals, influence = figure.axes
    close([line.get_ydata() for line in errors.lines], model.cv.rmse)
    close(
        agreement.collections[0].get_offsets().sum(axis=0),
        [RAW.fat.sum(), model.cv.predicted.sum()],
    )
    close(coefficients.lines[-1].get_ydata(), model.coefficients)
    drawn = [ax.collections[0].get_offsets().sum(axis=0)[1] for ax in (residuals, influence)]
    close(drawn, [(model.cv.predicted - model.cv.observed).sum(), model.cv.held_out_q.sum()])
    local = spectra.spec.calibrate(name, "local", k=20)
    assert "LOCAL, 20 neighbours, 3 to 15 components" in repr(local)
    assert len(local.plot().axes) == 4
    plt.close("all")


def test_a_library_in_a_sensors_bands_takes_that_sensors_whole_cube():
    cube = xs.tutorial.scene(4, 5)
    used = cube.spec.drop_bands().spec.crop(500, 2300)
    as_seen = xs.tutorial.soil_library(30).spec.to_reflectance().spec.resample_fwhm(used)
    with pytest.raises(ValueError, match=r"through to_reflectance\(\) first.*drop_attrs"):
        as_seen.spec.snv().spec.calibrate("clay").predict(used)
    expected = as_seen.drop_attrs(deep=False).spec.snv().spec.calibrate("clay").predict(used)
    library = xs.tutorial.soil_library(30).spec.to_reflectance().drop_attrs(deep=False)
    model = library.spec.resample_fwhm(used).spec.snv().spec.calibrate("clay")
    np.testing.assert_allclose(model.predict(cube).clay, expected.clay)
