"""The picks that R's prospectr makes, in order."""

import numpy as np
import pytest

from tests.support import library, reference_cases

LEVERAGE = {
    "loop": "loop",
    "removed": "removed",
    "obs": "observed",
    "theor": "theoretical",
    "diff": "difference",
}


@pytest.mark.parametrize("layout", ["memory", "streamed"])
@pytest.mark.parametrize(("name", "case"), reference_cases("model"))
def test_picks_equal_prospectrs(name, case, layout, request):
    spectra = library(name)
    if layout == "streamed":
        request.getfixturevalue("little_memory")
        spectra = spectra.chunk(sample=len(spectra) // 3 + 1)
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
