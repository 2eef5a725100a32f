"""The same results from worker processes, on a real cluster on loopback."""

import os
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

import fsspec
import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.io.cubes import save
from tests.io.stores import simulated_s3
from xspectra._internals import XARRAY_NETCDF_LOCK
from xspectra._io.support.netcdf_access import window_reader

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 2, "host": "127.0.0.1"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")  # here and in the workers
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
    expected = chain(scene)  # first, so that the workers find the code compiled
    path = save(scene, tmp_path / name)
    save(chain(xs.open_spectra(path, chunks={"y": 5, "wavelength": 15})), path)
    xr.testing.assert_identical(*map(without_history, [xs.open_spectra(path), expected]))


def test_statistics_and_selection(client, scene, tmp_path):
    lazy = xs.open_spectra(save(scene, tmp_path / "a.hdr"), chunks={"y": 2})
    xr.testing.assert_allclose(scene.spec.msc(), lazy.spec.msc(), rtol=1e-6)
    for options in ({"pc": 3}, {"metric": "euclidean"}):
        local, picked = scene.spec.kenstone(8, **options), lazy.spec.kenstone(8, **options)
        assert picked.model.tolist() == local.model.tolist()
        saved = xs.open_spectra(save(picked.calibration, tmp_path / "picked.nc"))
        xr.testing.assert_identical(saved, local.calibration)


def test_chunks_that_never_reach_the_store_are_noticed(client, scene):
    """Each process has a memory file system of its own, as machines have disks."""
    with pytest.raises(OSError, match="0 of 3 chunks"):
        scene.chunk(y=4).spec.to_zarr("memory://unshared/a.zarr")
    with pytest.raises(xs.FormatError, match="unfinished"):
        xs.open_zarr("memory://unshared/a.zarr")
    fsspec.filesystem("memory").rm("/unshared", recursive=True)


def test_our_reads_take_turns_with_xarrays_on_a_worker(client, scene, tmp_path):
    def turn_is_taken(read, xarrays_lock):
        with ThreadPoolExecutor(1) as pool:
            with xarrays_lock:
                reading = pool.submit(read, "r", (slice(0, 1),) * 3)
                waited = not wait([reading], timeout=0.3).done
            return waited, reading.result().item()

    read = window_reader(save(scene.rename("r"), tmp_path / "a.nc"), None)
    client.run(read, "r", (slice(0, 1),) * 3)  # so that no import passes for waiting
    found = client.submit(turn_is_taken, read, XARRAY_NETCDF_LOCK).result()
    assert found == (True, scene[0, 0, 0])


@pytest.fixture
def s3(client):
    """Options for an S3 server on loopback that has the bucket "cubes"."""
    with simulated_s3("cubes") as options:
        yield options


def test_workers_read_and_replace_a_store_on_s3(client, scene, s3):
    url = "s3://cubes/scene.zarr"
    scene.chunk(y=6).spec.to_zarr(url, storage_options=s3)
    lazy = xs.open_spectra(url, storage_options=s3, chunks={"y": 6})
    chain(lazy).spec.to_zarr(url, storage_options=s3)
    saved = xs.open_zarr(url, storage_options=s3)
    xr.testing.assert_identical(*map(without_history, [saved, chain(scene)]))
    assert fsspec.filesystem("s3", **s3).ls("cubes", refresh=True) == ["cubes/scene.zarr"]
    with pytest.raises(OSError, match="was overwritten after"):
        lazy.compute()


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
