"""Sources, detection, many files at once, and the xarray backend."""

import io
import os
import pickle
import struct
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.io.cubes import envi_file, numbers, save, table

CSV = b"id,clay,1100,1102,1104\n007,12,0.1,0.2,0.3\n008,31,0.4,0.5,0.6\n"


def asd_bytes(value, first=350.0):
    """A first-version ASD file of five channels."""
    header = bytearray(b"ASD".ljust(484, b"\0"))
    struct.pack_into("<ffB", header, 191, first, 1.0, 0)
    struct.pack_into("<H", header, 204, 5)
    return bytes(header) + np.full(5, value, "<f4").tobytes()


@pytest.fixture
def plots(tmp_path):
    folder = tmp_path / "plots [2024]"
    folder.mkdir()
    for name, value in [("S10.asd", 10), ("s2.asd", 2), ("s1.asd", 1)]:
        (folder / name).write_bytes(asd_bytes(value))
    return folder


def test_content_outranks_the_extension(tmp_path):
    save(table(), tmp_path / "a.nc").rename(tmp_path / "a.csv")
    assert xs.open_spectra(tmp_path / "a.csv").identical(table())
    (tmp_path / "b.nc").write_bytes(asd_bytes(3))
    assert xs.open_spectra(tmp_path / "b.nc").values.tolist() == [[3] * 5]
    with pytest.raises(xs.FormatError, match="not netCDF"):
        xs.open_spectra(tmp_path / "b.nc", format="netcdf")


def test_envi_data_that_starts_like_another_format(tmp_path):
    values = np.frombuffer(asd_bytes(3), "u1").reshape(2, -1, 4)
    envi_file(tmp_path, values, interleave="bip")
    np.testing.assert_array_equal(xs.open_spectra(tmp_path / "c.img"), values)
    (tmp_path / "c.csv").write_bytes(CSV)
    assert xs.open_spectra(tmp_path / "c.csv").shape == (2, 3)


def test_file_objects(tmp_path):
    assert xs.open_spectra(io.BytesIO(CSV)).shape == (2, 3)
    assert xs.open_spectra(io.BytesIO(asd_bytes(1))).shape == (1, 5)
    with pytest.raises(TypeError, match="binary"):
        xs.open_spectra(io.StringIO("1,2"))
    with pytest.raises(TypeError, match="pass a path"):
        xs.open_spectra(io.BytesIO(save(table(), tmp_path / "a.nc").read_bytes()))


def test_bad_arguments_and_files(tmp_path):
    (tmp_path / "empty.nc").touch()
    (tmp_path / "t.csv").write_bytes(CSV)
    (tmp_path / "noise.bin").write_bytes(np.random.default_rng(0).bytes(3000))
    for source, options, error, message in [
        ("empty.nc", {}, xs.FormatError, "empty.nc is empty"),
        ("noise.bin", {}, xs.FormatError, "noise.bin"),
        ("absent.nc", {}, FileNotFoundError, "absent.nc"),
        ("*.asd", {}, FileNotFoundError, "No files of spectra"),
        ("t.csv", {"format": "csv!"}, ValueError, "format must be one of"),
        ("t.csv", {"errors": "ignore"}, ValueError, "errors must be one of"),
        ("t.csv", {"variable": "x"}, TypeError, "'table', which has no option 'variable'"),
    ]:
        with pytest.raises(error, match=message):
            xs.open_spectra(tmp_path / source, **options)
    with pytest.raises(ValueError, match="empty list"):
        xs.open_spectra([])
    with pytest.raises(TypeError, match="BytesIO"):
        xs.open_spectra(CSV)
    assert isinstance(pickle.loads(pickle.dumps(xs.FormatError("x"))), ValueError)


def test_folders_and_globs_are_in_natural_order_and_lists_in_their_own(plots):
    for clutter in (".DS_Store", "Thumbs.db", "README.txt", "site.JPG"):
        (plots / clutter).write_bytes(b"\0")
    for source in (plots, plots / "*.asd", str(plots.parent / "**" / "*.asd")):
        stacked = xs.open_spectra(source)
        assert stacked.sample.values.tolist() == ["s1.asd", "s2.asd", "S10.asd"]
        assert stacked.values[:, 0].tolist() == [1, 2, 10]
    xr.testing.assert_identical(stacked[1:2], xs.open_spectra(plots / "s2.asd"))
    assert xs.open_spectra([plots / "s2.asd", plots / "s1.asd"]).values[:, 0].tolist() == [2, 1]


