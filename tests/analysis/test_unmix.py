from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment, nnls

import xspectra as xs
from tests.support import needs_shared
from xspectra._model.record import is_intact

from .scenes import SCENES

NM = np.arange(500.0, 900, 20)
PURE = 0.2 + 0.5 * np.exp(-(((NM - np.array([[560], [700], [820]])) / 70) ** 2)) * [[1], [2], [3]]
LIBRARY = xs.spectra(PURE, NM, units="nm", coords={"sample": ["soil", "leaf", "roof"]})


def by_scipy(pure, spectrum, constraint):
    finite = np.isfinite(spectrum)
    design, values = pure.T[finite], spectrum[finite]
    if constraint == "sum":
        # About the spectrum itself, the row of ones needs no heavy weight, under which SciPy 1.13
        # loses digits: the solution is then an exact multiple of the abundances.
        found = nnls(
            np.vstack([np.ones(len(pure)), design - values[:, None]]), np.r_[1, 0 * values]
        )[0]
        found /= found.sum()
    else:
        found = nnls(design, values)[0]
    rmse = np.sqrt(np.mean((design @ found - values) ** 2))
    with np.errstate(invalid="ignore"):
        return np.r_[found / found.sum() if constraint == "scaled" else found, rmse]


@pytest.mark.parametrize("constraint", ["sum", "nonnegative", "scaled"])
@given(st.integers(0, 1000), st.integers(1, 9))
def test_equals_scipy(constraint, seed, count):
    rng = np.random.default_rng(seed)
    pure = rng.random((count, 20)).cumsum(axis=1) / 10  # alike, as real spectra are
    values = rng.normal(1 / count, 0.6, (12, count)) @ pure + rng.normal(0, 0.02, (12, 20))
    values[6:][rng.random((6, 20)) < 0.1] = np.nan
    found = xs.spectra(values).spec.unmix(pure, constraint=constraint)
    expected = [by_scipy(pure, spectrum, constraint) for spectrum in values]
    np.testing.assert_allclose(np.c_[found.abundance, found.rmse], expected, atol=1e-6)
    assert not (found.abundance < 0).any()
    if constraint == "sum":
        np.testing.assert_allclose(found.abundance.sum("endmember"), 1, rtol=1e-11)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e6])
@pytest.mark.parametrize("constraint", ["sum", "nonnegative"])
def test_exact_mixtures_come_back_at_any_scale(constraint, scale):
    shares = np.array([[1, 0, 0], [0, 0.3, 0.7], [0.2, 0.5, 0.3], [1e-7, 0, 1 - 1e-7]])
    found = xs.spectra(shares @ PURE * scale).spec.unmix(PURE * scale, constraint=constraint)
    np.testing.assert_allclose(found.abundance, shares, atol=1e-12)
    assert found.rmse.max() < 1e-12 * scale


def test_shade_as_an_endmember_or_by_scaling():
    shaded = xs.spectra(0.6 * np.array([0.5, 0.5, 0]) @ PURE)
    with_shade = shaded.spec.unmix(np.vstack([0 * NM, PURE]))
    np.testing.assert_allclose(with_shade.abundance, [0.4, 0.3, 0.3, 0], atol=1e-12)
    scaled = shaded.spec.unmix(PURE, constraint="scaled")
    np.testing.assert_allclose(scaled.abundance, [0.5, 0.5, 0], atol=1e-12)


def test_a_library_in_percent_on_other_bands_with_a_hole():
    library = (100 * LIBRARY).assign_attrs(units="%").spec.convert_axis("um")[:, ::-1].copy()
    library[0, 3] = np.nan
    mixture = xs.spectra([0.2, 0.5, 0.3] @ PURE, NM, units="nm")[2:]
    found = mixture.spec.unmix(library).abundance.to_series()
    pd.testing.assert_series_equal(
        found,
        pd.Series({"soil": 0.2, "leaf": 0.5, "roof": 0.3}),
        check_names=False,
        check_index_type=False,
    )


@pytest.mark.parametrize(("scale", "word"), [(10_000, "larger"), (0.01, "smaller")])
def test_spectra_on_another_scale_than_the_endmembers(scale, word):
    mixtures = xs.spectra(np.full((2, 3), 1 / 3) @ PURE[:, :8] * scale)
    with pytest.warns(UserWarning, match=f"far {word} than the endmembers"):
        mixtures.spec.unmix(PURE[:, :8])
    mixtures.spec.unmix(PURE[:, :8], constraint="scaled")


