"""The examples in the README and the manual run, and the reference misses nothing."""

import re

import matplotlib.pyplot as plt
import pytest
import xarray as xr

import xspectra as xs

from .support import REPOSITORY

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))],
    ids=lambda p: p.name,
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    text, namespace = page.read_text("utf-8"), {}
    for example in EXAMPLE.finditer(text):
        blank_lines = "\n" * text.count("\n", 0, example.start(1))  # true line numbers in errors
        exec(compile(blank_lines + example[1], str(page), "exec"), namespace)
    plt.close("all")


def test_the_reference_lists_every_public_name():
    methods = [name for name in dir(xr.DataArray.spec) if not name.startswith("_")]
    listed = re.findall(
        r"^\.\. auto\w+:: (?:\w+\.)*(\w+)$", (REPOSITORY / "docs/api.md").read_text("utf-8"), re.M
    )
    assert {*xs.__all__, *methods} - set(listed) == {"tutorial"}
