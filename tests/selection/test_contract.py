"""The rules that every selection method keeps. A new method joins by a line in METHODS."""

import pickle

import dask
import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.selection.shortcuts import forced_shortcuts
from tests.support import no_compute
from xspectra._selection.methods import SelectionMethods

METHODS = [
    ("kenstone", {"k": 12}),
    ("kenstone", {"k": 12, "metric": "euclidean"}),
    ("kenstone", {"k": 12, "pc": 3, "group": "plot", "center": False, "scale": True}),
    ("duplex", {"k": 8, "pc": 0.99}),
    ("spxy", {"k": 10, "y": "clay"}),
    ("naes", {"k": 4, "seed": 1, "max_iter": 2}),
    ("naes", {"k": 40, "pc": 2, "seed": 1, "max_iter": 2}),
    ("shenkwest", {"pc": 3}),
    ("puchwein", {"pc": 3}),
    ("honigs", {"k": 4, "kind": "reflectance"}),
    ("cochran_test", {"group": "plot", "summary": "pc1", "alpha": 0.9}),
    ("pca", {"pc": 3, "alpha": 0.2}),
]
NO_DATA = [0, 1, 17, 62]


@pytest.fixture(params=METHODS, ids=[f"{name}{n}" for n, (name, _) in enumerate(METHODS)])
def method(request):
    name, arguments = request.param
    return lambda array, **more: getattr(array.spec, name)(**(arguments | more))