def test_repeated_names_are_told_apart_by_folder(tmp_path):
    for day in ("day1", "day2"):
        (tmp_path / day).mkdir()
        (tmp_path / day / "a.asd").write_bytes(asd_bytes(1))
    stacked = xs.open_spectra(tmp_path / "*" / "a.asd")
    assert stacked.sample.values.tolist() == ["day1/a.asd", "day2/a.asd"]
    assert "id" not in stacked.coords


def test_a_bad_file_is_named_or_skipped(plots):
    (plots / "s3.asd").write_bytes(asd_bytes(3)[:490])
    with pytest.raises(xs.FormatError, match=r"s3\.asd"):
        xs.open_spectra(plots)
    with pytest.warns(UserWarning, match=r"(?s)1 of 4 files.*s3\.asd"):
        assert xs.open_spectra(plots, errors="skip").values[:, 0].tolist() == [1, 2, 10]
    with pytest.raises(xs.FormatError, match="1 of 1 files"):
        xs.open_spectra([plots / "s3.asd"], errors="skip")


def test_different_axes_name_both_files(plots):
    (plots / "s3.asd").write_bytes(asd_bytes(3, first=351))
    with pytest.raises(xs.FormatError, match=r"s1\.asd.*s3\.asd.*different axes"):
        xs.open_spectra(plots)


def test_files_with_different_metadata(tmp_path):
    day = np.array(["2020-01-02"] * 2, dtype="M8[s]")
    first = table(2, sample=["a", "b"], clay=[1, 2], dry=[True, False], day=day, code=[1, 2])
    second = table(1, seed=1, sample=["c"], site=["Grün"], code=["x"])
    save(first.assign_attrs(lab="A", firm="F"), tmp_path / "1.nc")
    save(second.assign_attrs(lab="B", firm="F").T, tmp_path / "2.zarr")
    stacked = xs.open_spectra(tmp_path)
    expected = {
        "sample": ["a", "b", "c"],
        "file": ["1.nc", "1.nc", "2.zarr"],
        "clay": [1, 2, np.nan],
        "dry": [True, False, np.nan],
        "site": [np.nan, np.nan, "Grün"],
        "code": [1, 2, "x"],
        "lab": ["A", "A", "B"],
    }
    np.testing.assert_equal({name: stacked[name].values.tolist() for name in expected}, expected)
    assert np.isnat(stacked.day.values).tolist() == [False, False, True]
    assert stacked.attrs == {"firm": "F"}
    np.testing.assert_array_equal(stacked, np.vstack([first, second]))
    assert xs.open_spectra(save(stacked, tmp_path / "all.nc")).identical(stacked)


def test_single_spectra_keep_their_own_ids(tmp_path):
    for number, spectrum in enumerate(table(2, sample=["007", "008"], clay=[5, 6])):
        save(spectrum, tmp_path / f"{number}.nc")
    stacked = xs.open_spectra(tmp_path)
    assert stacked.sample.values.tolist() == ["0.nc", "1.nc"]
    assert (stacked.id.values.tolist(), stacked.clay.values.tolist()) == (["007", "008"], [5, 6])


def test_mixed_quantities_and_recipes_warn(tmp_path):
    save(table(1).rename("raw"), tmp_path / "1.nc")
    save(table(1).spec.snv().rename("reflectance"), tmp_path / "2.nc")
    with pytest.warns(match="different quantities"), pytest.warns(match="different recipes"):
        stacked = xs.open_spectra(tmp_path)
    assert stacked.quantity.values.tolist() == ["raw", "reflectance"] and stacked.name is None


def test_a_folder_of_cubes_stays_lazy(tmp_path):
    envi_file(tmp_path, numbers(), names=("a.hdr", "a.img"))
    envi_file(tmp_path, -numbers(), names=("b.bil.hdr", "b.bil"))
    stacked = xs.open_spectra(tmp_path)
    assert stacked.dims == ("sample", "y", "x", "wavelength") and stacked.chunks
    np.testing.assert_array_equal(stacked, [numbers(), -numbers()])
    envi_file(tmp_path, numbers((2, 2, 3)))
    with pytest.raises(xs.FormatError, match=r"a\.hdr.*c\.hdr.*differ in shape"):
        xs.open_spectra(tmp_path)


