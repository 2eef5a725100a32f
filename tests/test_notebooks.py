"""Each notebook runs from top to bottom, and is committed small, with its figures."""

import re

import matplotlib.pyplot as plt
import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

from .support import REPOSITORY, SHARED, needs_shared

NOTEBOOKS = sorted((REPOSITORY / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def figures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def printed(notebook):
    return "".join(output.get("text", "") for output in outputs(notebook))


def test_the_notebooks_are_found():
    assert len(NOTEBOOKS) >= 5


def run(notebook, own=None):
    """Run its code here, with `own` on the marked line; give its names and count its figures."""
    plt.switch_backend("agg")
    plt.close("all")
    namespace, drawn = {}, 0
    with plt.rc_context():
        for code in (cell.source for cell in notebook.cells if cell.cell_type == "code"):
            marked = re.sub(r"= .*# your own.*", lambda _: f"= {own!r}", code)
            exec(code if own is None else marked, namespace)
            drawn += len(plt.get_fignums())
            plt.close("all")
    return namespace, drawn


@each_notebook
def test_runs_and_leaves_nothing_behind(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = nbformat.read(path, as_version=4)
    assert run(notebook)[1] == figures(notebook) > 0
    assert not list(tmp_path.iterdir())


def test_one_runs_in_jupyter(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)  # it would replace the inline figures
    notebook = nbformat.read(REPOSITORY / "notebooks" / "3-classes.ipynb", as_version=4)
    committed = figures(notebook)
    # With no folders to search, the only kernel is this interpreter's.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    NotebookClient(notebook, kernel, timeout=600).execute(cwd=str(tmp_path), cleanup_kc=True)
    assert figures(notebook) == committed > 0
    assert "Warning" not in printed(notebook)


@each_notebook
def test_is_committed_small_and_clean(path):
    notebook = nbformat.read(path, as_version=4)
    # This leaves room for a rerun, whose figures are not reduced to a palette.
    assert path.stat().st_size < 1_000_000
    assert all(output.get("name") != "stderr" for output in outputs(notebook))
    assert not any(place in printed(notebook) for place in ("/tmp/", "/home/", "/Users/", ":\\"))
    assert sum(cell.source.count("# your own") for cell in notebook.cells) == 1


NIRSOIL = str(SHARED / "data" / "nirsoil.nc")
SETS, SCENES = SHARED / "data" / "benchmarks", SHARED / "data" / "scenes"

# For each notebook: what goes on its marked line, and what must then be true of its results.
REAL = {
    "1-preprocessing": (
        (NIRSOIL, "CEC", None),
        lambda made: made["model"].score()["r2"] > 0.6,
    ),
    "2-calibration": (
        (f"{SETS}/tecator.nc", "fat", None),
        lambda made: made["auto"].score(made["new"])["rmse"] < 1,
    ),
    "3-classes": (
        (f"{SETS}/meats.nc", "label", "group"),
        lambda made: made["plsda"].score(made["test"])["accuracy"] > 0.8,
    ),
    "4-field-plots-to-map": (
        (f"{SCENES}/enmap_*.tif", f"{SCENES}/potsdam_plots.csv", "veg"),
        lambda made: made["trusted"].veg.count() > 0,
    ),
    "5-choosing-samples": (NIRSOIL, lambda made: made["pca"].sizes["sample"] == 825),
}


# Most of the real field plots lie outside the three tiles, and Tecator holds duplicate spectra.
@pytest.mark.filterwarnings("ignore:.*took part in the calibration of fat")
@pytest.mark.filterwarnings("ignore:.*places have no pixel")
@needs_shared
@each_notebook
def test_runs_on_real_data_with_its_one_line_changed(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own, is_sound = REAL[path.stem]
    assert is_sound(run(nbformat.read(path, as_version=4), own)[0])
