"""The seven rules, over every transform. A new method joins by a line in calls.py."""

import inspect
import pickle

import dask.array
import numpy as np
import pytest
import xarray as xr
from xarray.testing import assert_allclose, assert_identical

import xspectra as xs
from tests.support import no_compute
from xspectra._transforms import TransformMethods

from .calls import CALLS, WAVELENGTH, cube

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def over(trait=None, without=None):
    calls = [c for c in CALLS if (trait is None or trait in c.traits) and without not in c.traits]
    return pytest.mark.parametrize("call", calls, ids=str)


def close(actual, expected, tolerance=1e-9):
    scale = np.nanmax(np.abs(expected))
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * scale)


def test_every_transform_is_under_contract():
    methods = {name for name in dir(TransformMethods) if not name.startswith("_")}
    # select_bands needs reference values, and test_band_selection.py holds it to these rules.
    assert methods - {"select_bands"} == {call.method for call in CALLS}


@over()
def test_1_input_and_labels_are_kept(call):
    spectra = cube().transpose("x", "wavelength", "y")
    before = spectra.copy(deep=True)
    result = call(spectra)
    assert_identical(spectra, before)
    assert spectra.encoding == before.encoding
    assert not np.shares_memory(result.values, spectra.values)
    assert (result.name, result.dims, result.owner) == ("reflectance", spectra.dims, "lab")
    for name in ("x", "y", "clay", "site"):
        assert_identical(result[name], spectra[name])
    if "new_axis" not in call.traits:
        assert_identical(result.detector, spectra.detector.sel(wavelength=result.wavelength))
    assert result.spec.recipe[-1].name == call.method
    assert call.method in result.history


@over()
def test_1_what_became_untrue_goes(call, tmp_path):
    result = call.on_cube
    assert (
        ("units" in result.attrs) == ("standard_name" in result.attrs) == ("units" in call.traits)
    )
    if call.method not in ("crop", "drop_bands", "drop_overlaps", "convert_axis"):
        assert "valid_range" not in result.attrs
    result.to_netcdf(tmp_path / "plain.nc")  # inherited packing would round and wrap these
    reopened = xr.load_dataarray(tmp_path / "plain.nc")
    np.testing.assert_array_equal(reopened, result)
    assert reopened.spec.recipe == result.spec.recipe


@pytest.mark.parametrize("call", {call.method: call for call in CALLS}.values(), ids=str)
def test_1_saving_over_the_open_source(call, tmp_path):
    path = tmp_path / "cube.nc"
    cube().drop_encoding().to_netcdf(path)
    with xr.open_dataarray(path, chunks={"y": 2}) as source:
        call(source).spec.to_netcdf(path)
    close(xs.open_spectra(path), call.on_cube)


@over()
def test_2_a_pixel_gives_what_it_gives_alone(call):
    result = call.on_cube
    for y, x in [(0, 0), (3, 2)]:
        assert_identical(result.spec.recipe.apply(cube()[y, x]), result[y, x])


@over()
@pytest.mark.parametrize("dims", [("wavelength", "y", "x"), ("y", "wavelength", "x")])
def test_2_any_layout(call, dims):
    spectra = cube().transpose(*dims)
    stored = spectra.copy(data=np.ascontiguousarray(spectra).astype(">f8"))
    close(call(stored), call.on_cube.transpose(*dims))
    close(call(stored.isel(x=slice(None, None, -1))), call(spectra).isel(x=slice(None, None, -1)))


@over()
def test_2_many_threads(call):
    with dask.config.set(scheduler="threads", num_workers=16):
        assert_allclose(call(cube().chunk(y=1, x=1)).compute(), call.on_cube, atol=1e-12)


@over()
def test_2_datasets_and_recipes_do_the_same(call):
    spectra = cube()
    expected = call.on_cube
    dataset = call(xr.Dataset({"reflectance": spectra, "height": spectra.clay * 2}))
    assert_identical(dataset.reflectance, expected)
    assert_identical(dataset.height, (spectra.clay * 2).rename("height"))
    recipe = getattr(xs.Recipe(), call.method)(*call.args, **call.options)
    for each in (recipe, recipe.fit(spectra)):
        assert xs.Recipe.from_json(each.to_json()) == each == pickle.loads(pickle.dumps(each))
        assert_identical(xs.Recipe.from_json(each.to_json()).apply(spectra), expected)


@over()
def test_3_dtypes(call):
    counts = (cube() * (30 if call.method == "to_reflectance" else 250)).round()
    exact = call(counts)
    dtypes = {"f4": "f4", "u1": "f4", "i2": "f4", "u2": "f4", "i4": "f8", "i8": "f8"}
    for dtype, expected in dtypes.items():
        stored = counts.astype(dtype)
        result, lazy = call(stored), stored.copy(data=dask.array.from_array(stored.data, -1))
        assert result.dtype == call(lazy).dtype == expected, dtype
        close(result, exact, 1e-5)


