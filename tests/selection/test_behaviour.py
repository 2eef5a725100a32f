"""What each algorithm promises beyond its picks, and its errors."""

import dataclasses
import tracemalloc

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.linalg import sqrtm
from scipy.spatial.distance import cdist

import xspectra as xs
from tests.selection import brute
from tests.support import library, needs_shared, no_compute
from xspectra._engine import progress
from xspectra._space import farthest, points

SIX = [[0, 0], [10, 10], [0, 9], [9, 0], [5, 5], [5, 4]]


@pytest.fixture
def soil():
    return library("simulated").assign_coords(clay=("sample", np.linspace(5, 60, 150)))


def test_duplex_second_pair_is_the_farthest_left():
    assert set(xs.spectra(SIX).spec.duplex(2, metric="euclidean").test) == {2, 3}
    four = xs.spectra(SIX[:4]).spec.duplex(2, metric="euclidean")
    assert (four.model.tolist(), four.test.tolist()) == ([1, 0], [3, 2])
    assert four.details.test_distance.values == pytest.approx([162**0.5] * 2)


def test_duplex_says_when_groups_run_out():
    with pytest.warns(UserWarning, match="4 spectra in model and 2 in test"):
        xs.spectra(SIX).spec.duplex(3, metric="euclidean", group=[0, 0, 1, 1, 0, 0])
    with pytest.raises(ValueError, match="nothing for test"):
        xs.spectra(SIX).spec.duplex(2, metric="euclidean", group=[0, 1] * 3)


def test_a_missing_group_label_joins_no_group():
    found = xs.spectra(SIX).spec.kenstone(2, metric="euclidean", group=[np.nan, "a"] * 3)
    assert found.model.tolist() == [0, 1, 3, 5]


def test_few_samples_fall_back_to_components(soil):
    with pytest.warns(UserWarning, match="using pc=0.99"):
        found = soil[:40].spec.kenstone(10)
    assert found.model.tolist() == soil[:40].spec.kenstone(10, pc=0.99).model.tolist()


def test_repeated_pixels_do_not_hide_that_samples_are_few(soil):
    with pytest.warns(UserWarning, match="40 different spectra"):
        soil[np.arange(130) % 40].spec.kenstone(10)


def test_dimension_names_that_results_need_are_refused(soil):
    with pytest.raises(ValueError, match="spectral dimension is named 'sample'"):
        soil.spec.kenstone(5, dim="sample")
    with pytest.raises(ValueError, match="needs the dimension name 'component'"):
        soil.spec.pca(3).scores.spec.pca(2, dim="component")


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_mahalanobis_drops_the_direction_that_snv_empties(soil, dtype):
    x = soil.values[:, ::4]
    x = (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)
    scores = brute.standardised(x, 25)
    found = xs.spectra(x.astype(dtype)).spec.kenstone(20)
    assert found.scores.shape == (150, 25)
    assert [found.model.tolist()] == brute.grow(cdist(scores, scores), 20)


def test_whitening_is_exact_beyond_what_a_covariance_holds():
    rng = np.random.default_rng(0)
    white, rotation = rng.normal(size=(200, 10)), np.linalg.qr(rng.normal(size=(10, 10)))[0]
    found = xs.spectra(white * np.logspace(0, -9, 10) @ rotation + 1).spec.kenstone(30)
    scores = brute.standardised(white, 10)
    assert [found.model.tolist()] == brute.grow(cdist(scores, scores), 30)


@pytest.mark.parametrize("pc", [3, 6])
def test_whitening_uncentred_scores_keeps_their_axes(soil, pc):
    """Their covariance has a repeated eigenvalue, so its own axes would be left to rounding."""
    scores = np.linalg.svd(soil.values, full_matrices=False)[0][:, :pc]
    expected = (scores - scores.mean(axis=0)) @ np.linalg.inv(sqrtm(np.cov(scores.T)))
    found = soil.spec.kenstone(5, pc=pc, center=False).scores.values
    np.testing.assert_allclose(found * np.sign(found[0] * expected[0]), expected, atol=1e-8)


