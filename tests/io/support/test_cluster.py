"""The same results from worker processes, on a real cluster on loopback."""

import os
from functools import partial

import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.io.cubes import save

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 2, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(dashboard_address="127.0.0.1:0", **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def scene():
    values = np.random.default_rng(0).random((12, 7, 40), dtype=np.float32).cumsum(axis=-1)
    values[3, 4] = np.nan
    return xs.spectra(values, 400 + 5 * np.arange(40), units="nm")


def chain(cube):
    return cube.spec.savgol(7, 2).spec.snv()


def without_history(array):
    return array.assign_attrs(history="")  # its lines carry the time


@pytest.mark.parametrize("name", ["a.hdr", "a.nc", "a.zarr"])
def test_reading_transforming_and_saving_over_the_source(client, scene, tmp_path, name):
    path = save(scene, tmp_path / name)
    save(chain(xs.open_spectra(path, chunks={"y": 5, "wavelength": 15})), path)
    xr.testing.assert_identical(*map(without_history, [xs.open_spectra(path), chain(scene)]))


def test_statistics_and_selection(client, scene, tmp_path):
    lazy = xs.open_spectra(save(scene, tmp_path / "a.hdr"), chunks={"y": 2})
    xr.testing.assert_allclose(lazy.spec.msc(), scene.spec.msc(), rtol=1e-6)
    for options in ({"pc": 3}, {"metric": "euclidean"}):
        picked, local = lazy.spec.kenstone(8, **options), scene.spec.kenstone(8, **options)
        assert picked.model.tolist() == local.model.tolist()
        saved = xs.open_spectra(save(picked.calibration, tmp_path / "picked.nc"))
        xr.testing.assert_identical(saved, local.calibration)


def test_chunks_that_never_reach_the_store_are_noticed(client, scene, tmp_path, monkeypatch):
    def write_elsewhere(dataset, path, **options):
        to_zarr(dataset, path, **options)
        next(path.glob("*/c/1/0/0")).unlink()

    to_zarr = xr.Dataset.to_zarr
    monkeypatch.setattr(xr.Dataset, "to_zarr", write_elsewhere)
    with pytest.raises(OSError, match="2 of 3 chunks"):
        scene.chunk(y=4).spec.to_zarr(tmp_path / "a.zarr")
    assert not list(tmp_path.iterdir())


def die_once(marker, block):
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        return block
    os._exit(1)


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_a_killed_worker_changes_nothing(client, scene, tmp_path, name):
    client.wait_for_workers(2)
    lazy = xs.open_spectra(save(scene, tmp_path / "a.hdr"), chunks={"y": 1})
    deadly = lazy.data.map_blocks(partial(die_once, tmp_path / "died"), meta=lazy.data._meta)
    save(chain(lazy.copy(data=deadly)), tmp_path / name)
    assert (tmp_path / "died").exists()
    np.testing.assert_array_equal(xs.open_spectra(tmp_path / name), chain(scene))
