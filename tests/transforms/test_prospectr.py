"""Every transform result that R prospectr gave."""

import numpy as np
import pytest

from tests.support import library, reference_cases


@pytest.mark.filterwarnings("ignore:.*new bands")
@pytest.mark.parametrize("lazy", [False, True], ids=["eager", "lazy"])
@pytest.mark.parametrize(("name", "case"), reference_cases("values"))
def test_matches_prospectr(name, case, lazy):
    spectra = library(name)
    if lazy:
        spectra = spectra.chunk(sample=100, wavelength=60)
    result = getattr(spectra.spec, case["method"])(**case["args"])
    expected = np.array(case["values"], dtype=float)
    np.testing.assert_allclose(result.wavelength, case["wavelength"], rtol=1e-12)
    np.testing.assert_allclose(
        result[case["rows"]], expected, rtol=0, atol=1e-8 * np.nanmax(np.abs(expected))
    )
