"""Labels, units and scale of the axes around spectra."""

import tracemalloc

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import xspectra as xs
from tests.support import SHARED, needs_shared

from .inspection import rendered_texts

NM = np.arange(350.0, 2501, 2)


def line(axis, **attrs):
    return xr.DataArray(np.arange(len(axis), dtype=float), [("wavelength", axis, attrs)])


RAMAN = line([-200.0, 400, 1600], units="cm-1", long_name="Raman shift")


def notes(ax):
    return "\n".join(text.get_text() for text in ax.texts)


def field(*ranges):
    values = 0.3 + 0.2 * np.sin(NM / 300)
    for low, high in ranges:
        inside = (low <= NM) & (high >= NM)
        values[inside] = np.random.default_rng(0).uniform(-600, 300, inside.sum())
    return xs.spectra(values, NM, units="nm")


@pytest.mark.parametrize(
    ("spectrum", "label"),
    [
        (RAMAN, "Raman shift (cm⁻¹)"),
        (line([4000, 5000], units="Angstroms"), "wavelength (Å)"),
        (line([1, 2], units="eV", long_name="energy"), "energy (eV)"),
    ],
)
def test_x_label(spectrum, label):
    ax = spectrum.spec.plot()
    assert (ax.get_xlabel(), ax.xaxis_inverted()) == (label, False)
    title = spectrum.expand_dims(y=2, x=2).spec.plot_rgb().get_title()
    assert title.endswith(label.partition("(")[2][:-1])


def test_named_bands_are_named_as_written():
    ax = xr.DataArray([1.0, 2.0], [("band", ["red", r"$\nir$"])]).spec.plot()
    assert {"red", r"$\nir$", "band"} <= set(rendered_texts(ax))


@pytest.mark.filterwarnings("ignore:Scales differ", "ignore:Use `@` matmul")  # from rioxarray
@pytest.mark.parametrize("chunks", [None, 2])
def test_a_raster_from_rioxarray(tmp_path, chunks):
    rasterio, rioxarray = pytest.importorskip("rasterio"), pytest.importorskip("rioxarray")
    stored = np.arange(100, 124, dtype="int16").reshape(4, 2, 3)
    stored[:, 0, 0] = -1
    layout = {"count": 4, "height": 2, "width": 3, "dtype": "int16", "nodata": -1}
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 0, 0, -30, 60)}
    with rasterio.open(tmp_path / "cube.tif", "w", **layout, **place) as file:
        file.write(stored)
        file.scales, file.units = [1e-3, 2e-3, 3e-3, 4e-3], ["%"] * 4
        file.descriptions = [f"band ({nm} Nanometers)" for nm in (460, 550, 640, 800)]
    with rioxarray.open_rasterio(tmp_path / "cube.tif", chunks=chunks) as cube:
        ax, image = cube.spec.plot(), cube.spec.plot_rgb()
        assert not cube.variable._in_memory
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("wavelength (nm)", "value (%)")
    expected = stored.reshape(4, 6).T[1:] * [1e-3, 2e-3, 3e-3, 4e-3]
    np.testing.assert_allclose([one.get_ydata() for one in ax.lines], expected, rtol=1e-6)
    colours = image.images[0].get_array()
    assert (image.get_title(), colours[0, 0, 3]) == ("RGB: 640, 550, 460 nm", 0)
    assert colours[1, 1, 0] > colours[1, 1, 1] > colours[1, 1, 2]


@pytest.mark.parametrize("units", ["um", "cm-1"])
@pytest.mark.parametrize("twin", [False, True])
def test_an_overlay_takes_the_unit_of_the_axes(units, twin):
    spectrum = line([*range(400, 410), *range(900, 910)], units="nm")
    first = spectrum.spec.plot()
    ax = spectrum.spec.convert_axis(units).spec.plot(first.twinx() if twin else first)
    np.testing.assert_allclose(ax.lines[-1].get_xydata(), first.lines[0].get_xydata())
    assert (ax.get_xlabel(), ax.xaxis_inverted()) == ("wavelength (nm)", False)


def test_cleared_axes_have_no_unit():
    ax = line([400, 500], units="nm").spec.plot()
    ax.clear()
    assert RAMAN.spec.plot(ax).get_xlabel() == "Raman shift (cm⁻¹)"


