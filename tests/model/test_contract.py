"""Every consumer reads an array alike. A new one joins by a line in CONSUMERS or MATCHERS."""

import functools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from sklearn.linear_model import Ridge

import xspectra as xs
from xspectra.sklearn import Preprocessor

from .disguises import DISGUISES, NM, REARRANGED, in_electronvolts, plain, with_bad_band

# Only one of two stacked files has names or flags for its bands.
pytestmark = pytest.mark.filterwarnings("ignore:The coordinate '(band_name|good_band)' differs")


PLACES = pd.DataFrame({"x": [20, 50], "y": [90, 60]})  # the first is on the pixel without data


def bands_last(result):
    samples = [dim for dim in ("sample", "y", "x") if dim in result.dims]
    return result.transpose(*samples, ...)


def rows(cube):
    """A table of the pixels in the first two rows, whose ninth has no data."""
    y, x = np.divmod(np.arange(14), 7)
    return cube.isel(y=xr.DataArray(y, dims="sample"), x=xr.DataArray(x, dims="sample"))


def usable(cube):
    return rows(cube).isel(sample=slice(8))


def one(cube):
    return cube.isel(y=0, x=3, drop=True)


def saved(name, writer):
    def write_and_open(cube):
        getattr(cube.spec, writer)(name)
        return xs.spectra(xs.open_spectra(name)).load()

    return write_and_open


def drawn(cube):
    lines = one(cube).spec.plot(Figure().subplots()).lines
    return np.concatenate([line.get_xydata() for line in lines])


def pictured(cube):
    ax = cube.spec.plot_rgb(Figure().subplots(), wavelengths=(1120, 1240, 1380))
    return np.ma.filled(ax.images[0].get_array().astype(float), np.nan)


def stacked(cube):
    rows(plain()).spec.to_netcdf("a.nc")
    rows(cube).spec.to_netcdf("b.nc")
    return xs.spectra(xs.open_spectra(["a.nc", "b.nc"]))


@functools.cache
def recipe():
    return xs.Recipe().crop(1000, 1440).savgol(5, 2, 1).msc().fit(plain())


@functools.cache
def model(method):
    settings = {"pls": {"components": 3}, "local": {"components": (1, 3), "k": 20}, "auto": {}}
    return plain().spec.crop(1000, 1440).spec.calibrate("clay", method, **settings[method])


@functools.cache
def classifier():
    return short().spec.classify(plain().clay > plain().clay.median(), components=3)


@functools.cache
def ridge():
    return Ridge(1e-3).fit(usable(plain()).to_pandas(), usable(plain()).clay)


def short():
    return plain().spec.crop(1000, 1440)


# These compare the array's bands with other bands.
MATCHERS = {
    "recipe": lambda cube: recipe().apply(cube),
    "msc(reference)": lambda cube: short().spec.msc(one(cube)),
    "emsc(interferents)": lambda cube: short()[1:].spec.emsc(1, interferents=one(cube)),
    "pca, to a library": lambda cube: cube.spec.pca(2, reference=short()).t2,
    "Preprocessor": lambda cube: Preprocessor(recipe()).fit(rows(plain())).transform(rows(cube)),
    "Calibration": lambda cube: model("pls").predict(cube).clay,
    "Calibration, local": lambda cube: model("local").predict(cube).clay,
    "Calibration, auto": lambda cube: model("auto").predict(cube).clay,
    "Classifier": lambda cube: classifier().predict(cube).probability,
    "epo": lambda cube: short().spec.epo(usable(cube), usable(plain()) ** 2),
    "transfer": lambda cube: xs.spectra(cube.spec.transfer(usable(short()), usable(short()) ** 2)),
    "white_reference(white)": lambda cube: short().spec.white_reference(one(cube)),
    "match(library)": lambda cube: short().spec.match(usable(cube))["index"],
    "unmix(endmembers)": lambda cube: short().spec.unmix(usable(cube).isel(sample=[0, 1, 2])).rmse,
    "detect(target)": lambda cube: short().spec.detect(one(cube)),
    "index": lambda cube: cube.spec.index("R1120 - R1380 / 2"),
}

