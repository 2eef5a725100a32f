import tracemalloc

import numpy as np
import pandas as pd
import pytest
import spectral
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import distance

import xspectra as xs

METRICS = {
    "angle": lambda x, y: np.arccos(1 - distance.cosine(x, y)),
    "correlation": distance.correlation,
    "euclidean": distance.euclidean,
}
NM = np.arange(1000.0, 1401)


def minerals():
    dips = np.exp(-(((NM - np.array([[1100], [1200], [1300]])) / 8) ** 2))
    return xs.spectra(0.8 - 0.5 * dips, NM, units="nm", coords={"sample": ["a", "b", "c"]})


def test_angles_equal_spectral_pythons():
    rng = np.random.default_rng(0)
    image, library = rng.random((40, 50, 20)), rng.random((100, 20))
    found, angles = xs.spectra(image).spec.match(library), spectral.spectral_angles(image, library)
    np.testing.assert_array_equal(found["index"], angles.argmin(-1))
    np.testing.assert_array_equal(found.label, angles.argmin(-1))
    np.testing.assert_allclose(found.distance, angles.min(-1), rtol=1e-10)


@pytest.mark.parametrize("metric", METRICS)
@given(seed=st.integers(0, 1000), missing=st.tuples(st.booleans(), st.booleans()))
def test_each_pair_over_the_bands_that_both_have(metric, seed, missing):
    rng = np.random.default_rng(seed)
    ours, theirs = rng.random((2, 4, 12))
    for values, has_holes in zip((ours, theirs), missing, strict=True):
        values[:, :5][has_holes & (rng.random((4, 5)) < 0.4)] = np.nan
    table = np.array(
        [[METRICS[metric](*(v[np.isfinite(x + y)] for v in (x, y))) for y in theirs] for x in ours]
    )
    found = xs.spectra(ours).spec.match(theirs, metric=metric)
    np.testing.assert_array_equal(found["index"], table.argmin(1))
    np.testing.assert_allclose(found.distance, table.min(1), rtol=1e-9)


@pytest.mark.parametrize("metric", METRICS)
def test_near_twins_are_told_apart_and_ties_go_to_the_first(metric):
    library = (5000 + np.random.default_rng(0).random((37, 50))).astype("f4")
    found = xs.spectra(library).spec.match(np.tile(library, (3, 1)), metric=metric)
    assert found["index"].values.tolist() == list(range(37))
    assert found.distance.max() < 1e-12


def test_spectra_without_a_direction():
    spectra = xs.spectra([0 * NM, 0 * NM + 0.1, np.nan * NM], NM)
    assert spectra.spec.match(minerals()).label.values.tolist() == ["", "a", ""]
    with pytest.warns(UserWarning, match="No spectrum was matched"):
        assert (spectra.spec.match(minerals(), metric="correlation")["index"] == -1).all()


@pytest.mark.parametrize("centres", [np.arange(1050.0, 1351, 10), np.arange(1050.5, 1351, 10)])
def test_a_finer_library_is_seen_as_the_sensor_sees_it(centres):
    image = minerals().spec.resample_fwhm(centres, 20)
    for spectra in (image, image.spec.convert_axis("um")[..., ::-1]):
        found = spectra.spec.match(minerals().spec.crop(1020, 1330))
        assert found.label.values.tolist() == ["a", "b", "c"]
        assert found.distance.max() < 1e-4
    interpolated = minerals().spec.resample(centres)
    assert interpolated.spec.match(minerals()).distance.max() < 1e-12


def test_a_library_of_the_same_sensor_is_not_smoothed_again():
    image = minerals().spec.resample_fwhm(np.arange(1050.0, 1351, 10), 20)
    for ours, theirs in (
        (image.spec.drop_bands((1150, 1180)), image),
        (image, image[:, ::2]),
        (image[:, 5:], image[:, :-5]),
    ):
        assert ours.spec.match(theirs).distance.max() < 1e-12


def test_a_gap_in_the_library_is_not_bridged():
    spectra = minerals().spec.resample(NM[:-1] + 0.5)
    found = spectra.spec.match(minerals().spec.drop_bands((1180, 1220)))
    assert found.distance.max() < 1e-4  # bridged, the lost dip would make it 0.1


def test_frames_single_spectra_and_percent():
    frame = minerals().to_pandas().iloc[::-1, ::-1]
    assert minerals().spec.match(frame).label.values.tolist() == ["a", "b", "c"]
    assert minerals()[0].spec.match(minerals()[1]).label == "b"
    assert minerals()[0].spec.match(pd.Series(NM, NM))["index"] == 0
    percent = (100 * minerals()).assign_attrs(units="%")
    for ours, theirs in ((minerals(), percent), (percent, minerals())):
        assert ours.spec.match(theirs, metric="euclidean").distance.max() < 1e-12


def test_library_spectra_with_few_bands_get_a_warning():
    library = minerals().where((minerals().sample != "b") | (minerals().wavelength < 1050))
    with pytest.warns(UserWarning, match=r"\['b'\], lack over half"):
        minerals().spec.match(library)


def test_memory_does_not_grow_with_pixels_times_library():
    rng = np.random.default_rng(0)
    image, library = xs.spectra(rng.random((4000, 5))), rng.random((4000, 5))
    tracemalloc.start()
    image.spec.match(library)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 4000 * 4000 * 8 / 8


@pytest.mark.parametrize(
    ("library", "metric", "message"),
    [
        (np.ones((2, 7)), "angle", "library has 7 bands"),
        (xs.spectra(NM, NM + 2000), "angle", "library .* has no values"),
        (xs.spectra(NM, NM + 400), "angle", "library shares 1"),
        ("usgs.sli", "angle", "library must be"),
        (minerals(), "sam", "metric must be"),
    ],
)
def test_bad_arguments(library, metric, message):
    with pytest.raises((ValueError, TypeError), match=message):
        minerals().spec.match(library, metric=metric)
