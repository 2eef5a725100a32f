"""Datasets of results save as safely as spectra do."""

import json

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xspectra as xs
from tests.io.cubes import numbers, save, table
from tests.io.support.test_round_trip import ATTRS, COLUMNS, NAMES
from xspectra._io.formats.netcdf import load_dataset, load_groups, write_netcdf
from xspectra._io.support import blocks


@pytest.fixture(params=["saved.nc", "saved.zarr"])
def path(request, tmp_path):
    return tmp_path / request.param


def test_any_variables_names_and_attributes_load_identical(tmp_path):
    variables = {kind: ("sample", values) for kind, values in COLUMNS.items()}
    variables |= {name: ((), number) for number, name in enumerate(NAMES)}
    dataset = xr.Dataset(variables, {"of nothing": ("other", [1.5, 2])}, ATTRS)
    dataset = dataset.assign(spectra=table()).assign_attrs(Conventions="ours", title="a\0b")
    loaded = load_dataset(save(dataset, tmp_path / "a.nc"))
    xr.testing.assert_identical(loaded, dataset)
    assert list(loaded.data_vars) == list(dataset.data_vars)


def test_empty_and_stacked_datasets(tmp_path):
    image = xr.Dataset({"a": (("y", "x"), numbers((2, 3)))}, {"y": [1, 2], "x": [4, 5, 6]})
    for dataset in (xr.Dataset(), image.stack(pixel=("y", "x")), image.isel(y=[])):
        xr.testing.assert_identical(load_dataset(save(dataset, tmp_path / "a.nc")), dataset)


def test_categories_keep_their_order_and_the_unused_ones(path):
    grades = pd.Categorical(["low", None, "high"], ["low", "medium", "high"], ordered=True)
    save(xr.Dataset({"grade": ("sample", grades), "clay": ("sample", [1.0, 2, 3])}), path)
    assert xs.open_spectra(path, variable="grade").dtype == grades.dtype


@pytest.mark.parametrize("text", [False, True])
@pytest.mark.parametrize("scheduler", ["threads", lambda graph, keys, **_: dask.get(graph, keys)])
def test_shared_work_is_done_once(path, scheduler, text, monkeypatch):
    def costly(block):
        calls.append(block.shape)
        return block

    calls = []
    monkeypatch.setattr(blocks, "_BATCH_BYTES", 100)
    cube = xs.spectra(numbers(), [400, 500, 600], units="nm")
    lazy = cube.chunk(y=1)
    lazy = lazy.copy(data=lazy.data.map_blocks(costly, meta=lazy.data._meta))

    def results(cube):
        peak = cube.max("wavelength")
        named = {"name": xr.where(peak > 20, "bright", "dark")} if text else {}
        return xr.Dataset({"cube": cube * 2, "peak (%)": peak, "bright": peak > 20, **named})

    with dask.config.set(scheduler=scheduler):
        save(results(lazy), path)
    assert len(calls) == 4
    for name, expected in results(cube).items():
        opened = xs.open_spectra(path, variable=name)
        xr.testing.assert_identical(opened.reset_coords(drop=True), expected)


def test_a_map_with_no_bands_saves_alone(path):
    carbon = xr.DataArray(numbers((4, 5)), dims=("y", "x"), name="carbon (g/kg)")
    xr.testing.assert_identical(xs.open_spectra(save(carbon.chunk(y=3), path)), carbon)


def test_the_documented_layout_of_a_dataset_opens(tmp_path):
    """Files with these notes exist, so this test may grow but never change."""

    def noted(note, **attrs):
        return attrs | {"xspectra_restore": json.dumps(note)}

    grades = {"pandas": "category", "categories": ["low", "high"], "ordered": True}
    variables = {
        "r": (
            ("band", "x"),
            [[1, 2]],
            noted({"order": ["x", "band"], "label": "r"}, long_name="r"),
        ),
        "grade": ("x", ["high", "high"], noted(grades)),
    }
    own = {"added": ["Conventions"], "attrs": [["checked", True]]}
    xr.Dataset(variables, attrs=noted(own, Conventions="CF-1.11")).to_netcdf(tmp_path / "old.nc")
    grade = pd.Categorical(["high", "high"], ["low", "high"], ordered=True)
    expected = xr.Dataset({"r": (("x", "band"), [[1], [2]]), "grade": ("x", grade)})
    loaded = load_dataset(tmp_path / "old.nc")
    xr.testing.assert_identical(loaded, expected.assign_attrs(checked=True))
    assert loaded.grade.dtype == grade.dtype


def test_groups_reopen_as_exactly_as_the_root(tmp_path):
    def part(rows):
        labels = {"sample": [None, *map(str, range(1, rows))], "C/N": np.arange(rows) > 0}
        return table(rows, **labels).to_dataset(name="Ca++ (%)").assign_attrs(nested={"a": (1,)})

    groups = {"a/b": part(4).chunk(sample=2), "a": part(2), "c/d": xr.Dataset(attrs={"k": 1})}
    write_netcdf(part(3), tmp_path / "a.nc", groups=groups)
    loaded = load_groups(tmp_path / "a.nc", ["", *groups])
    for name, dataset in {"": part(3), **groups}.items():
        xr.testing.assert_identical(loaded[name], dataset)
    with pytest.raises(ValueError, match="no group 'b'"):
        load_groups(tmp_path / "a.nc", ["b"])
    with pytest.raises(ValueError, match="clashes with the variable or dimension 'sample'"):
        write_netcdf(part(3), tmp_path / "a.nc", groups={"sample/b": part(2)})
