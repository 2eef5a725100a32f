"""Files carry whether the recorded steps still describe the values."""

import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.io.cubes import numbers, save
from tests.support import DATA
from xspectra._model.record import is_intact


@pytest.fixture(params=["a.nc", "a.zarr", "a.hdr", "a.tif"])
def path(request, tmp_path):
    return tmp_path / request.param


def smoothed(intact):
    cube = xs.spectra(numbers(), [400, 500, 600]).rename("r").spec.movav(1)
    return cube if intact else cube.copy(data=1 - cube.values).drop_encoding()


@pytest.mark.parametrize("intact", [True, False])
def test_the_state_survives_every_way_of_opening(path, intact):
    cube = smoothed(intact)
    back = xs.open_spectra(save(cube, path))
    xr.testing.assert_identical(back, smoothed(intact))
    xr.testing.assert_identical(cube, smoothed(intact))
    opened = {
        "as it is": back,
        "units": xs.open_spectra(path, units="cm-1"),
        "chunks": xs.open_spectra(path, chunks={"y": 1}),
        "engine": xr.open_dataarray(path, engine="xspectra"),
        "engine with chunks": xr.open_dataarray(path, engine="xspectra", chunks={}),
        "saved again": xs.open_spectra(save(back, path.with_stem("b"))),
        "a further step": back.spec.snv(),
    }
    if path.suffix in (".hdr", ".tif"):
        opened["as stored"] = xs.open_spectra(path, mask=False)
    assert {way: is_intact(one) for way, one in opened.items()} == dict.fromkeys(opened, intact)
    assert not is_intact((back + 1).assign_attrs(back.attrs))


@pytest.mark.parametrize("intact", [True, False])
def test_plain_xarray_keeps_the_state(tmp_path, intact):
    plain = xr.load_dataarray(save(smoothed(intact), tmp_path / "a.nc"))
    assert is_intact(plain) == intact
    assert is_intact(xs.open_spectra(save(plain, tmp_path / "b.nc"))) == intact


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_each_variable_of_a_dataset_has_its_own_state(tmp_path, name):
    both = xr.Dataset({"kept": smoothed(True), "changed": smoothed(False)})
    path = save(both.stack(pixel=("y", "x")), tmp_path / name)
    assert [is_intact(xs.open_spectra(path, variable=one)) for one in both] == [True, False]


@pytest.mark.parametrize("intact", [True, False])
def test_a_dataset_as_a_geotiff(tmp_path, intact):
    both = xr.Dataset({"a": smoothed(True), "b": smoothed(intact)})
    assert is_intact(xs.open_spectra(save(both, tmp_path / "a.tif"))) == intact


@pytest.mark.parametrize("resample", [None, np.array([450, 550])])
@pytest.mark.parametrize("intact", [True, False])
def test_a_stack_is_intact_only_if_every_file_is(tmp_path, intact, resample):
    paths = [save(smoothed(True), tmp_path / "a.nc"), save(smoothed(intact), tmp_path / "b.nc")]
    assert is_intact(xs.open_spectra(paths, resample=resample)) == intact


def test_a_file_of_an_earlier_release_counts_as_intact():
    frozen = xs.open_spectra(DATA / "geotiff_layout1.tif")
    assert frozen.spec.recipe and is_intact(frozen)
