"""PCA against scikit-learn, and its limits against simulation."""

import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.support import library, needs_shared, no_compute


def simulated(n, seed):
    rng, shapes = np.random.default_rng(seed), np.random.default_rng(0).normal(size=(3, 20))
    values = rng.normal(size=(n, 3)) @ shapes + rng.normal(0, 0.05, (n, 20))
    return xs.spectra(values, 1000 + 10 * np.arange(20), units="nm")


@pytest.mark.parametrize("scale", [False, True])
@pytest.mark.parametrize("n", [60, 150])
def test_equals_scikit_learn(n, scale):
    decomposition = pytest.importorskip("sklearn.decomposition")
    spectra = library("simulated")[:n]
    x = spectra.values / (spectra.values.std(axis=0, ddof=1) if scale else 1)
    theirs = decomposition.PCA(0.99, svd_solver="full").fit(x)
    scores, ours = theirs.transform(x), spectra.spec.pca(scale=scale)
    np.testing.assert_allclose(ours.loadings, theirs.components_, atol=1e-9)
    np.testing.assert_allclose(ours.scores, scores, atol=1e-9)
    np.testing.assert_allclose(ours.variance_ratio, theirs.explained_variance_ratio_)
    np.testing.assert_allclose(ours.t2, np.sum(scores**2 / theirs.explained_variance_, axis=1))
    np.testing.assert_allclose(ours.q, np.sum((x - theirs.inverse_transform(scores)) ** 2, axis=1))


def test_each_limit_flags_about_alpha():
    found = simulated(20_000, 1).spec.pca(3, alpha=0.05)
    assert float((found.t2 > found.t2_limit).mean()) == pytest.approx(0.05, abs=0.006)
    assert float((found.q > found.q_limit).mean()) == pytest.approx(0.05, abs=0.006)


@pytest.mark.parametrize("center", [True, False])
def test_t2_limits_hold_for_a_small_library(center):
    own, new = [], []
    for seed in range(1, 81):
        small = simulated(12, seed)
        for rates, spectra, reference in (
            (own, small, None),
            (new, simulated(99, 999 + seed), small),
        ):
            found = spectra.spec.pca(3, alpha=0.2, center=center, reference=reference)
            rates.append(np.mean(found.t2.values > found.t2_limit.values))
    assert (np.mean(own), np.mean(new)) == pytest.approx((0.2, 0.2), abs=0.03)


def test_rounding_is_no_outlier_when_components_explain_everything():
    found = simulated(15, 1).astype(np.float32).spec.pca(14)
    assert not found.outlier.any()
    assert not found.gross_outlier.any()


def test_reference_is_matched_by_wavelength():
    reference, new = simulated(200, 1)[:, 2:], simulated(6, 2)
    new[4, 9] += 2
    expected = new[:, 2:].spec.pca(3, reference=reference, alpha=1e-4)
    assert np.flatnonzero(expected.outlier).tolist() == [4]
    turned = new[:, ::-1].assign_coords(
        wavelength=("wavelength", new.wavelength.values[::-1] / 1000, {"units": "um"})
    )
    found = turned.chunk(sample=4).spec.pca(3, reference=reference)
    xr.testing.assert_allclose(found.scores, expected.scores)
    assert found.loadings[:, -2:].isnull().all()
    for single in (new[4], new[4].chunk()):
        xr.testing.assert_allclose(single.spec.pca(3, reference=reference).q, expected.q[4])
    with pytest.raises(ValueError, match=r"lack 5; .*resample"):
        new[:, :-5].spec.pca(reference=reference)


def test_a_band_masked_in_either_is_left_out_of_both():
    reference, new = simulated(200, 1), simulated(6, 2)
    expected = new[:, 2:].spec.pca(3, reference=reference[:, 2:])
    reference[:, 0] = new[:, 1] = np.nan
    xr.testing.assert_allclose(new.spec.pca(3, reference=reference).q, expected.q)


def test_scaling_leaves_a_constant_band_alone():
    spectra = simulated(50, 1)
    expected = spectra[:, 1:].spec.pca(3, scale=True)
    spectra[:, 0] = 0.1
    xr.testing.assert_allclose(spectra.spec.pca(3, scale=True).scores, expected.scores)


def test_a_cube_gives_images():
    values = simulated(30, 1).values.reshape(5, 6, 20)
    values[1, 2] = np.nan
    found = xs.spectra(values, coords={"y": np.arange(5.0) * 30}).spec.pca(2)
    assert found.scores.dims == ("y", "x", "component")
    assert np.argwhere(found.t2.isnull().values).tolist() == [[1, 2]]
    assert found.outlier.y[-1] == 120


def gross_by_definition(found, fitted, alpha=0.05):
    from scipy.stats import chi2

    total = freedom = 0
    for name in ("t2", "q"):
        values = fitted[name].values[~fitted.excluded.values]
        count = max(1, round(2 * values.mean() ** 2 / values.var(ddof=1)))
        total, freedom = total + count * found[name].values / values.mean(), freedom + count
    return total > chi2.ppf((1 - alpha) ** (1 / len(values)), freedom)


