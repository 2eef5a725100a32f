"""Picks keep their identity: exclude=, the list for the laboratory, and labelled arguments."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xspectra as xs
from tests.support import SHARED, library, needs_shared, no_compute
from xspectra._space.per_spectrum import per_spectrum
from xspectra._space.samples import SampleGrid

NAMES = [f"s{number}" for number in range(40)]
ALGORITHMS = {
    "kenstone": {"k": 6, "pc": 3, "group": "core"},
    "duplex": {"k": 5, "pc": 3},
    "spxy": {"k": 6, "y": "clay"},
    "naes": {"k": 4, "pc": 3, "seed": 0},
    "shenkwest": {"pc": 3},
    "puchwein": {"pc": 3},
    "honigs": {"k": 4},
}


@pytest.fixture(scope="module")
def soil():
    rng = np.random.default_rng(0)
    coords = {"clay": rng.random(40), "sample": NAMES, "core": np.arange(40) // 2, "fwhm": [9] * 6}
    return xs.spectra(rng.random((40, 6)), range(1100, 1106), units="nm", coords=coords)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_exclude_picks_as_without_those_spectra_and_renumbers_nothing(soil, algorithm):
    def run(spectra, **more):
        return getattr(spectra.spec, algorithm)(**ALGORITHMS[algorithm], **more)

    unwanted = run(soil).model[:3]
    rest = np.delete(np.arange(40), unwanted)
    expected = run(soil[rest])
    for exclude in (unwanted, soil.sample.isin(soil.sample[unwanted])[::-1]):
        found = run(soil, exclude=exclude)
        assert found.model.tolist() == rest[expected.model].tolist()
        assert found.test.tolist() == rest[expected.test].tolist()
        assert found.excluded.tolist() == sorted(unwanted)
        xr.testing.assert_identical(found.calibration, expected.calibration)


def test_errors_mention_exclude(soil):
    with pytest.raises(ValueError, match=r"2 have missing values or are in exclude"):
        soil.spec.kenstone(39, exclude=[4, 5])
    with pytest.raises(ValueError, match=r"init holds 4, .* in exclude"):
        soil.spec.kenstone(5, init=[4], exclude=[4, 5])


def test_the_list_has_rank_position_and_labels(soil):
    split = soil.spec.kenstone(5, pc=3)
    at = split.model
    labels = {"sample": np.array(NAMES)[at], "clay": soil.clay.values[at], "core": at // 2}
    expected = pd.DataFrame({"rank": [1, 2, 3, 4, 5], "position": at, **labels})
    pd.testing.assert_frame_equal(split.to_dataframe(), expected)


def test_the_list_of_duplex_says_which_set(soil):
    split = soil.spec.duplex(3, pc=3)
    table = split.to_dataframe()
    assert table["set"].tolist() == ["calibration"] * 3 + ["validation"] * 3
    assert table["rank"].tolist() == [1, 2, 3] * 2
    assert table["sample"].tolist() == [NAMES[at] for at in (*split.model, *split.test)]


def test_the_list_of_a_cube_has_map_coordinates_and_loses_no_label(soil):
    coords = {"y": 100.0 - np.arange(5), "position": np.arange(40).reshape(5, 8) + 500, "crs": 0}
    split = xs.spectra(soil.values.reshape(5, 8, 6), coords=coords).chunk(y=2).spec.honigs(3)
    table = split.to_dataframe()
    assert list(table) == ["rank", "position", "y", "x", "source_position"]
    assert (8 * (100 - table.y) + table.x).tolist() == split.model.tolist()
    assert (table.source_position - 500).tolist() == split.model.tolist()


@needs_shared
def test_the_list_names_the_rows_of_an_unlabelled_table():
    soil = xs.open_spectra(SHARED / "data" / "NIRsoil.RData", units="nm")
    split = soil.spec.kenstone(40, pc=0.99)
    np.testing.assert_array_equal(soil.sel(sample=split.calibration.sample), split.calibration)
    table = split.to_dataframe()
    np.testing.assert_array_equal(table.Ciso, soil.Ciso.values[table.position])


def test_the_notebook_view_escapes_labels_and_computes_nothing(soil):
    marked = soil.assign_coords(sample=[f"<i>{name}" for name in NAMES], **{"<b>": soil.core})
    split = marked.chunk(sample=10).spec.kenstone(12, pc=3)
    with no_compute():
        page = split._repr_html_()
    assert f"&lt;i&gt;s{split.model[0]}<" in page
    assert "12 model, 28 test, 0 excluded" in page
    assert "<i>" not in page
    assert "&lt;b&gt;" in marked.spec.kenstone(2, pc=3)._repr_html_()


FORMS = {
    "DataArray": lambda values: values,
    "Series": lambda values: values.to_series(),
    "unnamed index": lambda values: values.to_series().rename_axis(None),
    "other dimension": lambda values: values.rename(sample="id"),
}


@settings(max_examples=15)
@given(st.permutations(range(40)), st.sampled_from(list(FORMS)))
def test_values_follow_their_labels_in_any_order(soil, order, form):
    found = per_spectrum(SampleGrid.of(soil[5:], None), "y", FORMS[form](soil.clay[order]))
    np.testing.assert_array_equal(found, soil.clay[5:])


def test_every_argument_is_matched_by_label(soil):
    table = soil.coords.to_dataset()[["clay", "core"]].to_dataframe().sort_values("clay")
    expected = soil.spec.spxy(8, ["clay", "core"], group="core").model.tolist()
    assert soil.spec.spxy(8, table, group=table.core).model.tolist() == expected
    found, expected = (soil.spec.cochran_test(group, alpha=0.9) for group in (table.core, "core"))
    xr.testing.assert_identical(found.details, expected.details)


def test_other_coordinates_serve_as_labels(soil):
    named = soil.drop_vars("sample").assign_coords(name=("sample", NAMES))
    grid = SampleGrid.of(named, None)
    by_core = pd.Series(10.0 * np.arange(20), pd.RangeIndex(20, name="core"))[::-1]
    assert per_spectrum(grid, "y", by_core).tolist() == (10 * soil.core).values.tolist()
    assert per_spectrum(grid, "y", named.sortby("clay").core).tolist() == soil.core.values.tolist()


def test_a_map_follows_its_coordinates_and_loses_its_fill():
    coords = {"y": [30.0, 20.0], "x": [1.0, 2.0, 3.0]}
    grid = SampleGrid.of(xs.spectra(np.ones((2, 3, 4)), coords=coords), None)
    plots = xr.DataArray([[1, 2, 3], [4, 5, -9]], coords, attrs={"_FillValue": -9})
    raster = plots.assign_coords(x=plots.x + 1e-9).expand_dims(band=[1])
    for values in (plots[::-1].T, raster, plots.where(plots > 0).to_series()[::-1].swaplevel()):
        np.testing.assert_array_equal(per_spectrum(grid, "y", values), [1, 2, 3, 4, 5, np.nan])
        np.testing.assert_array_equal(per_spectrum(grid, "y", values, np.array([4, 0])), [5, 1])


def test_labels_that_do_not_match_are_never_passed_over(soil):
    grid, clay = SampleGrid.of(soil, None), soil.clay.to_series()
    with pytest.warns(UserWarning, match=r"no entry for 2 of the 40 .* \['s0', 's1'\]"):
        assert soil.spec.spxy(5, clay.iloc[2:]).excluded.tolist() == [0, 1]
    with pytest.raises(ValueError, match="none in common"):
        per_spectrum(grid, "y", clay.rename(str.upper))
    with pytest.raises(ValueError, match="repeats the label 's'"):
        per_spectrum(grid, "y", clay.rename(lambda name: name[0]))
    with pytest.warns(UserWarning, match="matched by order"):
        assert per_spectrum(grid, "y", pd.Series(clay.values, range(0, 80, 2)))[3] == clay["s3"]


def test_order_serves_where_one_side_has_no_labels(soil):
    clay = soil.clay.values
    for spectra, values in [
        (soil, pd.Series(clay)),
        (soil.assign_coords(sample=np.arange(1, 41)), pd.Series(clay)),
        (soil.drop_vars("sample"), pd.Series(clay, NAMES[::-1])),
    ]:
        assert per_spectrum(SampleGrid.of(spectra, None), "y", values).tolist() == clay.tolist()


def test_numbers_match_the_same_numbers_as_text(soil):
    grid = SampleGrid.of(soil[:3].assign_coords(sample=["7", "8", "9"]), None)
    assert per_spectrum(grid, "y", pd.Series([90, 80, 70], [9, 8, 7])).tolist() == [70, 80, 90]


def test_starting_centres_are_matched_by_wavelength(soil):
    first = soil.spec.naes(soil[:4], max_iter=1)
    again = soil.spec.naes(soil[:4, ::-1].T.spec.convert_axis("um"), max_iter=1)
    xr.testing.assert_allclose(again.details, first.details)


def test_honigs_takes_percent_as_hundredths():
    reflectance = 10 ** -library("simulated")
    percent = (100 * reflectance).assign_attrs(units="%")
    expected = reflectance.spec.honigs(6, "reflectance").model.tolist()
    assert percent.spec.honigs(6, "reflectance").model.tolist() == expected
