import os
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from sklearn.cross_decomposition import PLSRegression
from sklearn.model_selection import GroupKFold, cross_val_score

import xspectra as xs
from xspectra.tutorial._command import main

from .support import FILES, SHARED, needs_shared

DATA, FIGURE = "xspectra-tutorial.nc", "xspectra-tutorial.png"
MODEL = "xspectra-tutorial-model.nc"


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)


@pytest.mark.parametrize("make", [xs.tutorial.soil_library, xs.tutorial.scene])
def test_the_seed_fixes_the_data_which_saves_unchanged(make):
    data = make(12, seed=1)
    assert data.identical(make(12, seed=1))
    assert not np.allclose(data, make(12, seed=2), equal_nan=True)
    data.spec.to_netcdf("saved.nc")
    xr.testing.assert_equal(xs.open_spectra("saved.nc"), data)
    with pytest.raises(ValueError, match="must be at least 1"):
        make(0)


@pytest.mark.parametrize("name", ["clay", "carbon"])
def test_spectra_predict_the_properties_at_unseen_sites(name):
    soil = xs.tutorial.soil_library().spec.savgol(15, 2, deriv=1).spec.snv()
    scores = cross_val_score(
        PLSRegression(10), soil, soil[name], groups=soil.site, cv=GroupKFold(3)
    )
    assert scores.mean() > 0.75


def test_a_model_from_the_library_maps_the_scene():
    cube = xs.tutorial.scene(40, 50).spec.drop_bands().spec.to_absorbance()
    soil = xs.tutorial.soil_library().spec.resample_fwhm(cube)
    model = PLSRegression(8).fit(soil.spec.snv(), soil.clay)
    bare = cube.clay.notnull().values
    assert model.score(cube.spec.snv().values[bare], cube.clay.values[bare]) > 0.8


def test_the_scene_lacks_whole_bands_and_whole_pixels_only():
    cube = xs.tutorial.scene()
    no_data = cube.isnull().all("wavelength")
    assert 0 < no_data.mean() < 0.1
    assert (cube.isnull() == (no_data | ~cube.good_band)).all()
    assert 0 < cube.min() < cube.max() < 1


def test_cochran_finds_the_spoiled_replicates():
    scans = xs.tutorial.soil_library(60, replicates=3)
    found = scans.sample[scans.spec.cochran_test("specimen").outliers]
    assert found.values.tolist() == ["S020-3", "S040-3", "S060-3"]


def test_the_command_saves_what_the_library_calls_give(tmp_path):
    command = [sys.executable, "-m", "xspectra.tutorial"]
    as_on_windows = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(
        command, capture_output=True, encoding="cp1252", check=True, env=as_on_windows
    )
    assert "simulated" in done.stdout
    assert (tmp_path / FIGURE).read_bytes().startswith(b"\x89PNG")
    clean = xs.tutorial.soil_library().spec.savgol(11, 2).spec.snv()
    saved = xs.open_spectra(DATA)
    xr.testing.assert_allclose(saved, clean.spec.kenstone(50, pc=0.99).calibration)
    assert saved.spec.recipe == clean.spec.recipe
    model = xs.open_calibration(MODEL)
    xr.testing.assert_allclose(
        model.cv, xs.tutorial.soil_library().spec.calibrate("clay", "auto").cv
    )
    assert MODEL in done.stdout.splitlines()[-1]


@pytest.mark.usefixtures("no_matplotlib")
def test_only_a_property_is_calibrated_on(tmp_path, capsys):
    soil = xs.tutorial.soil_library(20).rename(clay="latitude")
    soil.drop_vars("carbon").spec.to_netcdf("土壌.nc")
    assert main(["土壌.nc"]) == 0
    assert "No model" in capsys.readouterr().out and not (tmp_path / MODEL).exists()
    soil.spec.to_netcdf("with.nc")
    assert main(["with.nc"]) == 0
    assert "calibrate('carbon', method='auto')" in capsys.readouterr().out


def test_nothing_is_overwritten(tmp_path):
    xs.tutorial.soil_library(8).spec.to_netcdf(DATA)
    (tmp_path / "xspectra-tutorial-2.png").write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main([DATA]) == 0
    assert {path: path.read_bytes() for path in before} == before
    new = {path.name for path in tmp_path.iterdir() if path not in before}
    assert new == {"xspectra-tutorial-3.nc", "xspectra-tutorial-3.png"}


@pytest.mark.usefixtures("no_matplotlib")
@pytest.mark.parametrize(
    ("shape", "saved"),
    [
        ((40,), (30,)),
        ((2, 40), (2, 30)),
        ((3, 40), (2, 30)),
        ((12, 4), (3, 4)),
        ((4, 4, 15), (4, 11)),
    ],
)
def test_tiny_inputs_and_no_matplotlib(shape, saved, tmp_path, capsys):
    xs.spectra(np.random.default_rng(0).random(shape), range(shape[-1])).spec.to_netcdf("in.nc")
    assert main(["in.nc"]) == 0
    assert xs.open_spectra(DATA).shape == saved
    assert "xspectra[plot]" in capsys.readouterr().out
    assert not (tmp_path / FIGURE).exists()


@pytest.mark.parametrize("content", [None, b"", b"\x89HDF\r\n\x1a\n cut short", b"just words\n"])
def test_a_bad_file_gives_one_line(content, tmp_path, capsys):
    if content is not None:
        (tmp_path / "bad.nc").write_bytes(content)
    assert main(["bad.nc"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("error: ") and "bad.nc" in line
    assert not list(tmp_path.glob("xspectra*"))


@needs_shared
@pytest.mark.usefixtures("no_matplotlib")
@pytest.mark.parametrize(
    "path",
    [SHARED / "data" / "nirsoil.nc", *sorted(FILES.glob("envi_cube/*.hdr"))],
    ids=lambda path: path.name[:16],
)
def test_real_files(path):
    assert main([str(path)]) == 0
    saved = xs.open_spectra(DATA)
    varied = saved.any("wavelength").values  # SNV turns a flat pixel, as AVIRIS has, into zeros
    assert varied.mean() > 0.9
    np.testing.assert_allclose(saved.std("wavelength", ddof=1).values[varied], 1, rtol=1e-4)