CONSUMERS = MATCHERS | {
    "snv": lambda cube: cube.spec.snv(),
    "continuum_removal": lambda cube: cube.spec.continuum_removal(),
    "select_bands": lambda cube: cube.spec.select_bands(plain().clay, method="covsel", count=3),
    "center": lambda cube: cube.spec.center(),
    "resample": lambda cube: cube.spec.resample([1110, 1333], "linear"),
    "Dataset": lambda cube: cube.to_dataset().spec.to_absorbance().reflectance,
    "kenstone": lambda cube: cube.spec.kenstone(6, pc=3).model,
    "picks": lambda cube: xs.spectra(cube.spec.honigs(3).calibration),
    "pca": lambda cube: cube.spec.pca(2).q,
    "pca(reference)": lambda cube: plain().spec.pca(2, reference=cube).t2,
    "transfer(source)": lambda cube: plain().spec.transfer(usable(cube), usable(plain()) ** 2),
    "cochran_test": lambda cube: xs.spectra(usable(cube).spec.cochran_test([0, 1, 2, 3] * 2).kept),
    "plot": drawn,
    "plot_rgb": pictured,
    "to_dataframe": lambda cube: cube.spec.to_dataframe().iloc[:, -len(NM) :],
    "to_csv": saved("a.csv", "to_csv"),
    "to_excel": saved("a.xlsx", "to_excel"),
    "to_netcdf": saved("a.nc", "to_netcdf"),
    "to_zarr": saved("a.zarr", "to_zarr"),
    "to_envi": saved("a.hdr", "to_envi"),
    "to_geotiff": saved("a.tif", "to_geotiff"),
    "stacking": stacked,
    "xs.spectra": xs.spectra,
    "calibrate": lambda cube: cube.spec.calibrate("clay", components=2, cv=3).cv.rmse,
    "sample_size": lambda cube: cube.spec.sample_size([4, 8, 12], pc=2).msd,
    "predict(estimator)": lambda cube: cube.spec.predict(ridge()),
    "white_reference": lambda cube: cube.spec.white_reference(one(plain()) + 1),
    "average": lambda cube: cube.spec.average(cube.clay > 30),
    "absorption": lambda cube: cube.spec.absorption(1180, 1320).position,
    "match": lambda cube: cube.spec.match(usable(plain()) ** 2).distance,
    "mnf": lambda cube: cube.spec.mnf(2).snr,
    "average of a Dataset": lambda cube: cube.to_dataset().spec.average(cube.clay > 30).reflectance,
    "extract": lambda cube: cube.spec.extract(PLACES, radius=12),
    "extract, median": lambda cube: cube.spec.extract(PLACES, radius=12, statistic="median"),
    "band": lambda cube: cube.spec.band(1243),
    "endmembers": lambda cube: cube.spec.endmembers(3),
    "unmix": lambda cube: cube.spec.unmix(usable(plain())[:3] ** 1.1).abundance,
    "detect": lambda cube: cube.spec.detect(),
    "plot of a map": lambda cube: (
        cube.spec.band(1240).spec.plot(Figure().subplots()).images[0].get_array()
    ),
}


def numbers(result):
    """The values, all missing ones as NaN, and the wavelengths if there are any."""
    positions = []
    if isinstance(result, xr.DataArray):
        positions = result.coords.variables.get("wavelength", [])
        result = bands_last(result)
    values = np.ma.filled(np.ma.masked_invalid(np.asarray(result, float)), np.nan)
    return np.concatenate([values.ravel(), np.ravel(positions)])


@functools.cache
def expected(consumer):
    return numbers(CONSUMERS[consumer](plain()))


def assert_same(result, wanted):
    assert np.isfinite(wanted).any()
    np.testing.assert_allclose(numbers(result), wanted, rtol=1e-7, atol=1e-10)


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("disguise", DISGUISES)
@pytest.mark.parametrize("consumer", CONSUMERS)
def test_fills_scales_and_the_axis(consumer, disguise):
    assert_same(CONSUMERS[consumer](DISGUISES[disguise]()), expected(consumer))


@pytest.mark.filterwarnings("ignore:source has no band near")
@pytest.mark.parametrize("consumer", [name for name in CONSUMERS if name != "predict(estimator)"])
def test_a_band_that_the_header_calls_bad_is_missing(consumer):
    missing, marked = with_bad_band()
    wanted = numbers(CONSUMERS[consumer](missing))
    assert_same(CONSUMERS[consumer](marked), wanted)


@pytest.mark.parametrize("change", REARRANGED)
@pytest.mark.parametrize("matcher", MATCHERS)
def test_bands_match_by_position_in_a_common_unit(matcher, change):
    assert_same(MATCHERS[matcher](REARRANGED[change]()), expected(matcher))


@pytest.mark.parametrize("change", [name for name in REARRANGED if name != "more bands"])
def test_files_stack_by_position_in_a_common_unit(change):
    assert_same(stacked(REARRANGED[change]()), expected("stacking"))


@pytest.mark.parametrize("matcher", [*MATCHERS, "stacking"])
def test_another_unit_is_never_taken_for_nm(matcher):
    with pytest.raises(ValueError, match="eV"):
        CONSUMERS[matcher](in_electronvolts())


@pytest.mark.parametrize(
    "use",
    [
        lambda series: short().spec.msc(series),
        lambda series: short().spec.white_reference(series),
        lambda series: short().spec.match(pd.DataFrame([series, series**3])).distance,
    ],
)
def test_a_series_or_frame_is_matched_by_its_labels(use):
    series = one(plain()).to_series()
    assert_same(use(series[::-1]), numbers(use(series)))
    assert not np.allclose(use(series), use(series[::-1].set_axis(series.index)), equal_nan=True)