def test_identical_spectra_are_picked_in_order():
    flat = xs.spectra(np.full((30, 7), 0.1))
    for options in ({}, {"pc": 0.9}, {"metric": "euclidean"}):
        assert flat.spec.kenstone(4, **options).model.tolist() == [1, 0, 2, 3]


def test_a_huge_no_data_value_does_not_blur_the_other_distances(soil):
    soil[0] = -3.4e38
    rest = soil[1:].spec.kenstone(9, metric="euclidean", init=[0]).model + 1
    assert soil.spec.kenstone(10, metric="euclidean").model.tolist() == [1, 0, *rest[1:]]


def test_warnings(soil, monkeypatch):
    with pytest.warns(UserWarning, match="only 2 components have variance"):
        assert xs.spectra(np.tile(SIX, 2)).spec.kenstone(3, pc=4).scores.shape == (6, 2)
    with pytest.warns(UserWarning, match="scale=True sets up the PCA"):
        soil.spec.kenstone(3, metric="euclidean", scale=True)
    with pytest.warns(UserWarning, match="No spectrum has a neighbour"):
        assert soil.spec.shenkwest(1e-9, pc=5).calibration.shape == (0, 101)
    monkeypatch.setattr(farthest, "_LONG_SEARCH", 1000)
    with pytest.warns(UserWarning, match="init= to skip the search"):
        soil.spec.kenstone(3)


def test_shenkwest_keeps_isolated_spectra_but_not_outliers(soil):
    plain = soil.spec.shenkwest(0.3, pc=3, remove_outliers=True)
    full = soil.spec.shenkwest(0.3, pc=3, remove_outliers=True, keep_isolated=True)
    assert full.model.tolist() == [*plain.model, *plain.details.isolated.values]
    outliers = np.flatnonzero(np.mean(brute.standardised(soil.values, 3) ** 2, axis=1) > 3)
    assert full.details.outliers.values.tolist() == outliers.tolist() != []
    assert set(outliers) <= set(full.test)
    assert full.details.neighbours.sum() + len(full.model) + len(outliers) == 150


def test_honigs_counts_bands_along_the_input(soil):
    masked = soil.where(soil.wavelength > soil.wavelength[9])
    expected = soil[:, 10:].spec.honigs(5).details.bands + 10
    xr.testing.assert_equal(masked.spec.honigs(5).details.bands, expected)


def test_spxy_excludes_spectra_without_the_property(soil):
    soil = soil.assign_coords(ph=("sample", np.where(np.arange(150) < 4, np.nan, soil[:, 0])))
    found = soil.spec.spxy(9, ["clay", "ph"], pc=3)
    assert found.excluded.tolist() == [0, 1, 2, 3]
    frame = pd.DataFrame({"clay": soil.clay[4:], "ph": soil.ph[4:]})
    assert found.model.tolist() == (soil[4:].spec.spxy(9, frame, pc=3).model + 4).tolist()


def test_naes_repeats_by_seed_and_from_its_centres(soil):
    first, again, other = (soil.spec.naes(9, pc=3, seed=seed) for seed in (4, 4, 5))
    assert first.model.tolist() == again.model.tolist() != other.model.tolist()
    assert soil.spec.naes(first.details.centers, pc=3).model.tolist() == first.model.tolist()


@pytest.mark.parametrize("name", ["simulated", pytest.param("nirsoil", marks=needs_shared)])
@pytest.mark.parametrize(("k", "pc"), [(5, None), (20, 0.99), (50, 10)])
def test_naes_clusters_as_well_as_scikit_learn(name, k, pc):
    cluster = pytest.importorskip("sklearn.cluster")
    found = library(name).spec.naes(k, pc=pc, seed=0)
    scores = found.scores.values
    ours = np.sum((scores - found.details.centers.values[found.details.cluster]) ** 2)
    assert ours <= 1.05 * cluster.KMeans(k, n_init=10, random_state=0).fit(scores).inertia_


