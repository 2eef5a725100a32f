"""The plots of selections and of the replicate test."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from sklearn.decomposition import PCA

import xspectra as xs

from .inspection import legend_texts, rendered_texts

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

ALGORITHMS = {
    "kenstone": lambda spec: spec.kenstone(8, pc=3),
    "duplex": lambda spec: spec.duplex(8, metric="euclidean"),
    "spxy": lambda spec: spec.spxy(8, "clay"),
    "naes": lambda spec: spec.naes(8, pc=3, seed=0),
    "shenkwest": lambda spec: spec.shenkwest(pc=3),
    "puchwein": lambda spec: spec.puchwein(pc=3),
    "honigs": lambda spec: spec.honigs(5),
}


@pytest.fixture(scope="module")
def soil():
    """A library whose first spectrum is unusable, so that positions are not rows."""
    library = xs.tutorial.soil_library(80)[:, ::10].copy()
    library[0, 3] = np.nan
    return library


@pytest.fixture(scope="module")
def cube():
    return xs.tutorial.scene(20, 30)[..., ::5]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_draws_every_kind_on_a_lazy_cube(cube, algorithm):
    split = ALGORITHMS[algorithm](cube.chunk(y=10).spec)
    figure, panels = plt.subplots(1, 3)
    for ax, kind in zip(panels, ("scores", "image", "diagnostic"), strict=True):
        assert split.plot(ax, kind=kind) is ax
        assert ax.has_data()
    assert plt.get_fignums() == [figure.number]


def test_picks_lie_at_their_scores(soil):
    split = soil.spec.duplex(8, pc=3)
    ax = split.plot()
    for points, positions in zip(ax.collections, (split.model, split.test), strict=False):
        np.testing.assert_allclose(points.get_offsets(), split.scores[positions, :2])
    assert legend_texts(ax) == ["calibration (8)", "validation (8)", "others (63)"]


def test_picks_among_bands_are_shown_on_principal_components(soil):
    split = soil.spec.kenstone(8, metric="euclidean")
    expected = PCA(2, svd_solver="full").fit(soil[1:]).transform(split.calibration)
    drawn = split.plot().collections[0].get_offsets()
    np.testing.assert_allclose(np.abs(drawn), np.abs(expected), atol=1e-8)


@pytest.mark.parametrize(
    "options", [{"pc": 3, "scale": True}, {"pc": 0.99}, {"metric": "euclidean"}, {}]
)
def test_scores_state_their_share_of_the_variance(soil, options):
    spectra = soil[:, ::5]
    ax = spectra.spec.kenstone(8, exclude=[0, 1], **options).plot()
    values = spectra[2:] / (spectra[2:].std("sample") if "scale" in options else 1)
    shares = 100 * PCA(2, svd_solver="full").fit(values).explained_variance_ratio_
    expected = [f"PC {at + 1} ({shares[at]:.1f} % of variance)" for at in (0, 1)]
    assert [ax.get_xlabel(), ax.get_ylabel()] == expected


def test_hue_colours_the_scores_and_rings_the_picks(soil):
    split = soil.spec.kenstone(8, pc=3)
    rings, even, _ = split.plot(hue=np.arange(80) % 2).collections
    np.testing.assert_allclose(rings.get_offsets(), split.scores[split.model, :2])
    np.testing.assert_allclose(even.get_offsets(), split.scores[2::2, :2])
    with pytest.raises(ValueError, match="hue colours the plot of kind='scores'"):
        split.plot(kind="diagnostic", hue="clay")


def test_a_single_component_is_drawn_against_position(soil):
    split = soil.spec.kenstone(4, pc=1)
    assert split.plot().collections[0].get_offsets()[:, 1].tolist() == split.model.tolist()


def test_identical_spectra_all_have_the_score_zero():
    split = xs.spectra(np.ones((5, 4)), range(4)).spec.kenstone(2, metric="euclidean")
    assert split.plot().collections[0].get_offsets()[:, 0].tolist() == [0, 0]


@pytest.mark.parametrize("order", [("y", "x", "wavelength"), ("wavelength", "x", "y")])
def test_picks_lie_at_their_map_coordinates(cube, order):
    split = cube.transpose(*order).spec.kenstone(6, pc=3)
    ax, picks = split.plot(), split.calibration
    assert len(ax.images) == 1
    np.testing.assert_allclose(ax.collections[0].get_offsets(), np.column_stack([picks.x, picks.y]))


def test_puchwein_marks_the_top_of_its_leverage_curve(soil):
    split = soil.spec.puchwein(pc=3)
    ax = split.plot(kind="diagnostic")
    top = [79 - len(split.model), ax.lines[0].get_ydata().max()]
    np.testing.assert_allclose(ax.collections[0].get_offsets(), [top])


def test_honigs_marks_each_band_on_its_spectrum():
    spectra = xs.spectra([[1, 8, 1], [1, 9, 1], [4, 1, 1]], [1100, 1102, 1104])
    marks = spectra.spec.honigs(2).plot().collections[0].get_offsets()
    assert marks.tolist() == [[1102, 9], [1100, 4]]


def test_a_wrong_kind_is_named(soil):
    split = soil.spec.kenstone(4, pc=2)
    with pytest.raises(ValueError, match="use kind='scores'"):
        split.plot(kind="image")
    with pytest.raises(ValueError, match="kind must be one of"):
        split.plot(kind="map")


@pytest.mark.parametrize("groups", [5, 50])
def test_the_outlying_replicate_is_marked_and_its_group_named(groups):
    values = np.tile([1.0, 1.1, 1.2], groups)[:, None]
    values[0], values[8] = np.nan, 6.1
    names = np.repeat([rf"$\core{number}$" for number in range(groups)], 3)
    ax = xs.spectra(values, [1100]).spec.cochran_test(names).plot()
    np.testing.assert_allclose(ax.collections[-1].get_offsets(), [[2, 5]])
    assert legend_texts(ax) == [f"kept ({3 * groups - 2})", "outliers (1)"]
    assert r"$\core2$" in rendered_texts(ax)
