import io
import struct
import subprocess
import zlib

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_array_equal

import xspectra as xs
from tests.io.instrument_files import FILES, altered, data_set, matlab_bytes

X = np.random.default_rng(0).random((3, 20))
WL = np.arange(1100, 1140, 2)


def read(workspace, **options):
    return xs.open_spectra(io.BytesIO(matlab_bytes(workspace)), **options)


@pytest.mark.parametrize(
    "workspace",
    [
        {"X": X, "wl": WL.astype("u2"), "mean": X.mean(0), "index": np.arange(1, 21)},
        {"X": X.T, "wavelengths": WL[:, None], "order": [1.5, 2.5, 4.0]},
        {"X": X, "labels": [f"{band}\0\0" for band in WL]},
        {"X": X, "labels": np.array([f"{band} nm" for band in WL], object)},
        {"data": {"X": X, "v": WL}, "other": {"v": WL + 1}},
        {"X": np.column_stack([WL, X.T])},
        {"X": np.vstack([WL, X])},
        {"X": X, "v": WL, "sparse": scipy.sparse.csc_array(X), "complex": X * 1j, "none": []},
        {"X": data_set(X, scale=WL), "v": WL + 1},
    ],
    ids=range(9),
)
def test_where_the_axis_may_be(workspace):
    spectra = read(workspace)
    assert_array_equal(spectra, X)
    assert_array_equal(spectra.wavelength, WL)


def test_one_spectrum_a_cube_and_no_axis():
    assert_array_equal(read({"x": WL, "y": X[0]}), X[:1])
    cube = np.random.default_rng(0).integers(0, 999, (20, 2, 3), "u2")
    found = read({"scene": cube, "wavenumber": WL, "truth": np.ones((2, 3))})
    assert found.dims == ("y", "x", "wavenumber")
    assert_array_equal(found, cube.transpose(1, 2, 0))
    assert "wavelength" not in read({"X": X, "sorted": [0.5, 1.5, 4.0]}).coords


def test_what_is_ambiguous_names_the_option_that_settles_it():
    workspace = {"A": X, "s": {"B": 2 * X}, "wl": WL, "wn": 1e7 / WL}
    with pytest.raises(xs.FormatError, match=r"'A' \(3, 20\), 's.B' \(3, 20\).*variable="):
        read(workspace)
    with pytest.raises(xs.FormatError, match=r"\['wl', 'wn'\].*wavelength="):
        read(workspace, variable="A")
    chosen = read(workspace, variable="s.B", wavelength="wn", units="cm-1")
    assert_array_equal(chosen, 2 * X)
    assert_array_equal(chosen.wavenumber, 1e7 / WL)
    for options in ({"variable": "C"}, {"variable": "A", "wavelength": "nm"}):
        with pytest.raises(xs.FormatError, match="choose from"):
            read(workspace, **options)


def test_an_edge_that_may_be_sample_numbers_is_not_taken_in_silence():
    wide = np.column_stack([WL, np.tile(X.T, 9)])
    with pytest.warns(UserWarning, match="wavelength='X'"):
        assert read({"X": wide}).shape == (20, 28)
    assert read({"X": wide}, wavelength=False).shape == (20, 28)
    assert_array_equal(read({"X": wide}, wavelength="X"), np.tile(X, (9, 1)))


def test_properties_follow_their_own_spectra():
    workspace = {"Xcal": X, "Xval": X, "ycal": [3, 1, 2], "yval": [6, 4, 5], "id": ["a", "b ", "c"]}
    spectra = read(workspace | {"lab": X[:, :2]}, variable="Xval")
    assert set(spectra.coords) == {"yval", "id", "lab_1", "lab_2"}
    assert spectra["id"].values.tolist() == ["a", "b", "c"]


def test_a_data_set_object():
    corn = data_set(X, (["s1", "s2", "s10"], ""), WL, "Wavenumber (cm-1)", [[1, 3], range(2, 21)])
    spectra = read({"corn": corn, "lab": data_set(X[:, :2], ("", ["Oil", "Starch"]))})
    assert spectra.sample.values.tolist() == ["s1", "s2", "s10"]
    assert spectra.included.values.tolist() == [True, False, True]
    assert (spectra.dims[1], spectra.good_band.values[:2].tolist()) == ("wavenumber", [False, True])
    assert_array_equal(spectra.Starch, X[:, 1])


def packed_variable(content):
    packed = zlib.compress(content)
    return FILES["matlab"][:128] + struct.pack("<2I", 15, len(packed)) + packed


def nested(depth):
    workspace = {"X": X}
    for _ in range(depth):
        workspace = {"s": workspace}
    return matlab_bytes(workspace)


CELL = matlab_bytes({"c": np.array([X, "text"], object)})
DAMAGE = {
    "a type that crashes SciPy": (altered(FILES["matlab"], 176, "I", 99), "type 99"),
    "a shape": (altered(FILES["matlab"], 160, "2i", 2**30, 2**30), "array of shape"),
    "the count of cells": (altered(CELL, 160, "2i", 2**15, 2**15), "lacks a part"),
    "the unpacked size": (packed_variable(struct.pack("<2I", 14, 2**31)), "claims 2147483648"),
    "the packing": (altered(FILES["matlab packed"], 140, "I", 2**32 - 1), "cannot be unpacked"),
    "version 4": (altered(FILES["matlab 4"], 4, "2i", 2**30, 2**30), "cut short"),
    "depth": (nested(40), "32 levels"),
}


@pytest.mark.parametrize("case", DAMAGE)
def test_damage_is_found_before_scipy_meets_it(case):
    raw, cause = DAMAGE[case]
    with pytest.raises(xs.FormatError, match=f"<file object> .*{cause}"):
        xs.open_spectra(io.BytesIO(raw))


def version73(path, claimed=None):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w", userblock_size=512) as file:
        file["data/X"], file["data/wl"] = X.T, WL[:, None].astype(float)
        file["data/X"].attrs["MATLAB_class"] = np.bytes_("double")
        if claimed:
            file.create_dataset("huge", claimed, "f8", chunks=(10, 10))
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")
    return path


def test_version_73(tmp_path):
    spectra = xs.open_spectra(version73(tmp_path / "a.mat"))
    assert spectra.identical(read({"data": {"X": X, "wl": WL}}))
    with pytest.raises(xs.FormatError, match=r"b\.mat .*claims 80000000000 bytes"):
        xs.open_spectra(version73(tmp_path / "b.mat", (10**5, 10**5)))


def test_a_crash_or_hang_of_the_hdf5_library_is_an_error(tmp_path, monkeypatch):
    def hang(command, timeout, **options):
        raise subprocess.TimeoutExpired(command, timeout)

    def crash(command, **options):
        return subprocess.CompletedProcess(command, -11, b"", b"")

    path = version73(tmp_path / "a.mat")
    for simulated, cause in [(hang, "after 30 s"), (crash, "crashes")]:
        monkeypatch.setattr(subprocess, "run", simulated)
        with pytest.raises(xs.FormatError, match=cause):
            xs.read_matlab(path)