@pytest.mark.parametrize("rotation", [0, 20])
def test_cubes_of_different_places_do_not_stack(tmp_path, rotation):
    for east in (1, 2):
        info = f"map info = {{UTM, 1, 1, {east}, 0, 1, 1, 5, North, WGS-84, rotation={rotation}}}"
        envi_file(tmp_path, numbers(), info, names=(f"{east}.hdr", f"{east}.img"))
    with pytest.raises(xs.FormatError, match=r"1\.hdr and 2\.hdr differ"):
        xs.open_spectra(tmp_path)


FEW_HANDLES = """
import resource, sys, xspectra as xs
resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
assert xs.open_spectra(sys.argv[1]).values[:, 0].tolist() == list(range(200))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="no limit on handles to set")
def test_more_files_than_handles(tmp_path):
    for number in range(200):
        (tmp_path / f"s{number}.asd").write_bytes(asd_bytes(number))
    subprocess.run([sys.executable, "-c", FEW_HANDLES, tmp_path], check=True)


def test_the_backend_gives_what_open_spectra_gives(tmp_path, plots):
    header = envi_file(tmp_path, numbers(dtype="i2"), "data ignore value = 2")
    (tmp_path / "t.csv").write_bytes(CSV)
    for source in (header, tmp_path / "t.csv", plots):
        xr.testing.assert_equal(
            xr.open_dataarray(source, engine="xspectra"), xs.open_spectra(source)
        )
    lazy = xr.open_dataset(header, engine="xspectra", mask=False, chunks={})["spectra"]
    assert lazy.dtype == np.int16 and lazy.chunks
    np.testing.assert_array_equal(lazy[::-1, [0, 3], 1], numbers()[::-1, [0, 3], 1])
    assert "clay" not in xr.open_dataset(
        tmp_path / "t.csv", engine="xspectra", drop_variables="clay"
    )


def test_the_backend_is_lazy_and_claims_only_its_own_files(tmp_path):
    opened = xr.open_dataarray(envi_file(tmp_path, numbers()))
    (tmp_path / "c.img").unlink()
    with pytest.raises(FileNotFoundError):
        opened.load()
    (tmp_path / "other.hdr").write_text("BYTEORDER I\n")
    backend = xr.backends.list_engines()["xspectra"]
    for name in ("a.nc", "a.zarr", "a.csv", "a.img", "a.tif", "a.h5", "other.hdr", "absent.hdr"):
        assert not backend.guess_can_open(tmp_path / name)
    assert backend.guess_can_open("leaf.ASD") and not backend.guess_can_open(io.BytesIO())


def test_an_unknown_format_is_called_one(tmp_path):
    (tmp_path / "scan.0").write_bytes(bytes(range(256)) * 20)
    with pytest.raises(xs.FormatError, match=r"scan\.0.*no other format.*envi"):
        xs.open_spectra(tmp_path / "scan.0")


def test_a_folder_is_listed_as_often_for_many_files_as_for_one(tmp_path, monkeypatch):
    def listings():
        calls.clear()
        xs.open_spectra(tmp_path)
        return len(calls)

    calls, listdir = [], os.listdir
    monkeypatch.setattr(os, "listdir", lambda path: calls.append(path) or listdir(path))
    counts = []
    for name in "abc":
        envi_file(tmp_path, numbers(), names=(f"{name}.hdr", f"{name}.cube"))
        counts.append(listings())
    assert counts[0] == counts[2] > 0


def test_a_header_in_capitals_on_a_disk_that_ignores_case(tmp_path, monkeypatch):
    """Simulates macOS and Windows."""

    def ignoring_case(call):
        def as_on_disk(path, *args, **options):
            is_header = isinstance(path, str | os.PathLike) and str(path).endswith("A.hdr")
            return call(header if is_header else path, *args, **options)

        return as_on_disk

    header = envi_file(tmp_path, numbers(), names=("A.HDR", "A.img"))
    monkeypatch.setattr(os, "stat", ignoring_case(os.stat))
    monkeypatch.setattr(io, "open", ignoring_case(io.open))
    assert xs.open_spectra(tmp_path).sample.values.tolist() == ["A.HDR"]
