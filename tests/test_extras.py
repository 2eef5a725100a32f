"""A missing extra is named."""

import importlib
import sys
import tomllib

import pytest

import xspectra as xs

from .support import REPOSITORY

EXTRAS = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"][
    "optional-dependencies"
]


@pytest.mark.parametrize(
    ("module", "extra", "use"),
    [
        ("sklearn", "sklearn", lambda folder: importlib.import_module("xspectra.sklearn")),
        ("zarr", "zarr", lambda folder: xs.spectra([1, 2]).spec.to_zarr(folder / "a.zarr")),
    ],
)
def test_the_error_names_an_extra_that_exists(module, extra, use, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.delitem(sys.modules, "xspectra.sklearn", raising=False)
    with pytest.raises(ImportError, match=rf"xspectra\[{extra}\]"):
        use(tmp_path)
    assert extra in EXTRAS
