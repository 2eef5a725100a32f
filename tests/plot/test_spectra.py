import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgba

import xspectra as xs
from tests.support import FILES, needs_shared

from .inspection import legend_texts, rendered_texts, watched_cube

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


def noise(count, bands=12, **coords):
    values = np.random.default_rng(0).uniform(0.1, 0.9, (count, bands))
    return xs.spectra(values, 1000 + 2 * np.arange(bands), units="nm", coords=coords)


@settings(max_examples=15)
@given(st.permutations(["y", "x", "wavelength"]), st.booleans(), st.integers(1, 4))
def test_each_line_is_a_spectrum_in_any_layout(order, lazy, rows):
    cube = xs.spectra(np.random.default_rng(rows).random((rows, 3, 5)), range(5)).transpose(*order)
    ax = (cube.chunk(2) if lazy else cube).spec.plot()
    expected = cube.transpose(..., "wavelength").values.reshape(-1, 5)
    np.testing.assert_array_equal([line.get_ydata() for line in ax.lines], expected)
    plt.close(ax.figure)


def test_draws_on_the_given_axes_and_opens_no_figure():
    figure, ax = plt.subplots()
    assert noise(3)[0].spec.plot(ax=ax, label="a", lw=4, c="red") is ax
    noise(30).spec.plot(ax, label="b")
    assert plt.get_fignums() == [figure.number]
    assert (ax.lines[0].get_linewidth(), ax.lines[0].get_color()) == (4, "red")
    assert legend_texts(ax) == ["a", "b"]
    assert len({line.get_color() for line in ax.lines[1:]}) == 1


@pytest.mark.parametrize("descending", [False, True])
@pytest.mark.parametrize(
    ("units", "label"),
    [("nm", "wavelength (nm)"), ("um", "wavelength (µm)"), ("cm-1", "wavenumber (cm⁻¹)")],
)
def test_only_wavenumbers_run_downward_however_often_drawn(units, label, descending):
    spectrum = xs.spectra([1, 2, 3], [9, 8, 7] if descending else [7, 8, 9], units=units)
    ax = spectrum.spec.plot(spectrum.spec.plot())
    assert (ax.get_xlabel(), ax.xaxis_inverted()) == (label, units == "cm-1")


def test_no_unit_is_made_up():
    assert xs.spectra([1, 2], [400, 500]).spec.plot().get_xlabel() == "wavelength"
    assert xs.spectra([1, 2]).spec.plot().get_xlabel() == "band number"


@pytest.mark.parametrize("kind", ["lines", "envelope"])
def test_lines_break_at_a_gap_and_at_a_step_backwards(kind):
    axis = [*range(10), *range(50, 60), *range(57, 67)]
    (line,) = xs.spectra(np.ones(30), axis).spec.plot(kind=kind).lines
    assert np.flatnonzero(np.isnan(line.get_ydata())).tolist() == [10, 21]


def test_a_value_without_neighbours_gets_a_dot():
    (line,) = xs.spectra([1, 2, np.nan, 3, np.inf, 4, 5]).spec.plot().lines
    assert np.flatnonzero(line.get_markevery()).tolist() == [3]


PERCENT = noise(4).rename("reflectance").assign_attrs(units="%")


@pytest.mark.parametrize(
    ("recipe", "label"),
    [
        (xs.Recipe().savgol(5), "reflectance (%)"),
        (xs.Recipe().snv(), "reflectance\n(SNV)"),
        (xs.Recipe().detrend(), "reflectance\n(SNV, detrended)"),
        (xs.Recipe().to_absorbance(), "absorbance"),
        (xs.Recipe().to_absorbance().gapder(2).msc(), "absorbance\n(2nd derivative, MSC)"),
        (xs.Recipe().diff(), "reflectance\n(1st difference)"),
        (xs.Recipe().continuum_removal(), "reflectance\n(continuum removed)"),
        (xs.Recipe().baseline(output="baseline"), "reflectance\n(baseline)"),
        (xs.Recipe().normalize().center(), "reflectance\n(normalised, centred)"),
        (
            xs.Recipe().epo(PERCENT.copy(data=PERCENT**2), PERCENT, components=1),
            "reflectance\n(EPO)",
        ),
        (xs.Recipe().select_bands([1, 2, 4, 3], method="covsel", count=2), "reflectance (%)"),
    ],
)
def test_y_label_says_what_the_recipe_did(recipe, label):
    assert recipe.apply(PERCENT).spec.plot().get_ylabel() == label


def test_packed_values_are_drawn_unpacked():
    packed = xs.spectra(np.int16([100, -1, 300])).assign_attrs(scale_factor=0.01, _FillValue=-1)
    np.testing.assert_allclose(packed.spec.plot().lines[0].get_ydata(), [1, np.nan, 3], rtol=1e-6)


