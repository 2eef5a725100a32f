import numpy as np
import pytest
import scipy.io
import spectral

import xspectra as xs
from tests.support import needs_shared

from .scenes import SCENES

RNG = np.random.default_rng(0)
VALUES = RNG.random((12, 10, 4)) @ RNG.random((4, 8)) + RNG.normal(0, 0.02, (12, 10, 8))
TARGET = RNG.random(8)
METHODS = ["rx", "ace", "matched"]


def by_spectral_python(values, target, method):
    if method == "rx":
        return spectral.rx(values)
    return (spectral.ace if method == "ace" else spectral.matched_filter)(values, target)


def detected(cube, target, method):
    return cube.spec.detect(None if method == "rx" else target, method=method)


@pytest.mark.parametrize("method", METHODS)
def test_equals_spectral_python(method):
    expected = by_spectral_python(VALUES, TARGET, method)
    for cube in (xs.spectra(VALUES), xs.spectra(VALUES).chunk(y=5, x=3, wavelength=5)):
        np.testing.assert_allclose(detected(cube, TARGET, method), expected, rtol=1e-8)


def test_a_target_on_another_scale():
    with pytest.warns(UserWarning, match="far smaller than the target"):
        xs.spectra(VALUES).spec.detect(100 * VALUES[0, 0])


def test_the_default_follows_from_the_target():
    cube = xs.spectra(VALUES)
    assert (cube.spec.detect().name, cube.spec.detect(TARGET).name) == ("rx", "ace")


@pytest.mark.parametrize("method", METHODS)
def test_missing_bands_and_pixels_take_no_part(method):
    values = VALUES.copy()
    values[..., 2], values[0], values[1, :, 5] = np.nan, np.nan, np.inf
    scores = detected(xs.spectra(values).chunk(y=1), TARGET, method).values
    expected = by_spectral_python(np.delete(VALUES[2:], 2, -1), np.delete(TARGET, 2), method)
    np.testing.assert_allclose(scores[2:], expected, rtol=1e-8)
    assert np.isnan(scores[:2]).all()


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_bands_that_add_nothing_change_nothing(dtype):
    padded = np.dstack(
        [VALUES, VALUES[..., :2].sum(-1), np.full((12, 10), 0.3), np.zeros((12, 10))]
    )
    scores = xs.spectra(padded.astype(dtype)).spec.detect()
    np.testing.assert_allclose(scores, spectral.rx(VALUES), rtol=1e-4)


def test_several_targets_are_scored_one_by_one_on_the_bands_they_have():
    cube = xs.spectra(VALUES, np.arange(500, 580, 10), units="nm")
    targets = cube[0, :2, 1:].rename(x="sample").assign_coords(sample=["tarp", "roof"])
    scores = cube.spec.detect(targets[:, ::-1]).sel(target="roof")
    np.testing.assert_allclose(scores, spectral.ace(VALUES[..., 1:], VALUES[0, 1, 1:]), rtol=1e-8)


@pytest.mark.parametrize(
    ("values", "target", "method", "message"),
    [
        (VALUES, TARGET, "rx", "takes no target"),
        (VALUES, None, "ace", "needs a target"),
        (VALUES, TARGET, "sam", "method must be one of"),
        (VALUES, TARGET[:5], None, "target has 5 bands"),
        (VALUES, VALUES.mean(axis=(0, 1)), None, "equals the scene's mean"),
        (VALUES[0, :9], None, None, "more than 9 spectra.*there are 9"),
        (VALUES * np.nan, None, None, "every value is missing"),
        (VALUES * 0 + 0.3, None, None, "are the same"),
    ],
)
def test_mistakes_are_named(values, target, method, message):
    with pytest.raises(ValueError, match=message):
        xs.spectra(values).spec.detect(target, method=method)


@needs_shared
@pytest.mark.parametrize("method", METHODS)
def test_a_real_scene_with_a_target(method):
    scene = scipy.io.loadmat(SCENES / "an_hsi_img_for_tgt_det_demo.mat")
    values, target = scene["hsi_sub"], scene["tgt_spectra"].ravel()
    expected = by_spectral_python(values.astype(float), target.astype(float), method)
    np.testing.assert_allclose(detected(xs.spectra(values), target, method), expected, rtol=1e-6)
