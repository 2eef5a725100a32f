import io
import struct
import subprocess
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.ndimage
import scipy.sparse
from numpy.testing import assert_array_equal

import xspectra as xs
from tests.io.instrument_files import FILES, altered, data_set, matlab_bytes, matlab_cell
from tests.io.small_files import assert_survives_netcdf
from tests.support import SHARED, needs_shared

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
        {"X": X, "labels": [f"NIR.{band} nm" for band in WL]},
        {"data": {"X": X, "v": WL}, "other": {"v": WL + 1}},
        {"X": np.column_stack([WL, X.T])},
        {"X": np.vstack([WL, X])},
        {"X": X, "v": WL, "sparse": scipy.sparse.csc_array(X), "complex": X * 1j, "none": []},
        {"X": data_set(X, scale=WL), "v": WL + 1},
    ],
    ids=range(10),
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


def test_a_data_set_keeps_its_classes_and_further_labels(tmp_path):
    labels = {(0, 0, 0): ["a", "b", "c"], (0, 0, 1): ["N", "N", "S"], (0, 1, 1): "field"}
    classes = {(0, 0, 0): [2, 1, 2], (0, 1, 0): "variety", (0, 0, 1): [7, 7, 8]}
    lookup = np.array([[1, "durum"], [2, "spelt"]], object)
    cells = {
        "label": matlab_cell((2, 2, 2), labels),
        "axisscale": matlab_cell((2, 2), {(0, 0): [0, 5, 9], (0, 1): "hours", (1, 0): WL}),
        "class": matlab_cell((2, 2, 2), classes),
        "classlookup": matlab_cell((2, 2), {(0, 0): lookup}),
    }
    wheat = read({"wheat": data_set(X, **cells)})
    assert {key: wheat[key].values.tolist() for key in wheat.coords if key != "wavelength"} == {
        "sample": ["a", "b", "c"],
        "field": ["N", "N", "S"],
        "hours": [0, 5, 9],
        "variety": ["spelt", "durum", "spelt"],
        "variety_code": [2, 1, 2],
        "class": [7, 7, 8],
    }
    assert_survives_netcdf(wheat, tmp_path)


@pytest.mark.parametrize("width", [1, 2, 18])
def test_a_data_set_of_properties_may_have_any_width(width):
    names = [f"fat{letter}" for letter in "abcdefghijklmnopqr"[:width]]
    spectra = read({"spec": data_set(X, scale=WL), "lab": data_set(X[:, :width], ("", names))})
    assert_array_equal([spectra[name] for name in names], X[:, :width].T)


def test_properties_are_paired_with_spectra_by_label():
    def with_lab(labels):
        lab = data_set(np.arange(len(labels))[:, None], (labels, ["fat"]))
        return read({"spec": data_set(X, (["a", "b", "a"], ""), WL), "lab": lab})

    assert with_lab(["c", "b", "d", "a"]).fat.values.tolist() == [3, 1, 3]
    assert with_lab(["a", "b", "a"]).fat.values.tolist() == [0, 1, 2]
    with pytest.warns(UserWarning, match=r"no row for 1 samples, such as \['b'\]"):
        assert_array_equal(with_lab(["c", "a"]).fat, [1, np.nan, 1])
    for labels, cause in [(["x", "y", "z"], "none of its"), (["a", "a", "b"], "repeat")]:
        with pytest.warns(UserWarning, match=f"'lab' is left out.*{cause}"):
            assert "fat" not in with_lab(labels).coords


def test_labelled_columns_beside_the_bands_are_properties():
    matrix, labels = np.column_stack([[5, 6, 7], X]), ["Active (%)", *map(str, WL)]
    for workspace in ({"X": matrix, "VarLabels": labels}, {"X": data_set(matrix, ("", labels))}):
        tablets = read(workspace)
        assert_array_equal(tablets, X)
        assert_array_equal(tablets.wavelength, WL)
        assert tablets["Active (%)"].values.tolist() == [5, 6, 7]


def test_properties_that_could_belong_to_the_bands_are_mentioned():
    square = np.random.default_rng(0).random((20, 20))
    with pytest.warns(UserWarning, match=r"\['fat'\] could describe either"):
        assert "fat" not in read({"X": square, "wl": WL, "fat": square[0]}).coords


OVERLAPPING = np.r_[400:500:10, 480:580:10]


@pytest.mark.parametrize("axis", [OVERLAPPING, OVERLAPPING[::-1]], ids=["rising", "falling"])
def test_an_axis_may_step_back_at_detector_joins(axis):
    for workspace in [
        {"X": X, "wavelengths": axis, "mean": np.sort(X[0])},
        {"X": X.T, "wl": axis},
        {"X": X, "v": axis, "repeated series": np.tile(np.arange(10), 2)},
        {"X": np.column_stack([axis, X.T])},
        {"X": data_set(X, ("", [str(band) for band in axis]))},
    ]:
        spectra = read(workspace)
        assert_array_equal(spectra, X)
        assert_array_equal(spectra.wavelength, axis)


def test_an_axis_in_no_order_is_mentioned():
    workspace = {"X": X, "wl": np.random.default_rng(0).permutation(WL)}
    with pytest.warns(UserWarning, match="wavelength='wl'"):
        assert "wavelength" not in read(workspace).coords
    assert_array_equal(read(workspace, wavelength="wl").wavelength, workspace["wl"])