def test_numbers_get_a_colour_bar_and_missing_ones_grey():
    spectra = noise(4, clay=("sample", [10.5, np.nan, 30.5, 20.5], {"units": "%"}))
    ax = spectra.spec.plot(hue="clay", cmap="plasma")
    colours = {line.get_ydata()[0]: to_rgba(line.get_color()) for line in ax.lines}
    expected = plt.get_cmap("plasma")([0.0, 1.0, 0.5])
    np.testing.assert_allclose([colours[first] for first in spectra.values[[0, 2, 3], 0]], expected)
    assert (ax.figure.axes[1].get_ylabel(), legend_texts(ax)) == ("clay (%)", ["no value"])


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["p2", "p10", "p2", None], ["no value", "p2", "p10"]),
        ([1.0, 0.0, 1.0, 0.0], ["0", "1"]),
        ([True, False, True, True], ["False", "True"]),
        ([np.nan] * 4, ["no value"]),
    ],
)
def test_classes_get_a_legend(values, expected):
    ax = noise(4).spec.plot(hue=values)
    assert legend_texts(ax) == expected
    assert len({line.get_color() for line in ax.lines}) == len(expected)


@pytest.mark.parametrize("kind", ["lines", "envelope"])
def test_times_are_shown_as_dates(kind):
    ax = noise(20, time=pd.date_range("2021-03-01", periods=20)).spec.plot(hue="time", kind=kind)
    assert any("2021-03" in text for text in rendered_texts(ax))


def test_users_text_stays_text():
    names = ["_blank", r"$\bad{$", "$5 to $6"]
    spectra = noise(3, plot=("sample", names, {"long_name": "$a$"})).rename(r"$\worse$")
    assert {*names, "$a$", r"$\worse$"} <= set(rendered_texts(spectra.spec.plot(hue="plot")))
    assert set(names) <= set(rendered_texts(spectra.assign_coords(sample=names).spec.plot()))


def test_thousands_become_their_percentiles():
    spectra = noise(3000)
    ax = spectra.spec.plot()
    (median,) = ax.lines
    np.testing.assert_allclose(median.get_ydata(), spectra.median("sample"))
    for shade, levels in zip(ax.collections, ([0.25, 0.75], [0.05, 0.95]), strict=True):
        corners = shade.get_paths()[0].vertices
        at_first_band = np.unique(corners[corners[:, 0] == 1000, 1])
        np.testing.assert_allclose(at_first_band, spectra[:, 0].quantile(levels))


def test_an_envelope_by_numbers_has_a_median_for_each_quartile():
    spectra = noise(2000, clay=np.arange(2000.0))
    medians = [line.get_ydata() for line in spectra.spec.plot(hue="clay").lines]
    np.testing.assert_allclose(medians, np.median(spectra.values.reshape(4, 500, -1), axis=1))


def test_a_large_lazy_cube_is_read_in_part_and_the_plot_says_so():
    cube, reads = watched_cube((400, 100, 8), (4, 100, 8))
    assert "from 5,000 of 40,000 spectra" in rendered_texts(cube.spec.plot())
    assert len(reads) == 16
    assert max(reads)[0] - min(reads)[0] > 80


@pytest.mark.parametrize("method", ["plot", "plot_rgb"])
def test_a_file_opened_without_dask_is_not_loaded(tmp_path, method):
    xs.tutorial.scene(10, 10).to_netcdf(tmp_path / "cube.nc")
    with xr.open_dataarray(tmp_path / "cube.nc") as cube:
        getattr(cube.spec, method)()
        assert not cube.variable._in_memory


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda s: s.spec.plot(hue="sand"), ValueError, "hue='sand' is not a coordinate"),
        (lambda s: s.spec.plot(hue=[1, 2]), ValueError, "one value per spectrum"),
        (lambda s: s.spec.plot("clay"), TypeError, "pass hue="),
        (lambda s: s.spec.plot(kind="bars"), ValueError, "'lines', 'envelope'"),
        (lambda s: s[:0].spec.plot(), ValueError, "no spectra"),
        (lambda s: (s * np.nan).spec.plot(), ValueError, "NaN"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_empty_figure(call, error, message):
    with pytest.raises(error, match=message):
        call(noise(3))
    assert not plt.get_fignums()


def test_without_matplotlib_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"xspectra\[plot\]"):
        noise(3).spec.plot()


@needs_shared
def test_real_cubes_draw():
    headers = sorted((FILES / "envi_cube").glob("*.hdr"))
    assert headers
    for header in headers:
        cube = xs.open_spectra(header)
        _, (left, right) = plt.subplots(1, 2)
        assert cube.spec.plot(left).lines
        assert cube.spec.plot_rgb(right).images[0].get_array().shape == (*cube.shape[:2], 4)
        left.figure.canvas.draw()
