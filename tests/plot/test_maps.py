import dask.array
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.backend_bases import MouseEvent
from matplotlib.colors import to_hex

import xspectra as xs
from tests.analysis.scenes import numbered
from xspectra._model.classes import class_attrs, class_colour

from .inspection import legend_texts, rendered_texts, watched_cube

IMAGE = ("y", "x")
CLASSES = ["water", "soil", "tree"]
PAPER, GREY = "#ffffff", "#c4c4c4"


def on_screen(ax, *points):
    """The colour that is drawn at each (x, y)."""
    ax.figure.canvas.draw()
    screen = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    places = ax.transData.transform(points).astype(int)
    return [to_hex(screen[row, column, :3] / 255) for column, row in places]


def bar_labels(axes):
    return [ax.images[0].colorbar.ax.get_ylabel() for ax in np.ravel(axes)]


def legend_colours(ax):
    keys = ax.get_legend().legend_handles
    colours = [
        key.get_color() if hasattr(key, "get_color") else key.get_facecolor() for key in keys
    ]
    return dict(zip(legend_texts(ax), map(to_hex, colours), strict=True))


def prediction(name="clay", prefix="", flagged=(0, 1)):
    values = np.linspace(10, 20, 100).reshape(10, 10)
    flags = np.zeros((10, 10), bool)
    values[0, 0], values[flagged], values[5, 5], flags[flagged] = np.nan, -500, 900, True
    details = {f"{prefix}{key}": (IMAGE, values) for key in ("lower", "upper", "t2", "q")}
    main = {name: (IMAGE, values, {"units": "%"}), f"{prefix}outlier": (IMAGE, flags)}
    return xr.Dataset(main | details)


def test_a_prediction_has_a_robust_labelled_bar_and_grey_flags():
    ax = prediction().chunk(y=3).spec.plot()
    assert (bar_labels(ax), legend_texts(ax), ax.get_aspect()) == (
        ["clay (%)"],
        ["flagged (1 %)"],
        1,
    )
    assert ax.images[0].get_clim() == pytest.approx((10.4, 19.9), abs=0.1)
    assert on_screen(ax, (0, 0), (1, 0), (5, 5)) == [PAPER, GREY, "#fde724"]


def test_each_property_has_its_own_map_and_flags():
    maps = prediction(prefix="clay_").merge(prediction("carbon", "carbon_", (0, 2)))
    clay, carbon = axes = maps.spec.plot()
    assert bar_labels(axes) == ["clay (%)", "carbon (%)"]
    assert on_screen(clay, (1, 0)) == on_screen(carbon, (2, 0)) == [GREY] != on_screen(clay, (2, 0))
    upper, q = maps.spec.plot(variables=["carbon_upper", "carbon_q"], vmin=0, cmap="magma")
    assert on_screen(upper, (2, 0)) == [GREY] != on_screen(q, (2, 0))
    assert (q.images[0].get_clim()[0], q.images[0].get_cmap().name) == (0, "magma")


def classification():
    def refuse(block):
        raise AssertionError("the labels were computed")

    codes = np.array([[2, -1], [0, 2]])
    labels = dask.array.from_array(codes).map_blocks(refuse, meta=np.empty((0, 0), object))
    return xr.Dataset(
        {
            "index": (IMAGE, codes, class_attrs(CLASSES)),
            "label": (IMAGE, labels, class_attrs(CLASSES)),
            "probability": ((*IMAGE, "class"), np.full((2, 2, 3), 1 / 3)),
            "outlier": (IMAGE, [[False, False], [False, True]]),
        },
        {"class": CLASSES},
    )


@pytest.mark.parametrize("mask", [False, True])
def test_a_classification_is_drawn_from_its_codes(mask):
    maps = classification()
    ax = (maps.where(maps["index"] >= 0) if mask else maps).spec.plot()
    water, tree = class_colour(0), class_colour(2)
    assert on_screen(ax, (0, 0), (1, 0), (0, 1), (1, 1)) == [tree, PAPER, water, GREY]
    assert legend_colours(ax) == {"water": water, "tree": tree, "flagged (33 %)": GREY}


def test_probabilities_and_memberships_on_request():
    maps = classification().assign(member=lambda maps: maps.probability > 0)
    axes = maps.spec.plot(variables="probability")
    assert [ax.get_title("left") for ax in axes] == CLASSES
    assert legend_texts(maps.spec.plot(variables="member")[0])[0] == "yes"


