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


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize(("name", "case"), reference_cases("model"))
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
