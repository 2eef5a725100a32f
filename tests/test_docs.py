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
    assert made["model"].score(made["split"].validation)["r2"] > 0.5


def test_the_commands_page_runs():
    Path("scans").mkdir()
    soil = xs.tutorial.soil_library(50).spec.binning(size=8).drop_attrs(deep=False)
    for spectrum in soil:
        spectrum.reset_coords(drop=True).spec.to_csv(f"scans/{spectrum.sample.item()}.csv")
    soil.clay.to_series().to_csv("lab.csv")
    text = (REPOSITORY / "docs" / "command.md").read_text("utf-8")
    lines = re.findall(r"^xspectra (.*)", text, re.MULTILINE)
    assert [main(shlex.split(line)) for line in lines] == [0] * 5


def test_the_reference_lists_every_public_name():
    methods = [name for name in dir(xr.DataArray.spec) if not name.startswith("_")]
    listed = re.findall(
        r"^\.\. auto\w+:: (?:\w+\.)*(\w+)$", (REPOSITORY / "docs/api.md").read_text("utf-8"), re.M
    )
    assert {*xs.__all__, *methods} - set(listed) == {"tutorial"}
