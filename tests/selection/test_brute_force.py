"""Every algorithm against its plain definition, on data full of duplicates and ties."""

import contextlib

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import xspectra as xs
from tests.selection import brute
from tests.selection.shortcuts import forced_shortcuts
from xspectra._space import farthest
from xspectra._space.kmeans import kmeans
from xspectra._space.points import Points

seeds = st.integers(0, 2**32 - 1)


def spectra(values):
    return xs.spectra(values, np.arange(values.shape[1]) + 1000)


@st.composite
def tables(draw, widths=(1, 2, 3, 5, 40), most=50):
    """Small whole numbers, which tie and repeat, or real ones with some rows repeated."""
    rng = np.random.default_rng(draw(seeds))
    shape = draw(st.integers(8, most)), draw(st.sampled_from(widths))
    if draw(st.booleans()):
        return rng.integers(draw(st.integers(2, 5)), size=shape).astype(float)
    return rng.normal(size=shape)[rng.integers(shape[0], size=shape[0])]


@st.composite
def groupings(draw, n):
    return (
        np.random.default_rng(draw(seeds)).integers(n // 2, size=n) if draw(st.booleans()) else None
    )


def either_path(data):
    return forced_shortcuts(4) if data.draw(st.booleans()) else contextlib.nullcontext()


def distinct_components(x, pc):
    """Scores are only defined if the last component used stands clear of the next."""
    sizes = np.append(np.linalg.svd(x - x.mean(axis=0), compute_uv=False), 0)
    assume(sizes[pc - 1] - sizes[pc] > 1e-3)
    return brute.standardised(x, pc)


@given(tables(), st.data())
def test_kenstone(x, data):
    k, group = data.draw(st.integers(2, len(x))), data.draw(groupings(len(x)))
    init = data.draw(st.sampled_from([None, [3], [5, 1]]))
    with either_path(data):
        found = spectra(x).spec.kenstone(k, metric="euclidean", group=group, init=init)
    assert [found.model.tolist()] == brute.grow(cdist(x, x), k, 1, group, init and [init])
    assert found.test.tolist() == sorted(set(range(len(x))) - set(found.model))


@given(tables(widths=(2, 3, 5)), st.data())
def test_kenstone_mahalanobis(x, data):
    pc = data.draw(st.sampled_from([None, 1, 2]))
    scores = distinct_components(x, pc or x.shape[1])
    with either_path(data):
        found = spectra(x).spec.kenstone(len(x), pc=pc)
    assert [found.model.tolist()] == brute.grow(cdist(scores, scores), len(x))


@pytest.mark.filterwarnings("ignore:The groups ran out")
@given(tables(), st.data())
def test_duplex(x, data):
    k, group = data.draw(st.integers(2, len(x) // 2)), data.draw(groupings(len(x)))
    model, test = brute.grow(cdist(x, x), k, 2, group)
    assume(test)
    with either_path(data):
        found = spectra(x).spec.duplex(k, metric="euclidean", group=group)
    assert (found.model.tolist(), found.test.tolist()) == (model, test)
    labels = np.arange(len(x)) if group is None else group
    assert not set(labels[found.model]) & set(labels[found.test])


@given(tables(), seeds, st.data())
def test_spxy(x, seed, data):
    y = np.random.default_rng(seed).integers(4, size=(len(x), data.draw(st.integers(1, 2))))
    k, group = data.draw(st.integers(2, len(x))), data.draw(groupings(len(x)))
    table = sum(part / (part.max() or 1) for part in (cdist(x, x), cdist(y, y)))
    with either_path(data):
        found = spectra(x).spec.spxy(k, y, group=group)
    assert [found.model.tolist()] == brute.grow(table, k, 1, group)


@pytest.mark.filterwarnings("ignore:No spectrum has a neighbour")
@given(tables(widths=(2, 5), most=1500), st.sampled_from([0.0123, 0.31, 2.03]), st.integers(1, 2))
def test_shenkwest(x, min_distance, pc):
    model, isolated = brute.shenkwest(distinct_components(x, pc), min_distance)
    found = spectra(x).spec.shenkwest(min_distance, pc=pc)
    assert (found.model.tolist(), found.details.isolated.values.tolist()) == (model, isolated)


@given(tables(widths=(4, 6), most=400), st.sampled_from([0.213, 0.57]), st.integers(1, 4))
def test_puchwein(x, k, pc):
    loops, surplus = brute.puchwein(distinct_components(x, pc), k, 3)
    assume(loops)
    found = spectra(x).spec.puchwein(k, pc=pc, min_selected=3)
    assert found.details.samples.values.tolist() == [row for kept in loops for row in kept]
    np.testing.assert_allclose(found.details.difference, surplus, atol=1e-10)
    assert found.model.tolist() == loops[brute.first_best(surplus)]


@given(tables(), st.data())
def test_honigs(x, data):
    assume(x.any())
    k = data.draw(st.integers(1, np.linalg.matrix_rank(x)))
    with either_path(data):
        found = spectra(x).spec.honigs(k)
    assert (found.model.tolist(), found.details.bands.values.tolist()) == brute.honigs(x, k)


@given(tables(), st.integers(1, 6))
def test_naes_from_given_centres(x, iterations):
    centres = np.unique(x, axis=0)[:3]
    labels = brute.lloyd(x, centres, iterations)
    assume(labels is not None)
    found = spectra(x).spec.naes(centres, max_iter=iterations)
    assert found.details.cluster.values.tolist() == labels.tolist()
    far = spectra(x).spec.naes(centres, max_iter=iterations, method="farthest")
    for label in range(len(centres)):
        rows = np.flatnonzero(labels == label)
        own, overall = cdist([x[rows].mean(axis=0), x.mean(axis=0)], x[rows])
        assert found.model[label] == rows[brute.first_best(-own)]
        assert far.model[label] == rows[brute.first_best(overall)]


@given(tables(), st.sampled_from(["nearest", "farthest", "random"]), st.data())
def test_naes_leaves_no_cluster_empty(x, method, data):
    k = data.draw(st.integers(1, len(x)))
    with either_path(data):
        found = spectra(x).spec.naes(k, method=method, seed=0, max_iter=3)
    assert found.details.cluster.values[found.model].tolist() == list(range(k))


@given(seeds, st.sampled_from(["replicate", "group"]), st.booleans())
def test_cochran(seed, remove, whole_numbers):
    rng = np.random.default_rng(seed)
    x, group = 3 * rng.standard_cauchy((60, 2)), rng.integers(20, size=60)
    x = x.round() if whole_numbers else x
    found = spectra(x).spec.cochran_test(group, remove=remove)
    assert found.outliers.tolist() == brute.cochran(x.sum(axis=1), group, 0.05, remove == "group")


@pytest.mark.parametrize("tree", [False, True])
@pytest.mark.parametrize("width", [2, 3, 10, 40])
@pytest.mark.parametrize("shape", ["sphere", "clusters", "corners", "far from zero"])
def test_farthest_pair_where_bounds_are_weak(shape, width, tree, monkeypatch):
    rng = np.random.default_rng(width)
    x = rng.normal(size=(300, width))
    x = {
        "sphere": x / np.linalg.norm(x, axis=1, keepdims=True),
        "clusters": x[rng.integers(3, size=300)] + 1e-5 * x,
        "corners": np.sign(x),
        "far from zero": x + 1e7,
    }[shape]
    monkeypatch.setattr(farthest, "_TREE_ROWS", 0 if tree else np.inf)
    with forced_shortcuts(100):
        pair, distance = farthest.farthest_pair(Points.of(x))
    table = cdist(x, x)
    assert [pair.tolist()] == brute.grow(table, 2)
    assert distance == pytest.approx(table.max(), rel=1e-12)


def test_naes_skips_no_change_of_cluster_in_a_long_run():
    x = np.random.default_rng(0).normal(size=(900, 3))
    start = np.linspace([-0.5, 0, 0], [0.5, 0.01, 0], 12)
    labels = brute.lloyd(x, start, 24)
    assert labels.tolist() != brute.lloyd(x, start, 19).tolist()
    assert spectra(x).spec.naes(start, max_iter=24).details.cluster.values.tolist() == list(labels)


def test_kmeans_labels_stay_in_range_when_distances_overflow():
    rows = Points.of(np.repeat([[1.7e308], [-1.7e308]], 20, axis=0))
    with np.errstate(all="ignore"):
        found = kmeans(rows, np.zeros((1, 1)), 3, np.random.default_rng(0))
    assert not found.labels.any()
