import numpy as np
import pytest

import xspectra as xs

from .inspection import watched_cube

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

RED, GREEN, BLUE, PAPER = (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255)


def flag(**coords):
    """Red and green over blue and no data."""
    values = [[[0, 0, 1], [0, 1, 0]], [[1, 0, 0], [np.nan] * 3]]
    return xs.spectra(values, [460, 550, 640], units="nm", coords=coords)


def corners(ax):
    """The colours on screen: top left, top right, bottom left, bottom right."""
    ax.figure.canvas.draw()
    screen = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    places = ax.transAxes.transform([(0.25, 0.75), (0.75, 0.75), (0.25, 0.25), (0.75, 0.25)])
    return [tuple(screen[row, column, :3].tolist()) for column, row in places.astype(int)]


@pytest.mark.parametrize(
    "cube",
    [
        flag(),
        flag().transpose("wavelength", "x", "y").chunk(1),
        flag().expand_dims("time"),
        flag().spec.convert_axis("cm-1"),
        flag(y=[0.5, 1.5]),
        flag(y=[5000.0, 4970.0], x=[100.0, 130.0]),
        flag(y=("y", [50.0, 20.0], {"units": "m"}), x=[0.0, 30.0])[::-1, ::-1],
    ],
    ids=["plain", "transposed", "one time", "wavenumbers", "line numbers", "map", "map reversed"],
)
def test_true_colour_the_right_way_up(cube):
    assert corners(cube.spec.plot_rgb()) == [RED, GREEN, BLUE, PAPER]


def test_chosen_wavelengths_go_to_red_green_and_blue():
    ax = flag().spec.plot_rgb(wavelengths=(470, 630, 560))
    assert (corners(ax), ax.get_title()) == ([GREEN, BLUE, RED, PAPER], "RGB: 460, 640, 550 nm")


@pytest.mark.parametrize("flagged", [True, False])
def test_masked_bands_are_passed_over(flagged):
    cube = xs.tutorial.scene(8, 8)
    cube = cube if flagged else cube.drop_vars("good_band")
    assert (
        cube.spec.plot_rgb(wavelengths=(1930, 1360, 800)).get_title() == "RGB: 1960, 1340, 800 nm"
    )


def test_an_infrared_cube_gets_false_colour_with_the_longest_band_red():
    cube = xs.spectra(np.random.default_rng(0).random((3, 3, 6)), range(1000, 1600, 100))
    assert cube.spec.plot_rgb().get_title() == "RGB: 1400, 1200, 1000"


def test_only_three_bands_of_a_screenful_of_pixels_are_held():
    cube, reads = watched_cube((2500, 10, 31), (2500, 10, 1))
    ax = cube.spec.plot_rgb()
    assert sorted(place[-1] for place in reads) == [6, 15, 24]
    assert ax.images[0].get_array().shape == (834, 10, 4)
    assert ax.get_ylim() == (2499.5, -0.5)


@pytest.mark.parametrize(
    ("cube", "wavelengths", "message"),
    [
        (flag()[0], None, "two dimensions"),
        (flag().expand_dims(time=2), None, r"\.isel"),
        (flag(), (640, 550), "three numbers"),
        (flag(), (0.64, 0.55, 0.46), "in its unit"),
        (flag() * np.nan, None, "every band is missing"),
    ],
)
def test_mistakes_are_named(cube, wavelengths, message):
    with pytest.raises(ValueError, match=message):
        cube.spec.plot_rgb(wavelengths=wavelengths)