def test_cochran_critical_value_and_table():
    values = np.tile([[0.0], [0.1], [0.2]], (10, 1))
    values[7] = 5
    found = xs.spectra(values).spec.cochran_test(np.repeat(list("abcdefghij"), 3), summary="mean")
    assert found.outliers.tolist() == [7]
    assert found.details.critical[0] == pytest.approx(0.4450, abs=5e-5)
    assert found.details.group[0] == "c"
    assert found.details.removed.values.tolist() == [1, 0]


def test_cochran_finds_nothing_in_identical_replicates():
    values = np.repeat(np.random.default_rng(0).random((20, 1)), 3, axis=0)
    assert not xs.spectra(values).spec.cochran_test(np.arange(60) // 3).outliers.size


def test_cochran_on_the_second_component(soil):
    group = np.arange(150) // 3
    expected = brute.cochran(brute.standardised(soil.values, 2)[:, 1], group, 0.9, False)
    assert (
        soil.spec.cochran_test(group, summary="pc2", alpha=0.9).outliers.tolist() == expected != []
    )


def test_selection_is_frozen(soil):
    found = soil.spec.kenstone(5, pc=2)
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.model = None
    with pytest.raises(ValueError, match="read-only"):
        found.model[0] = 1


def test_a_table_keeps_its_order_labels_and_recipe(soil):
    table = soil.assign_coords(sample=[f"s{n}" for n in range(150)]).spec.snv().T
    found = table.spec.kenstone(5, pc=2)
    xr.testing.assert_identical(found.calibration, table.isel(sample=found.model))
    assert found.validation.spec.recipe == table.spec.recipe


def test_pixels_get_plain_numbers_and_lazy_coordinates_stay_lazy(soil):
    latitude = da.arange(150.0).reshape(10, 15).rechunk(4)
    cube = xr.DataArray(
        soil.values.reshape(10, 15, -1),
        {"lat": (("line", "sample"), latitude), "role": "mine"},
        ("line", "sample", "band"),
    )
    found = cube.spec.kenstone(6, pc=2)
    with no_compute():
        picked = found.calibration
    assert picked.lat.values.tolist() == found.model.tolist()
    assert (15 * picked.line + picked.source_sample).values.tolist() == found.model.tolist()
    assert found.to_dataset().source_role == "mine"


def _simulated_chunk(block_id=None):
    rng = np.random.default_rng(block_id[0])
    return rng.standard_t(3, (10, 100, 3)) @ np.cos(np.outer([1, 2, 3], np.arange(200))) + 9


@pytest.mark.parametrize(
    "call",
    [
        lambda cube: cube.spec.kenstone(4, metric="euclidean").validation.mean().compute(),
        lambda cube: cube.spec.kenstone(4).scores.mean().compute(),
        lambda cube: cube.spec.honigs(2),
        lambda cube: cube.spec.pca(2).compute(),
    ],
)
def test_a_lazy_cube_is_never_held(call, monkeypatch):
    monkeypatch.setattr(points, "WORKING_BYTES", 2**20)
    chunks = ((10,) * 40, (100,), (200,))
    cube = xs.spectra(da.map_blocks(_simulated_chunk, chunks=chunks, meta=np.empty((0, 0, 0))))
    with dask.config.set(scheduler="synchronous"):
        call(cube[:20])  # so that imports and compiling are not counted
        tracemalloc.start()
        try:
            call(cube)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert peak < cube.nbytes / 3


def test_long_runs_show_progress(soil, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_watched", lambda: True)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    for name, args in {"kenstone": [5], "naes": [5], "honigs": [5], "puchwein": []}.items():
        getattr(soil.spec, name)(*args)
        assert f"{name} [###" in capsys.readouterr().err


ERRORS = [
    ("kenstone", {"k": 1}, "k must be at least 2"),
    ("kenstone", {"k": 2.5}, "k must be a whole number"),
    ("kenstone", {"k": 150}, r"149 are usable \(1 have missing values\); k can be at most 149"),
    ("kenstone", {"k": 5, "metric": "mahal"}, "metric must be one of"),
    ("kenstone", {"k": 5, "pc": 0}, "pc must be a finite number above 0"),
    ("kenstone", {"k": 5, "pc": 2.5}, "pc must be a whole number, or a share"),
    ("kenstone", {"k": 5, "pc": 102}, "pc must be at most 101"),
    ("kenstone", {"k": 5, "group": "site"}, r"group='site' is not a coordinate.*'clay'"),
    ("kenstone", {"k": 5, "group": "wavelength"}, "not a coordinate of the samples"),
    ("kenstone", {"k": 5, "group": [1, 2]}, r"shape \(2,\), but there are 150"),
    ("kenstone", {"k": 5, "group": xr.DataArray([1, 2], dims="sample")}, "length and labels"),
    ("kenstone", {"k": 5, "init": [3, 4, 3]}, "init repeats position 3"),
    ("kenstone", {"k": 5, "init": [150]}, "positions run from 0 to 149"),
    ("kenstone", {"k": 5, "init": [-1]}, "positions run from 0 to 149"),
    ("kenstone", {"k": 5, "init": [1.0]}, "whole-number positions"),
    ("kenstone", {"k": 5, "init": []}, "init is empty"),
    ("kenstone", {"k": 5, "init": [149]}, "149, a spectrum with missing values"),
    ("kenstone", {"k": 2, "init": [1, 2, 3]}, "more than k=2"),
    ("duplex", {"k": 75}, "k can be at most 74"),
    ("duplex", {"k": 5, "init": [1, 2, 3]}, r"init must be \(model positions, test positions\)"),
    ("duplex", {"k": 5, "init": ([1, 2], [2, 3])}, "init repeats position 2"),
    ("duplex", {"k": 5, "init": ([0], [1]), "group": np.arange(150) // 2}, "one group in both"),
    ("spxy", {"k": 5, "y": "sand"}, "y='sand' is not a coordinate"),
    ("spxy", {"k": 5, "y": np.array(["a"] * 150)}, "y must be numbers"),
    ("spxy", {"k": 5, "y": np.full(150, np.nan)}, "y is missing for every spectrum"),
    ("naes", {"k": 0}, "k must be at least 1"),
    ("naes", {"k": 150}, "k can be at most 149"),
    ("naes", {"k": np.ones((2, 4)), "pc": 3}, "4 columns, but the space has 3"),
    ("naes", {"k": 5, "method": 0}, "method must be one of"),
    ("shenkwest", {"min_distance": 0}, "min_distance must be a finite number above 0"),
    ("shenkwest", {"pc": None}, "pc must be a number"),
    ("puchwein", {"k": 50}, "is not a count"),
    ("puchwein", {"min_selected": 149}, "min_selected must be below the 149"),
    ("honigs", {"k": 102}, "k can be at most 101"),
    ("honigs", {"k": 5, "kind": "A"}, "kind must be one of"),
    ("cochran_test", {"group": "clay"}, "at least 2 groups of two or more"),
    ("cochran_test", {"group": "clay", "alpha": 5}, "alpha must be a finite number"),
    ("pca", {"reference": np.ones((9, 101))}, "reference must be a DataArray"),
]


@pytest.mark.parametrize(("method", "arguments", "message"), ERRORS)
def test_errors_name_the_cause(soil, method, arguments, message):
    soil[149, 5] = np.nan
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(soil.spec, method)(**arguments)


def test_honigs_stops_where_nothing_is_left():
    with pytest.raises(ValueError, match="k can be at most 2"):
        xs.spectra(np.tile(SIX, 2)).spec.honigs(3)


def test_an_array_without_labels_is_taken_in_order():
    soil = xs.tutorial.soil_library(30)
    by_name = soil.spec.kenstone(12, pc=3, group="site")
    in_order = soil.spec.kenstone(12, pc=3, group=xr.DataArray(soil.site.values))
    assert in_order.model.tolist() == by_name.model.tolist()
