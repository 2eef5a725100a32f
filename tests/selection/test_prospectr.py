"""The picks that R's prospectr makes, in order."""

import contextlib

import numpy as np
import pytest

from tests.selection.shortcuts import forced_shortcuts
from tests.support import library, reference_cases

LEVERAGE = {
    "loop": "loop",
    "removed": "removed",
    "obs": "observed",
    "theor": "theoretical",
    "diff": "difference",
}


def cases():
    """Every case in memory. Streamed: every simulated one, and each method's last on NIRsoil."""
    held = reference_cases("model")
    real = {one.values[1]["method"]: one for one in held if one.id.startswith("nirsoil-")}
    streamed = [one for one in held if one.id.startswith("simulated")] + list(real.values())
    return [
        pytest.param(*one.values, flag, id=one.id + "-streamed" * flag, marks=one.marks)
        for flag, chosen in ((False, held), (True, streamed))
        for one in chosen
    ]


@pytest.mark.parametrize(("name", "case", "streamed"), cases())
def test_picks_equal_prospectrs(name, case, streamed):
    spectra = library(name)
    with forced_shortcuts(len(spectra) - 1) if streamed else contextlib.nullcontext():
        spectra = spectra.chunk(sample=len(spectra) // 2 + 1) if streamed else spectra
        found = getattr(spectra.spec, case["method"])(**case["args"])
    assert found.model.tolist() == case["model"]
    if "test" in case:
        assert found.test.tolist() == case["test"]
    if "bands" in case:
        assert found.details.bands.values.tolist() == case["bands"]
    if "leverage" in case:
        assert found.details.optimal_loop == case["optimal_loop"]
        for theirs, values in case["leverage"].items():
            np.testing.assert_allclose(found.details[LEVERAGE[theirs]], values, atol=1e-10)
