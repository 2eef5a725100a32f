"""The curve of sample sizes."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.stats import norm

import xspectra as xs

from .simulate import as_cube, close, mixtures


@pytest.mark.parametrize("method", ["naes", "kenstone"])
def test_msd_follows_its_definition(method):
    spectra = mixtures(120)
    curve = spectra.spec.sample_size([40, 10, 120], method=method, pc=3)
    scores = spectra.spec.pca(3).scores.values
    scores = scores / scores.std(axis=0, ddof=1)
    grid = np.linspace(scores.min(axis=0), scores.max(axis=0), 128)[:, None]

    def density(rows):
        return norm.pdf(grid, rows, 0.9 * 120**-0.2).mean(axis=1)

    options = {"seed": 0} if method == "naes" else {}
    picks = [getattr(spectra.spec, method)(k, pc=3, **options).model for k in (10, 40, 120)]
    close(curve.msd, [np.mean((density(scores[rows]) - density(scores)) ** 2) for rows in picks])
    assert curve["size"].values.tolist() == [10, 40, 120]
    assert curve.suggested == 40


def test_more_varied_spectra_need_more_samples():
    rng = np.random.default_rng(0)

    def suggested(kinds):
        values = rng.normal(size=(kinds, 4)).repeat(240 // kinds, axis=0)
        spectra = xs.spectra(values + rng.normal(0, 0.01, values.shape))
        return spectra.spec.sample_size([2, 4, 8, 12, 16, 24, 48], method="kenstone").suggested

    assert suggested(4) == 4 < suggested(24)


def test_a_masked_lazy_cube_with_default_sizes_and_a_plot():
    spectra = mixtures(66)
    spectra[:2] = np.nan
    curve = as_cube(spectra, 6).chunk(y=2).spec.sample_size()
    assert curve["size"].values.tolist() == list(range(2, 33, 2))
    close(curve.msd, spectra[2:].spec.sample_size().msd)
    assert pickle.loads(pickle.dumps(curve)).identical(curve)
    line, mark = curve.plot().lines
    close(line.get_ydata(), curve.msd)
    assert mark.get_xdata()[0] == curve.suggested
    plt.close("all")


@pytest.mark.parametrize(
    "options",
    [{"sizes": [5, 31]}, {"sizes": []}, {"sizes": [2.5]}, {"method": "x"}, {"pc": 0}, {"seed": -1}],
    ids=str,
)
def test_bad_arguments_are_named(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        mixtures(30).spec.sample_size(**options)