@pytest.mark.parametrize("chunks", [None, {"y": 3, "x": 7}])
def test_gross_outliers_follow_their_definition(chunks):
    values = simulated(400, 1).values
    values[[30, 200], 5] += 0.8
    values[:60:7] = values[340:] = np.nan
    cube = xs.spectra(values.reshape(20, 20, 20))
    found = (cube if chunks is None else cube.chunk(chunks)).spec.pca(3)
    with no_compute():
        assert (found.gross_outlier.chunks is None) == (chunks is None)
    found = found.compute()
    np.testing.assert_array_equal(found.gross_outlier, gross_by_definition(found, found))
    assert np.flatnonzero(found.gross_outlier).tolist() == [30, 200]


def test_the_gross_rule_comes_from_the_reference():
    reference, new = simulated(200, 1), simulated(40, 2)
    new[:, 9] += np.linspace(0, 1, 40)
    folds = [np.arange(200) % 10 == fold for fold in range(10)]
    held_out = [reference[test].spec.pca(3, reference=reference[~test]) for test in folds]
    held_out = xr.concat([one[["t2", "q", "excluded"]] for one in held_out], "sample")
    expected = gross_by_definition(new.spec.pca(3, reference=reference), held_out)
    assert 20 < expected.sum() < 38
    for spectra, known in ((new, reference.chunk(sample=50)), (new.chunk(sample=9), reference)):
        np.testing.assert_array_equal(spectra.spec.pca(3, reference=known).gross_outlier, expected)
    assert new[-1].chunk().spec.pca(3, reference=reference).gross_outlier


@needs_shared
def test_few_real_soils_are_gross_outliers():
    clean = library("nirsoil").spec.crop(1100, 2450).spec.savgol(11, 2, deriv=1).spec.msc()
    assert clean.spec.pca(0.99).gross_outlier.sum() == 8


def test_a_reference_without_labels_needs_as_many_bands():
    reference, new = simulated(50, 1), simulated(6, 2)
    expected = new.spec.pca(3, reference=reference).q
    xr.testing.assert_allclose(new.spec.pca(3, reference=xs.spectra(reference.values)).q, expected)
    with pytest.raises(ValueError, match="has 15 bands, but the spectra have 20"):
        xs.spectra(new.values).spec.pca(3, reference=xs.spectra(reference.values[:, 5:]))


def test_a_packed_reference_is_unpacked():
    stored = (simulated(50, 1) * 1000).round().astype(np.int32)
    stored[7] = -99999
    new, plain = simulated(6, 2), stored.drop_isel(sample=7) / 1000
    found = new.spec.pca(3, reference=stored.assign_attrs(scale_factor=0.001, _FillValue=-99999))
    xr.testing.assert_allclose(found, new.spec.pca(3, reference=plain))


@pytest.mark.parametrize(("dtype", "noise", "rtol"), [("f4", 0.05, 1e-6), ("f8", 1e-7, 1e-4)])
def test_a_large_offset_and_a_small_q_lose_no_digits(dtype, noise, rtol):
    rng = np.random.default_rng(0)
    signal = rng.normal(size=(3000, 3)) * [5, 2, 1] @ rng.normal(size=(3, 20))
    values = (10_000 + signal + rng.normal(0, noise, signal.shape)).astype(dtype)
    near_zero = values.astype(np.float64) - 10_000
    left, sizes, _ = np.linalg.svd(near_zero - near_zero.mean(axis=0), full_matrices=False)
    found = xs.spectra(values).spec.pca(3)
    np.testing.assert_allclose(abs(found.scores), abs(left * sizes)[:, :3], rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(found.q, np.sum((left * sizes)[:, 3:] ** 2, axis=1), rtol=rtol)


def test_a_small_reference_does_not_flag_ordinary_spectra():
    def varied(count, seed):
        fixed, rng = np.random.default_rng(0), np.random.default_rng(seed)
        amounts = rng.normal(size=(count, 40)) * 0.9 ** np.arange(40)
        return xs.spectra(amounts @ fixed.normal(size=(40, 120)))

    found = varied(400, 2).spec.pca(12, reference=varied(30, 1))
    assert found.gross_outlier.mean() < 0.03
    assert (found.q > found.q_limit).mean() < 0.1


@pytest.mark.parametrize(
    ("weakest", "unit"), [(0.1, 1), (1e-4, 1), (0.1, 1e-22), (0.1, 1e19)], ids=str
)
def test_many_float32_spectra_give_what_float64_gives(weakest, unit):
    rng = np.random.default_rng(0)
    directions = np.linalg.qr(rng.normal(size=(6, 6)))[0]
    sd = np.array([1, 0.5, weakest, weakest / 2, weakest / 4, weakest / 8])
    values = ((2 + rng.normal(size=(60_000, 6)) * sd @ directions) * unit).astype(np.float32)
    spectra = xs.spectra(values.copy(), np.arange(1100, 1106))
    with np.errstate(over="ignore"):  # float32 cannot hold the largest Q
        found, exact = spectra.spec.pca(3), spectra.astype(float).spec.pca(3)
    np.testing.assert_array_equal(spectra, values)
    np.testing.assert_allclose(found.variance_ratio, exact.variance_ratio, rtol=1e-5)
    np.testing.assert_allclose(found.loadings, exact.loadings, atol=1e-5)
    np.testing.assert_allclose(found.q_limit, exact.q_limit, rtol=1e-4)
