"""Reference data and small tools that tests share."""

import json
from pathlib import Path

import dask
import pytest
import xarray as xr

REPOSITORY = Path(__file__).parent.parent
DATA = REPOSITORY / "tests" / "data"
SHARED = REPOSITORY.parent / "shared"
FILES = SHARED / "data" / "files"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared (real data) is absent")

_LIBRARIES = {
    "simulated": (DATA / "simulated.nc", DATA / "simulated.json"),
    "nirsoil": (SHARED / "data" / "nirsoil.nc", SHARED / "reference" / "nirsoil.json"),
}


def library(name):
    """The "simulated" or "nirsoil" spectra that prospectr's results were made from."""
    return xr.load_dataarray(_LIBRARIES[name][0], engine="netcdf4")


def reference_cases(having):
    """(library name, case) parameters for prospectr's results that have the key `having`."""
    cases = []
    for name, (_, path) in _LIBRARIES.items():
        if not path.exists():
            cases.append(pytest.param(name, None, id=name, marks=needs_shared))
            continue
        cases += [
            pytest.param(name, case, id=f"{name}-{number}-{case['method']}")
            for number, case in enumerate(json.loads(path.read_text()))
            if having in case
        ]
    return cases


def no_compute():
    """A context in which any dask computation fails the test."""

    def refuse(*args, **kwargs):
        raise AssertionError("a lazy array was computed")

    return dask.config.set(scheduler=refuse)