def test_widths_and_flags_follow_the_bands():
    spectra = read({"X": X, "v": WL, "FWHM": WL / 100, "bbl": WL > 1100})
    assert_array_equal(spectra.fwhm, WL / 100)
    assert_array_equal(spectra.good_band, WL > 1100)


CUBE = np.random.default_rng(0).random((4, 6, 20))
BY_PIXELS = CUBE.reshape(24, 20, order="F").T


@pytest.mark.parametrize(
    "sizes",
    [
        {"nRow": np.uint8(4), "nCol": np.uint8(6), "nBand": 20},
        {"lines": 4.0, "samples": 6.0, "wl": WL},
        {"H": 4, "W": 6},
        {"imsize": [4, 6, 20]},
    ],
    ids=range(4),
)
def test_bands_by_pixels_become_a_cube_of_the_stated_size(sizes):
    cube = read({"Y": BY_PIXELS, "truth": BY_PIXELS[0]} | sizes)
    assert cube.dims == ("y", "x", "wavelength")
    assert_array_equal(cube, CUBE)
    assert_array_equal(cube.truth, CUBE[..., 0])
    pixels = read({"Y": BY_PIXELS.T} | sizes)
    assert_array_equal(pixels, CUBE[pixels.row.astype(int), pixels.column.astype(int)])


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("shape", [(20, 40), (40, 20), (30, 31)])
def test_the_pixels_show_whether_they_run_by_row_or_by_column(order, shape):
    noise = np.random.default_rng(0).random((*shape, 20))
    scene = scipy.ndimage.gaussian_filter(noise, (1.5, 1.5, 0))
    matrix = scene.reshape(-1, 20, order=order).T
    assert_array_equal(read({"Y": matrix, "H": shape[0], "W": shape[1]}), scene)


def test_the_numbers_of_selected_bands_are_not_wavelengths():
    numbers = np.r_[3:13, 16:26]
    cube = read({"Y": BY_PIXELS, "nRow": 4, "nCol": 6, "nBand": 30, "b": numbers})
    assert "wavelength" not in cube.coords
    assert_array_equal(cube.b, numbers)


def test_ground_truth_is_not_taken_for_spectra():
    abundances = np.random.default_rng(0).dirichlet([1, 1, 1], 50).T
    endmembers = read({"M": X.T, "A": abundances, "names": np.array(["a", "b", "c"], object)})
    assert_array_equal(endmembers, X)
    assert endmembers["names"].values.tolist() == ["a", "b", "c"]
    scene = np.random.default_rng(0).random((18, 19, 20))
    for stored in (scene, scene.transpose(2, 0, 1)):
        cube = read({"scene": stored, "truth": scene[..., 0], "cover": scene[..., :2]})
        assert_array_equal(cube, scene)
        assert_array_equal([cube.truth, cube.cover_2], [scene[..., 0], scene[..., 1]])


SMOOTH = np.sin(np.linspace(0, 3, 40) + np.random.default_rng(0).uniform(0.5, 1.5, (25, 1)))


def test_samples_says_which_way_a_matrix_lies():
    fat = np.arange(25) / 2
    for workspace in [{"X": SMOOTH.T}, {"X": SMOOTH.T, "fat": fat}, {"X": data_set(SMOOTH.T)}]:
        with pytest.warns(UserWarning, match="samples='columns'"):
            read(workspace)
        assert_array_equal(read(workspace, samples="columns"), SMOOTH)
        assert_array_equal(read(workspace, samples="rows"), SMOOTH.T)
    lab = read({"X": SMOOTH.T, "Y": [fat, -fat], "wl": np.arange(400, 440)}, samples="columns")
    assert_array_equal(lab.Y_2, -fat)
    square = {"X": SMOOTH[:20, :20].T, "wl": WL}
    assert_array_equal(read(square, samples="columns"), SMOOTH[:20, :20])
    with pytest.raises(xs.FormatError, match="describes a matrix"):
        read({"X": CUBE}, samples="columns")
    with pytest.raises(ValueError, match="samples must be one of"):
        read({"X": X}, samples="cols")


def test_smooth_columns_with_a_property_each_are_spectra():
    assert_array_equal(read({"X": SMOOTH.T, "fat": SMOOTH[:, 0]}), SMOOTH)


@needs_shared
def test_real_scenes():
    folder = SHARED / "data" / "scenes"
    jasper = xs.open_spectra(folder / "jasperRidge2_R198.mat")
    stored = scipy.io.loadmat(folder / "jasperRidge2_R198.mat")["Y"]
    assert_array_equal(jasper, stored.T.reshape(100, 100, 198, order="F"))
    endmembers = xs.open_spectra(folder / "Jasper_GT.mat")
    assert endmembers.shape == (4, 198) and endmembers.cood[1] == "2-water"
    campus = xs.open_spectra(folder / "an_hsi_img_for_tgt_det_demo.mat")
    assert campus.shape == (36, 36, 72) and campus.gtImg_sub.sum() == 3
    target = xs.open_spectra(folder / "an_hsi_img_for_tgt_det_demo.mat", variable="tgt_spectra")
    assert_array_equal(target.wavelength, campus.wavelength)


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