def test_a_spectrum_with_fewer_bands_than_endmembers_is_missing():
    values = PURE.copy()
    values[0], values[1, 2:] = np.nan, np.inf
    found = xs.spectra(values).spec.unmix(PURE)
    np.testing.assert_allclose(found.abundance, [[np.nan] * 3] * 2 + [[0, 0, 1]], atol=1e-12)
    with pytest.warns(UserWarning, match="missing for every spectrum"):
        xs.spectra(values[:2]).spec.unmix(PURE)


@pytest.mark.parametrize(
    ("extra", "constraint", "message"),
    [
        (PURE[1], "sum", r"not linearly independent: 3 is a copy.* of \[0, 1, 2\]"),
        (PURE[:2].mean(axis=0).astype("f4"), "sum", "not linearly independent"),
        (2 * PURE[0], "scaled", "not linearly independent"),
        (0 * NM, "nonnegative", "3 is all zeros"),
        (np.eye(len(NM)), "sum", "23 endmembers cannot be independent on the 20 bands"),
        (NM, "one", "constraint must be one of"),
    ],
)
def test_mistakes_are_named(extra, constraint, message):
    with pytest.raises(ValueError, match=message):
        xs.spectra(PURE).spec.unmix(np.vstack([PURE, extra]), constraint=constraint)


def mixed_scene():
    rng = np.random.default_rng(0)
    values = rng.dirichlet([2, 2, 2], (8, 9)) @ PURE + rng.normal(0, 1e-3, (8, 9, len(NM)))
    values[[6, 1, 3], [2, 7, 0]] = PURE
    values[0, 0], values[..., 4], values[5, 5, 9] = np.nan, np.nan, np.inf
    return xs.spectra(values, NM, units="nm", coords={"y": -np.arange(8.0), "x": np.arange(9.0)})


@pytest.mark.parametrize(
    "arrange", [lambda cube: cube, lambda cube: cube.T.chunk(x=4, wavelength=7)]
)
def test_the_pure_pixels_are_found_with_their_positions(arrange):
    pure = arrange(mixed_scene()).spec.endmembers(3)
    assert (pure.y.values.tolist(), pure.x.values.tolist()) == ([-6, -1, -3], [2, 7, 0])
    np.testing.assert_array_equal(pure.dropna("wavelength"), np.delete(PURE, 4, axis=1))
    assert mixed_scene().spec.unmix(pure).rmse.max() < 2e-3


@pytest.mark.parametrize("seed", range(10))
def test_the_simplex_is_the_largest_of_all(seed):
    rng = np.random.default_rng(seed)
    values = rng.dirichlet(np.ones(4), 18) @ rng.random((4, 8)) + rng.normal(0, 0.01, (18, 8))
    scores = np.c_[np.ones(18), np.linalg.svd(values - values.mean(axis=0))[0][:, :3]]
    subsets = np.array(list(combinations(range(18), 4)))
    largest = subsets[np.abs(np.linalg.det(scores[subsets])).argmax()]
    assert sorted(xs.spectra(values).spec.endmembers(4).sample.values) == largest.tolist()


def test_endmembers_keep_the_state_of_the_record():
    smooth = mixed_scene().spec.crop(600, 900).spec.savgol(5)
    pure = smooth.spec.endmembers(3)
    assert is_intact(pure) and pure.spec.recipe == smooth.spec.recipe
    assert not is_intact((2 * smooth).assign_attrs(smooth.attrs).spec.endmembers(3))


@pytest.mark.parametrize(
    ("k", "message"), [(1, "at least 2"), (4, "mixtures of only 3"), (11, "10 usable spectra")]
)
def test_too_few_or_too_many_endmembers(k, message):
    mixtures = xs.spectra(np.random.default_rng(0).dirichlet(np.ones(3), 10) @ PURE)
    with pytest.raises(ValueError, match=message):
        mixtures.spec.endmembers(k)


@needs_shared
def test_jasper_ridge():
    truth = scipy.io.loadmat(SCENES / "Jasper_GT.mat")
    scene = xs.spectra(scipy.io.loadmat(SCENES / "jasperRidge2_R198.mat")["Y"].T / 5000)
    found = scene.spec.endmembers(4).values
    lengths = np.outer(np.linalg.norm(found, axis=1), np.linalg.norm(truth["M"], axis=0))
    angles = np.arccos(found @ truth["M"] / lengths)
    assert angles[linear_sum_assignment(angles)].mean() <= 0.17
    abundance = scene.spec.unmix(truth["M"].T).abundance.values
    assert np.sqrt(np.mean((abundance - truth["A"].T) ** 2)) == pytest.approx(0.085, abs=5e-4)