@over()
def test_4_lazy_in_lazy_out_with_level_chunks(call):
    lazy = cube().transpose("wavelength", ...).chunk(wavelength=3)
    lazy.good_band.variable.load()  # it decides the shape of drop_bands' result
    if "statistic" in call.traits:
        recipe = call(lazy).spec.recipe
        with no_compute():
            result = recipe.apply(lazy)
    else:
        with no_compute():
            result = call(lazy)
    assert np.prod(result.data.chunksize) <= np.prod(lazy.data.chunksize)
    close(result.transpose(..., "wavelength"), call.on_cube)


@over()
def test_4_a_cube_chunked_band_by_band_in_one_thread(call):
    spectra = cube()[:2, :2]
    with dask.config.set(scheduler="synchronous"):
        assert_allclose(call(spectra.chunk(wavelength=1)).compute(), call(spectra), atol=1e-12)


@over()
def test_5_a_missing_value_stays_in_its_spectrum(call):
    recipe = call.on_cube.spec.recipe
    with_nan, with_infinity = cube(), cube()
    y, x = [1, 1, 2, 2, 3, 3], [0, 2, 0, 2, 0, 2]  # each between two whole spectra
    with_nan.values[y, x, [0, 25, -1] * 2] = np.nan
    with_infinity.values[y, x, [0, 25, -1] * 2] = [np.inf] * 3 + [-np.inf] * 3
    result = recipe.apply(with_nan)
    assert_identical(recipe.apply(with_infinity), result)
    assert "whole" in call.traits or (np.isfinite(result.values[y, x]).mean(axis=1) > 0.6).all()
    assert np.isfinite(call(with_infinity)[0]).all()
    result.values[y, x] = call.on_cube.values[y, x]
    assert_identical(result, call.on_cube)


@over()
def test_5_no_data_pixels_and_empty_selections(call):
    spectra = cube()
    spectra[0, 0] = spectra[2, 3] = np.nan
    result = call(spectra)
    assert result.isnull().all("wavelength").sum() == result.isnull().any("wavelength").sum() == 2
    assert result.spec.recipe.apply(spectra[:0]).shape == (0, *result.shape[1:])


@over("fit")
def test_5_fits_use_the_finite_bands(call):
    masked = (WAVELENGTH < 1012) | ((WAVELENGTH > 1140) & (WAVELENGTH < 1170))
    spectra = cube()
    spectra[..., masked] = np.nan
    result, expected = call(spectra), call(spectra[..., ~masked])
    close(result.sel(wavelength=expected.wavelength), expected)
    assert result.drop_sel(wavelength=expected.wavelength).isnull().all()


@over()
def test_5_a_flat_spectrum(call):
    spectra = cube()
    spectra[0, 0] = 0.1
    result = call(spectra).values
    assert np.isfinite(result[1:]).all()
    if call.method in ("msc", "emsc"):
        assert np.isnan(result[0, 0]).all()
    elif call.method in ("snv", "detrend"):
        assert (result[0, 0] == 0).all()
    else:
        assert np.isfinite(result[0, 0]).all()


@over(without="ordered")
def test_6_a_descending_axis_gives_the_same(call):
    result, expected = call(cube()[..., ::-1]).sortby("wavelength"), call.on_cube
    np.testing.assert_allclose(result.wavelength, expected.wavelength)
    close(result, expected)


@over("filter")
@pytest.mark.parametrize("jump", [100, -30], ids=["gap", "overlap"])
def test_6_filters_stay_within_runs(call, jump):
    spectra = cube().assign_coords(wavelength=WAVELENGTH + jump * (WAVELENGTH > 1110))
    parts = [call(spectra[..., :28]), call(spectra[..., 28:])]
    result = call(spectra)
    close(result, np.concatenate(parts, axis=-1))
    np.testing.assert_array_equal(result.wavelength, np.concatenate([p.wavelength for p in parts]))


@over()
def test_7_bad_arguments_fail_at_the_call_and_are_named(call):
    lazy = cube().chunk(y=1)
    method = getattr(lazy.spec, call.method)
    good = inspect.signature(method).bind(*call.args, **call.options)
    good.apply_defaults()
    for name in good.arguments:
        bad = inspect.signature(method).bind(*good.args, **good.kwargs)
        bad.arguments[name] = ("nonsense",) if name == "ranges" else "nonsense"
        with no_compute(), pytest.raises((ValueError, TypeError), match=name):
            method(*bad.args, **bad.kwargs)