@pytest.fixture
def cube():
    """Whole numbers, so that every dtype holds the same spectra; some pixels repeat."""
    rng = np.random.default_rng(0)
    values = (rng.random((9, 10, 4)) ** 2 @ rng.random((4, 8)) * 900 + 50).round()
    values += rng.integers(9, size=values.shape)
    values[7] = values[2]
    coords = {
        "y": ("y", 50.0 - np.arange(9), {"units": "m"}),
        "x": 10.0 * np.arange(10),
        "clay": rng.random((9, 10)),
        "plot": (np.arange(90) // 3).reshape(9, 10),
        "fwhm": np.full(8, 9.0),
        "crs": 0,
    }
    array = xs.spectra(values, np.arange(400, 480, 10), units="nm", coords=coords)
    return array.rename("reflectance").assign_attrs(units="1", site="simulated")


@pytest.fixture
def patchy(cube):
    """Band 3 is masked, two pixels have no data, one lacks a value and one has an infinite one."""
    values = cube.values.reshape(90, 8)
    values[:, 3] = values[:2] = values[17, 0] = np.nan
    values[62, 7] = np.inf
    return cube


def picks(result):
    """The positions that a result singles out."""
    if isinstance(result, xr.Dataset):
        return np.flatnonzero(result.outlier).tolist()
    return (result.model if isinstance(result, xs.Selection) else result.outliers).tolist()


def excluded(result):
    is_mask = isinstance(result, xr.Dataset)
    return (np.flatnonzero(result.excluded) if is_mask else result.excluded).tolist()


def subsets(result):
    """Each array of spectra in a result, with the positions that it should hold."""
    if isinstance(result, xs.Selection):
        return [(result.calibration, result.model), (result.validation, result.test)]
    if isinstance(result, xs.ReplicateTest):
        return [(result.kept, np.setdiff1d(range(90), [*result.outliers, *result.excluded]))]
    return []


def test_every_method_is_listed():
    public = {name for name in dir(SelectionMethods) if not name.startswith("_")}
    assert public | {"cochran_test", "pca"} == {name for name, _ in METHODS}


@pytest.mark.parametrize("chunks", [None, {"y": 4, "x": 3, "wavelength": 5}])
def test_input_is_unchanged_and_labels_are_kept(method, patchy, chunks, tmp_path):
    before = patchy.copy(deep=True)
    patchy.encoding = {"dtype": "uint16", "scale_factor": 7.0, "chunksizes": (9, 10, 8)}
    patchy.values.flags.writeable = False
    result = method(patchy.chunk(chunks) if chunks else patchy)
    xr.testing.assert_identical(patchy, before)
    saved = [result] if isinstance(result, xr.Dataset) else [result.details]
    saved += [result.to_dataset()] if isinstance(result, xs.Selection) else []
    for spectra, positions in subsets(result):
        y, x = (xr.Variable("sample", index) for index in np.unravel_index(positions, (9, 10)))
        xr.testing.assert_identical(spectra, before.isel(y=y, x=x))
        saved.append(spectra.to_dataset())
    for number, dataset in enumerate(saved):
        dataset.to_netcdf(tmp_path / f"{number}.nc")
        xr.testing.assert_identical(xr.load_dataset(tmp_path / f"{number}.nc"), dataset)


LAYOUTS = {
    "bands first": lambda cube: cube.transpose("wavelength", ...).copy(),
    "bands between": lambda cube: cube.transpose("y", "wavelength", "x"),
    "Fortran order": lambda cube: cube.copy(data=np.asfortranarray(cube)),
    "big-endian float32": lambda cube: cube.astype(">f4"),
    "int16": lambda cube: cube.astype(np.int16),
    "packed": lambda cube: (2 * cube - 6).astype("u2").assign_attrs(scale_factor=0.5, add_offset=3),
    "stacked": lambda cube: cube.stack(pixel=["y", "x"]),
    "with time": lambda cube: cube.expand_dims(time=1).chunk(y=5),
    "in tiles": lambda cube: cube.chunk(y=5, x=4),
    "band by band": lambda cube: cube.transpose("wavelength", ...).chunk(wavelength=3),
    "descending, uneven": lambda cube: cube[..., ::-1].assign_coords(
        wavelength=np.arange(8, 0, -1) ** 3
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_does_not_change_the_picks(method, cube, layout):
    expected, result = picks(method(cube)), method(LAYOUTS[layout](cube))
    assert expected
    assert picks(result) == expected
    assert all(spectra.sizes["sample"] == len(at) for spectra, at in subsets(result))


def test_streaming_does_not_change_the_picks(method, patchy):
    with forced_shortcuts(60):
        eager = method(patchy)
        with dask.config.set(scheduler="synchronous"):
            lazy = method(patchy.chunk(y=5, x=6))
    assert picks(lazy) == picks(eager)
    if hasattr(lazy, "scores"):
        xr.testing.assert_allclose(lazy.scores, eager.scores)


@pytest.mark.parametrize(("given", "expected"), [("f4", "f4"), ("u2", "f4"), ("i4", "f8")])
def test_dtype(method, cube, given, expected):
    result = method(cube.astype(given))
    assert all(spectra.dtype == given for spectra, _ in subsets(result))
    if "component" in getattr(result, "scores", cube).dims:
        assert result.scores.dtype == expected


def test_spectra_stay_lazy(method, patchy):
    result = method(patchy.chunk(y=4))
    with no_compute():
        repr(result)
        arrays = [spectra for spectra, _ in subsets(result)] or [result.scores, result.outlier]
    assert all(array.chunks for array in arrays)


def test_missing_values_are_left_out_and_reported(method, patchy):
    usable = np.delete(np.arange(90), NO_DATA)
    table = patchy.stack(sample=["y", "x"]).isel(sample=usable).drop_isel(wavelength=3)
    result = method(patchy)
    assert excluded(result) == NO_DATA
    assert picks(result) == usable[picks(method(table))].tolist()


def test_nothing_usable_is_an_error(method, cube):
    with pytest.raises(ValueError, match="every value is missing"):
        method(cube * np.nan)
    with pytest.raises(ValueError, match="each lacks some of the 8 bands"):
        method(cube.where(cube.wavelength != 400 + cube.x % 20))


def test_bad_arguments_fail_before_any_computing(method, cube):
    with no_compute(), pytest.raises(ValueError, match="dim='band' is not a dimension"):
        method(cube.chunk().assign_coords(cube.coords), dim="band")
    with pytest.raises(TypeError, match="real numbers"):
        method(cube.astype(complex))


def test_result_pickles(method, cube):
    result = method(cube)
    assert picks(pickle.loads(pickle.dumps(result))) == picks(result)


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with (
        distributed.LocalCluster(host="127.0.0.1", **options) as workers,
        distributed.Client(workers, set_as_default=False) as client,
    ):
        yield client


def test_a_worker_process_gives_the_same(method, patchy, cluster):
    with forced_shortcuts(80):
        local = method(patchy)
        with dask.config.set(scheduler=cluster):
            remote = method(patchy.chunk(y=5))
            assert picks(remote) == picks(local)
            for (ours, _), (theirs, _) in zip(subsets(local), subsets(remote), strict=True):
                xr.testing.assert_identical(ours, theirs.compute())