def test_an_overlay_that_cannot_be_placed_says_so():
    ax = line([400, 500], units="nm").spec.plot()
    with pytest.raises(ValueError, match="laser=785"):
        RAMAN.spec.plot(ax)
    assert len(ax.lines) == 1
    for unplaced in (line([0.4, 0.5]), xs.spectra(np.ones(600))):
        with pytest.warns(UserWarning, match="drawn at those positions as they are"):
            unplaced.spec.plot(ax)
    assert line([410, 490]).spec.plot(ax).get_xlabel() == "wavelength (nm)"


def test_the_y_label_names_all_that_is_drawn():
    spectrum = line([400, 500], units="nm").rename("reflectance")
    ax = spectrum.assign_attrs(units="%").spec.plot(spectrum.spec.plot(spectrum.spec.plot()))
    assert ax.get_ylabel() == "reflectance;\nreflectance (%)"


@pytest.mark.parametrize(
    "noisy",
    [
        field((1350, 1420), (1800, 1950)),
        field((1320, 1480), (1760, 2000), (2400, 2500)),
        field((1900, 1900)),
        field((1800, 1950)).spec.savgol(11).spec.convert_axis("cm-1"),
        field((1800, 1950)).spec.convert_axis("um").expand_dims(sample=1200),
        field((700, 760)).assign_coords(good_band=("wavelength", np.abs(NM - 730) > 30)),
    ],
    ids=["usual", "wide", "one band", "smoothed", "envelope", "marked bad"],
)
def test_water_vapour_noise_runs_off_the_scale_and_the_plot_says_so(noisy):
    ax = noisy.spec.plot()
    assert 0.07 < ax.get_ylim()[0] < field().min() < field().max() < ax.get_ylim()[1] < 0.53
    assert "noisy bands are clipped" in notes(ax)
    assert np.nanmax(np.abs(ax.lines[0].get_ydata())) == np.abs(noisy).max()


def peak(centre, width):
    values = 100 * np.exp(-(((NM - centre) / width) ** 2))
    return xs.spectra(values + np.random.default_rng(0).normal(0, 0.01, len(NM)), NM, units="nm")


@pytest.mark.parametrize(
    "signal",
    [
        field(),
        peak(1400, 6),
        peak(1900, 20).spec.savgol(11, 2, deriv=2),
        peak(1000, 1),
        peak(1400, 1).assign_coords(wavelength=("wavelength", NM, RAMAN.wavelength.attrs)),
        field((1800, 1950)).spec.crop(1800, 1950),
    ],
    ids=["clean", "water band", "its derivative", "a line", "Raman peak", "only noise"],
)
def test_signal_is_never_clipped(signal):
    ax = signal.spec.plot()
    assert ax.get_ylim()[0] < signal.min() < signal.max() < ax.get_ylim()[1]
    assert not notes(ax)


def test_clipping_leaves_room_for_overlays_and_respects_the_users_limits():
    noisy = field((1800, 1950))
    ax = (field() - 2).spec.plot(noisy.spec.plot((field() + 2).spec.plot()))
    np.testing.assert_allclose(ax.get_ylim(), (-2.12, 2.72), atol=0.01)
    _, fixed = plt.subplots(subplot_kw={"ylim": (-700, 700)})
    assert (noisy.spec.plot(fixed).get_ylim(), notes(fixed)) == ((-700, 700), "")


@needs_shared
def test_a_real_field_spectrum_is_readable():
    ax = xs.open_spectra(SHARED / "data/corpus/asd/ribb00003.asd").spec.plot()
    assert -0.1 < ax.get_ylim()[0] < 0.02 < 0.5 < ax.get_ylim()[1] < 0.6
    assert "−246 to 72.4" in notes(ax)


def test_a_huge_lazy_cube_costs_no_memory_per_pixel():
    values = da.broadcast_to(np.float32([1, 2, 3]), (40_000, 50_000, 3), chunks=(4000, 5000, 3))
    cube = xs.spectra(values, [460, 550, 640], coords={"y": np.arange(40_000.0)})
    cube[:2, :2].spec.plot(hue="y")  # so that imports are not counted
    tracemalloc.start()
    try:
        ax = cube.spec.plot(hue="y")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "from 5,000 of 2,000,000,000 spectra" in notes(ax)
    assert peak < 30e6