@pytest.mark.parametrize("labels", [CLASSES, [30, 10, 20]])
def test_a_class_has_one_colour_in_maps_spectra_means_and_scores(labels):
    library = xs.spectra(np.eye(3) + 1, coords={"sample": labels})
    tile = xs.spectra(library.values[[[2, 1], [1, 1]]] + np.arange(4).reshape(2, 2, 1) / 100)
    found = tile.spec.match(library)
    expected = {str(labels[code]): class_colour(code) for code in (1, 2)}
    for ax in (
        found.spec.plot()[0],
        found.label.spec.plot(),
        tile.spec.plot(hue=found.label),
        tile.spec.average(found.label).spec.plot(),
        library.spec.plot(),
    ):
        assert expected.items() <= legend_colours(ax).items()


def test_a_saved_class_map_keeps_its_colours_and_names(tmp_path):
    maps = classification()
    maps["index"].spec.to_geotiff(tmp_path / "classes.tif")
    ax = xs.open_spectra(tmp_path / "classes.tif").spec.plot()
    assert legend_colours(ax) == {"water": class_colour(0), "tree": class_colour(2)}


def test_a_class_has_one_colour_in_whatever_order_it_comes():
    scans = xs.spectra(np.eye(4), coords={"cover": ["tree", "soil"] * 2})
    sorted_as_by_a_classifier = {"soil": class_colour(0), "tree": class_colour(1)}
    for spectra in (scans, scans[::-1], scans.spec.average("cover")):
        assert legend_colours(spectra.spec.plot(hue="cover")) == sorted_as_by_a_classifier
    codes = xr.DataArray([2, 2, -1, 0], dims="sample", attrs=class_attrs(CLASSES))
    assert legend_colours(scans.spec.plot(hue=codes))["tree"] == class_colour(2)


def test_many_classes_and_names_that_look_like_maths():
    names = [f"${number}$" for number in range(25)]
    labels = xr.DataArray(np.array(names, object).reshape(5, 5), dims=IMAGE, name="mineral")
    assert {"mineral", "$0$", "and 5 rarer ones"} <= set(rendered_texts(labels.spec.plot()))


def test_the_results_of_the_analyses():
    cube = xs.tutorial.scene(20, 24).spec.crop(400, 1000).rename(y="row", x="col")
    pure = cube.spec.endmembers(2).assign_coords(sample=["dark", "bright"])
    axes = cube.spec.unmix(pure).spec.plot()
    assert [ax.get_title("left") for ax in axes] == ["dark", "bright", ""]
    assert bar_labels(axes) == ["abundance", "abundance", "RMSE of the fit"]
    assert axes[0].images[0].get_clim() == (0, 1)
    assert bar_labels(cube.spec.absorption(550, 750).spec.plot())[0].endswith("absorption (nm)")
    assert bar_labels(cube.spec.index(["ndvi", "R700 / R670"]).spec.plot()) == [
        "NDVI",
        "R700 / R670",
    ]
    assert cube.spec.band(863).spec.plot().get_title("left") == "860 nm"
    assert cube.spec.detect(pure[0]).spec.plot().images[0].get_clim()[1] == pytest.approx(1)
    assert len(cube.spec.pca(2).spec.plot(kind="maps", variables="scores")) == 2


def test_dates_share_one_scale_and_the_map_is_north_up():
    image = numbered().spec.band(500)[::-1].T
    dates = pd.to_datetime(["2024-05-01", "2024-06-03"]).rename("time")
    may, june = xr.concat([image, image + 100], dates).spec.plot()
    assert may.get_title("left") == "2024-05-01, 500 nm"
    assert may.images[0].get_clim() == june.images[0].get_clim()
    assert (may.get_xlabel(), may.get_ylabel()) == ("easting (m)", "northing (m)")
    assert may.get_ylim() == (5_809_730, 5_810_000)
    assert on_screen(may, (365_015, 5_809_985)) == ["#440154"]  # the lowest value


def test_a_large_lazy_result_is_read_once_and_thinned():
    cube, reads = watched_cube((2500, 4, 31), (1000, 4, 31))
    axes = cube.spec.index(["R500 / R600", "R400"]).spec.plot()
    assert len(reads) == 3 and axes[1].images[0].get_array().shape == (834, 4)


