"""The examples in the README and the manual run, and the reference misses nothing."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from xspectra._cli import main

from .support import REPOSITORY, SHARED, needs_shared

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMANDS = (REPOSITORY / "docs" / "command.md").read_text("utf-8")
IMAGE_SECTION = "## From an image to maps"


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_examples(page, text):
    plt.switch_backend("agg")
    namespace = {}
    for example in EXAMPLE.finditer(text):
        blank_lines = "\n" * text.count("\n", 0, example.start(1))  # true line numbers in errors
        exec(compile(blank_lines + example[1], str(page), "exec"), namespace)
    plt.close("all")
    return namespace


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))],
    ids=lambda p: p.name,
)
def test_examples_run(page):
    run_examples(page, page.read_text("utf-8"))


@needs_shared
def test_getting_started_on_nirsoil():
    page = REPOSITORY / "docs" / "getting-started.md"
    opening = f"xs.open_spectra({str(SHARED / 'data' / 'nirsoil.nc')!r})"
    text = re.sub(r"xs.tutorial.soil_library\(.*?\)", lambda _: opening, page.read_text("utf-8"))
    made = run_examples(page, text.replace('"clay"', '"Ciso"'))
    assert made["pca"].gross_outlier.sum() == 8
    assert not made["pca"].gross_outlier[made["picks"].position.values].any()
    picked = made["clean"][made["picks"]["sample"].values]
    np.testing.assert_array_equal(picked, made["split"].calibration)
    assert made["report"].scores["r2"] > 0.5


def run_commands(text):
    lines = re.findall(r"^xspectra (.*)", text, re.MULTILINE)
    return [main(shlex.split(line)) for line in lines]


def test_the_commands_for_scans_run():
    soil = xs.tutorial.soil_library(50).spec.binning(size=8).drop_attrs(deep=False)
    for folder, scans in {"scans": soil[:30], "new_scans": soil[30:]}.items():
        Path(folder).mkdir()
        for spectrum in scans:
            spectrum.reset_coords(drop=True).spec.to_csv(f"{folder}/{spectrum.sample.item()}.csv")
    table = soil.clay.to_dataframe("value")[["clay", "carbon"]]
    table.assign(texture=np.where(table.clay > 25, "heavy", "light")).to_csv("lab.csv")
    assert run_commands(COMMANDS.partition(IMAGE_SECTION)[0]) == [0] * 7
    assert xs.open_calibration("adjusted.nc").properties == ("clay", "carbon")
    Path("report.html").unlink()
    assert run_commands(PAGES[0].read_text("utf-8")) == [0] * 2


def test_the_commands_for_images_run():
    xs.tutorial.field_campaign(".", plots=30)
    assert run_commands(COMMANDS.partition(IMAGE_SECTION)[2]) == [0] * 4


def test_the_reference_lists_every_public_name():
    text = (REPOSITORY / "docs" / "api.md").read_text("utf-8")
    listed = re.findall(r"^\.\. auto\w+:: (?:[a-z_]+\.)*([\w.]+)$", text, re.MULTILINE)

    def methods(accessor):
        return {name for name in dir(accessor) if not name.startswith("_")}

    # The transforms are listed once, for all three places that have them.
    steps = methods(xs.Recipe) & methods(xr.Dataset.spec)
    public = {*xs.__all__, *xs.tutorial.__all__, "Preprocessor"} - {"tutorial"}
    public |= {f"DataArrayAccessor.{name}" for name in methods(xr.DataArray.spec)}
    public |= {f"DatasetAccessor.{name}" for name in methods(xr.Dataset.spec) - steps}
    assert sorted(listed) == sorted(public)

    transforms = text.partition("## Transforms")[2].partition("\n## ")[0]
    assert set(re.findall(r"Accessor\.(\w+)", transforms)) == steps
