"""ENVI from fsspec's memory file system."""

import fsspec
import numpy as np
import pytest
import xarray as xr
from fsspec.implementations.memory import MemoryFileSystem
from hypothesis import given
from hypothesis import strategies as st

import xspectra as xs
from tests.io.cubes import STORED_ORDER, envi_file, numbers
from tests.support import no_compute

EXTRA = "data ignore value = 4\nreflectance scale factor = 8\nmap info = {UTM, 1, 1, 5, 6, 2, 2}"


@pytest.fixture(scope="module")
def upload():
    store = fsspec.filesystem("memory")

    def upload(header):
        for file in header.parent.iterdir():
            store.pipe(f"/envi/{header.parent.name}/{file.name}", file.read_bytes())
        return f"memory://envi/{header.parent.name}/{header.name}"

    yield upload
    store.rm("/envi", recursive=True)


@pytest.fixture
def requests(monkeypatch):
    """The size of each answer that the store gives."""
    sizes, cat_file = [], MemoryFileSystem.cat_file

    def counted(*args, **options):
        sizes.append(len(answer := cat_file(*args, **options)))
        return answer

    monkeypatch.setattr(MemoryFileSystem, "cat_file", counted)
    return sizes


@given(st.sampled_from(list(STORED_ORDER)), st.sampled_from([(5, 6, 4), (2, 5000, 3)]), st.data())
def test_any_chunks_and_slices(upload, tmp_path_factory, interleave, shape, data):
    values = numbers(shape, ">f8")
    url = upload(envi_file(tmp_path_factory.mktemp("c"), values, interleave=interleave, offset=3))
    dims = dict(zip(("y", "x", "wavelength"), shape, strict=True))
    chunks = {dim: data.draw(st.integers(1 + n // 3, n)) for dim, n in dims.items()}
    key = tuple(data.draw(st.integers(-n, n - 1) | st.slices(n)) for n in shape)
    np.testing.assert_array_equal(xs.open_envi(url, chunks=chunks)[key], values[key])


@pytest.mark.parametrize("names", [("a.hdr", "a"), ("a.hdr", "a.xyz"), ("a.bil.HDR", "a.bil")])
def test_either_url_of_a_pair_opens_as_from_disk(upload, tmp_path, names):
    header = envi_file(tmp_path, numbers(dtype="i2"), EXTRA, names=names)
    for name in names:
        remote = xs.open_spectra(upload(tmp_path / name), storage_options={})
        xr.testing.assert_identical(remote, xs.open_spectra(header))


@pytest.mark.parametrize(("interleave", "count"), [("bil", 1), ("bip", 1), ("bsq", 8)])
def test_a_chunk_fetches_its_own_bytes_in_few_requests(
    upload, requests, tmp_path, interleave, count
):
    values = numbers((100, 100, 8))
    url = upload(envi_file(tmp_path, values, interleave=interleave))
    with no_compute():
        cube = xs.open_envi(url, chunks={"y": 10})
    assert sum(requests) < 500
    requests.clear()
    np.testing.assert_array_equal(cube[20:30], values[20:30])
    assert (len(requests), sum(requests)) == (count, values[20:30].nbytes)


def test_thousands_of_runs_are_joined(upload, requests, tmp_path):
    values = numbers((30, 2200, 20), "f8")
    cube = xs.open_envi(upload(envi_file(tmp_path, values)), chunks={"x": 10})
    requests.clear()
    np.testing.assert_array_equal(cube[:, :10], values[:, :10])
    assert len(requests) == 1


def test_a_store_that_cannot_be_listed(upload, tmp_path, monkeypatch):
    def denied(*_, **__):
        raise PermissionError

    url = upload(envi_file(tmp_path, numbers()))
    monkeypatch.setattr(MemoryFileSystem, "ls", denied)
    np.testing.assert_array_equal(xs.open_envi(url), numbers())


def test_errors_name_the_url(upload, tmp_path):
    header = envi_file(tmp_path, numbers())
    cube = xs.open_envi(url := upload(header))
    upload(envi_file(tmp_path, -numbers()))
    with pytest.raises(OSError, match=r"memory://.*c\.img was overwritten"):
        cube.compute()
    (tmp_path / "c.img").write_bytes(bytes(100))
    with pytest.raises(xs.FormatError, match=r"memory://.*c\.img has 100 bytes"):
        xs.open_envi(upload(header))
    with pytest.raises(FileNotFoundError, match=r"memory://.*absent"):
        xs.open_envi(url.replace("c.hdr", "absent.hdr"))
    with pytest.raises(ValueError, match="storage_options is for a URL"):
        xs.open_envi(header, storage_options={})