def test_given_axes_are_used():
    maps = prediction(prefix="clay_").merge(prediction("carbon", "carbon_"))
    figure, axes = plt.subplots(1, 3)
    assert maps.spec.plot(axes[0]) is axes[0]
    assert maps.spec.plot(axes[1:]).tolist() == axes[1:].tolist()
    assert plt.get_fignums() == [figure.number]
    with pytest.raises(ValueError, match=r"2 maps to draw.* ax holds 3"):
        maps.spec.plot(axes)


def test_a_saved_map_is_drawn_as_a_map(tmp_path):
    numbered().spec.index("R500 / 2").spec.to_geotiff(tmp_path / "map.tif")
    drawn = xs.open_spectra(tmp_path / "map.tif").spec.plot().images[0].get_array()
    np.testing.assert_array_equal(drawn, numbered()[..., 0] / 2)


def test_a_map_without_values_says_so():
    assert "no pixel has a value" in rendered_texts((prediction().clay * np.nan).spec.plot())


@pytest.mark.parametrize(
    ("maps", "options", "message"),
    [
        (prediction(), {"variables": "sand"}, "must be among"),
        (prediction(), {"kind": "maps", "hue": "clay"}, "scores and outliers only"),
        (prediction().clay, {"hue": "x"}, "this is a map"),
        (prediction().isel(x=0), {"kind": "maps"}, "Expected maps over an image"),
        (prediction().expand_dims(time=17), {}, "up to 16 maps"),
        (numbered().to_dataset(name="cube"), {}, "choose their variable"),
    ],
)
def test_mistakes_are_named(maps, options, message):
    with pytest.raises(ValueError, match=message):
        maps.spec.plot(**options)
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    ("attrs", "label"),
    [
        ({}, "value (quantity not stated)"),
        ({"standard_name": "surface_reflectance", "units": "%"}, "surface reflectance (%)"),
        ({"z_plot_titles": "Wavelength, Radiance"}, "Radiance"),
    ],
)
def test_values_are_labelled_with_what_the_file_states(attrs, label):
    cube = numbered().assign_attrs(attrs)
    assert [cube.spec.plot().get_ylabel()] == bar_labels(cube.spec.band(500).spec.plot()) == [label]


def test_stretch_sets_the_percentiles():
    ramp = xs.spectra(np.arange(101.0)[None, :, None].repeat(3, 2), [1000, 1100, 1200])
    red = ramp.spec.plot_rgb(stretch=(20, 60)).images[0].get_array()[0, :, 0]
    np.testing.assert_allclose(red, np.clip((np.arange(101) - 20) / 40, 0, 1))
    for stretch in ((98, 2), (0, 101), 2):
        with pytest.raises(ValueError, match="two rising percentiles"):
            ramp.spec.plot_rgb(stretch=stretch)


def click(figure, ax, x, y):
    event = MouseEvent("button_press_event", figure.canvas, *ax.transData.transform((x, y)), 1)
    figure.canvas.callbacks.process(event.name, event)


def test_a_click_draws_that_pixels_spectrum_from_one_chunk(monkeypatch):
    cube, reads = watched_cube((20, 30, 7), (10, 10, 7))
    values = cube.values
    cube = cube.assign_coords(y=500 - 10.0 * np.arange(20), x=10.0 * np.arange(30))
    figure = cube.where((cube.x > 0) | (cube.y < 500)).T.spec.explore()
    monkeypatch.setattr(figure.canvas, "draw_idle", lambda: None)
    image, plot = figure.axes
    reads.clear()
    click(figure, image, 234, 377)
    assert reads == [(1, 2, 0)] and legend_texts(plot) == ["x 230, y 380"]
    np.testing.assert_array_equal(plot.lines[0].get_ydata(), values[12, 23])

    click(figure, plot, 500, 0.5)
    click(figure, image, 2, 498)
    assert (len(plot.lines), plot.get_title()) == (1, "No data at x 0, y 500")
    for column in range(1, 7):
        click(figure, image, 10 * column, 400)
    assert len(plot.lines) == len(image.lines) == 6
    np.testing.assert_array_equal(plot.lines[-1].get_ydata(), values[10, 6])
