"""Scores and outliers of a PCA."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_rgba

import xspectra as xs
from xspectra._plot import components

from .inspection import legend_texts, rendered_texts


@pytest.fixture(scope="module")
def soil():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(120, 6)) * [9, 5, 3, 0.1, 0.1, 0.1]
    values[0, 0], values[7, 4] = np.nan, 2
    coords = {"sample": np.arange(120) + 500, "site": ["$a$", "b"] * 60, "clay": rng.random(120)}
    return xs.spectra(values, range(1100, 1106), coords=coords)


@pytest.fixture(scope="module")
def found(soil):
    return soil.spec.pca(3)


def test_scores_state_their_share_of_the_variance(soil, found):
    variances = np.linalg.eigvalsh(np.cov(soil[1:].T))[::-1]
    shares = 100 * variances / variances.sum()
    ax = found.spec.plot(components=(3, 1))
    assert ax.get_xlabel() == f"PC 3 ({shares[2]:.1f} % of variance)"
    assert ax.get_ylabel() == f"PC 1 ({shares[0]:.1f} % of variance)"
    np.testing.assert_array_equal(ax.collections[0].get_offsets(), [found.scores[7, [2, 0]]])


def test_outliers_are_marked_beyond_the_limits(found):
    ax = found.spec.plot(kind="outliers")
    gross, other, rest = (np.asarray(points.get_offsets()) for points in ax.collections)
    limits = [ax.lines[0].get_xdata()[0], ax.lines[1].get_ydata()[0]]
    assert limits == [found.t2_limit, found.q_limit]
    assert gross.tolist() == [[found.t2[7], found.q[7]]]
    assert (other > limits).any(axis=1).all()
    assert (rest <= limits).all()
    count = int(found.outlier.sum())
    counts = [f"other outliers ({count - 1})", f"the rest ({119 - count})"]
    assert legend_texts(ax) == ["gross outliers (1)", *counts, "limits (α = 0.05)"]
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "symlog")


def test_classes_colour_their_own_points_whatever_their_order(found):
    ax = found.spec.plot(hue=found.site.to_series()[::-1])
    (second,) = (points for points in ax.collections if points.get_label() == "b")
    np.testing.assert_array_equal(second.get_offsets(), found.scores[1::2, :2])
    assert {"$a$", "site"} <= set(rendered_texts(ax))


@pytest.mark.parametrize("hue", ["clay", "q"])
def test_numbers_colour_their_own_points(found, hue):
    ax = found.spec.plot(hue=hue)
    points, top = ax.collections[-1], int(found[hue][1:].argmax("sample"))
    assert points.get_offsets()[top].tolist() == found.scores[1 + top, :2].values.tolist()
    assert tuple(points.get_facecolors()[top]) == pytest.approx(to_rgba("#fde725"), abs=0.01)
    assert len(ax.figure.axes) == 2


def test_of_a_large_lazy_cube_the_rare_outlier_is_drawn(soil, found, monkeypatch):
    monkeypatch.setattr(components, "MOST_POINTS", 20)
    cube = xs.spectra(soil.values.reshape(10, 12, 6)).chunk(y=5)
    ax = cube.spec.pca(3).spec.plot(kind="outliers")
    np.testing.assert_allclose(ax.collections[0].get_offsets(), [[found.t2[7], found.q[7]]])
    assert legend_texts(ax)[2].startswith("the rest (20 of ")


def test_a_saved_result_and_a_single_component_draw(soil, tmp_path):
    soil.spec.pca(1).to_netcdf(tmp_path / "pca.nc")
    with xr.open_dataset(tmp_path / "pca.nc") as saved:
        assert saved.spec.plot().get_ylabel() == "position"
    assert soil.spec.pca(6).spec.plot(kind="outliers").collections


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda found: found.spec.plot(kind="t2"), "'scores', 'outliers'"),
        (lambda found: found.spec.plot(components=(0, 1)), "1 to 3"),
        (lambda found: found.spec.plot(hue="sand"), "not a coordinate"),
        (lambda found: found[["loadings"]].spec.plot(), "choose their variable"),
        (lambda found: found.isel(sample=[0]).spec.plot(), "every spectrum"),
    ],
)
def test_mistakes_are_named(found, call, message):
    with pytest.raises(ValueError, match=message):
        call(found)
