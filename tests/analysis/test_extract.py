import sys

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import rasterio.features
import rioxarray
import shapely
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from rasterio import Affine

import xspectra as xs
from tests.plot.inspection import watched_cube
from tests.support import needs_shared
from xspectra._model.classes import class_attrs
from xspectra._model.record import is_intact

from .scenes import COLUMNS, NORTH_UP, ROTATED, ROWS, SCENES, UTM, enmap_mosaic, numbered, on_map

TO_DEGREES = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True)
quietly = pytest.mark.filterwarnings("ignore:.*places have no pixel with data")
each_grid = pytest.mark.parametrize("transform", [NORTH_UP, ROTATED], ids=["north up", "rotated"])


def points(columns, rows, transform=NORTH_UP, **more):
    x, y = on_map(transform, columns, rows)
    return pd.DataFrame({"x": x, "y": y, **more})


def in_degrees(table):
    lon, lat = TO_DEGREES.transform(table.x.tolist(), table.y.tolist())
    return table.drop(columns=["x", "y"]).assign(lon=lon, lat=lat)


def polygon(columns, rows, transform=NORTH_UP):
    return shapely.Polygon(np.column_stack(on_map(transform, columns, rows)))


def box(left, top, right, bottom):
    return polygon([left, right, right, left], [top, top, bottom, bottom])


def vectors(*shapes, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=UTM)


def pixels_at(cube, places, **options):
    return cube.spec.extract(places, **options).sel(wavelength=500).values.tolist()


@quietly
@each_grid
def test_points_get_the_pixels_that_rasterio_samples(transform, tmp_path):
    rng = np.random.default_rng(0)
    table = points(rng.uniform(-2, 14, 200), rng.uniform(-2, 11, 200), transform)
    numbered(transform).spec.to_geotiff(tmp_path / "cube.tif")
    with rasterio.open(tmp_path / "cube.tif") as file:
        expected = np.array(list(file.sample(table.to_numpy())))
    assert 20 < np.isnan(expected[:, 0]).sum() < 180
    for cube in (
        xs.open_spectra(tmp_path / "cube.tif", chunks={"y": 4, "x": 5}),
        numbered(transform).transpose("wavelength", "x", "y")[:, ::-1, ::-1],
    ):
        np.testing.assert_array_equal(cube.spec.extract(table), expected)
        np.testing.assert_array_equal(cube.spec.extract(in_degrees(table)), expected)


@quietly
def test_a_point_on_an_edge_goes_east_and_south_whichever_way_the_rows_run():
    table = points([0, 3, 12, 5], [0, 2, 4, 9])
    for cube in (numbered(), numbered()[::-1, ::-1]):
        np.testing.assert_array_equal(pixels_at(cube, table), [0, 27, np.nan, np.nan])


@each_grid
def test_a_sliced_cube_is_placed_by_its_coordinates(transform):
    assert pixels_at(numbered(transform)[2:, 3:], points([4.5], [5.5], transform)) == [64]


@each_grid
@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_polygons_get_the_pixels_that_rasterio_burns(transform, seed):
    rng = np.random.default_rng(seed)
    corners = polygon(rng.uniform(-3, 15, 8), rng.uniform(-3, 12, 8), transform)
    hole = shapely.Point(*on_map(transform, 6, 4)).buffer(40)
    shapes = [corners.convex_hull - hole, corners.convex_hull]  # which overlap
    cube = numbered(transform).chunk(y=4, x=5)
    means, medians = (cube.spec.extract(vectors(*shapes), statistic=s) for s in ("mean", "median"))
    for row, shape in enumerate(shapes):
        mask = rasterio.features.rasterize([shape], (ROWS, COLUMNS), transform=transform) == 1
        np.testing.assert_allclose(means[row], cube.values[mask].mean(axis=0))
        np.testing.assert_allclose(medians[row], np.median(cube.values[mask], axis=0))
        assert means["count"][row] == medians["count"][row] == mask.sum()


def test_polygons_that_meet_on_pixel_centres_share_out_the_pixels():
    quarters = [box(0, 0, 2.5, 2.5), box(2.5, 0, 5, 2.5), box(0, 2.5, 2.5, 5), box(2.5, 2.5, 5, 5)]
    pixels = pixels_at(numbered(), vectors(*quarters), statistic=None)
    assert sorted(pixels) == numbered()[:5, :5, 0].values.ravel().tolist()


def test_small_polygons_and_circles_get_the_pixel_under_them():
    assert pixels_at(numbered(), vectors(box(1.1, 1.1, 1.3, 1.3)).to_crs(4326)) == [13]
    assert pixels_at(numbered(), points([1.1], [1.1]), radius=2) == [13]


def test_several_points_of_one_place_are_averaged():
    scattered = shapely.MultiPoint(points([0.5, 2.5, -5], [0.5] * 3).to_numpy())
    assert pixels_at(numbered(), vectors(scattered)) == [1]


@each_grid
def test_a_radius_takes_the_centres_within_it(transform):
    table = points([4.5, 0.2, 7.3], [4.5, 0.4, 3.9], transform)
    x, y = on_map(transform, *np.meshgrid(np.arange(COLUMNS) + 0.5, np.arange(ROWS) + 0.5))
    plots = numbered(transform).spec.extract(table, radius=60)
    for row, place in table.iterrows():
        near = np.hypot(x - place.x, y - place.y) <= 60
        np.testing.assert_allclose(plots[row], numbered().values[near].mean(axis=0))
    assert plots["count"][0] == 13


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:4326", Affine(0.0005, 0, 13, 0, -0.0005, 60)),
        ("EPSG:3857", Affine(60, 0, 1_400_000, 0, -60, 8_400_000)),
        ("EPSG:2263", Affine(100, 0, 1_000_000, 0, -100, 200_000)),
    ],
    ids=["degrees", "web mercator", "feet"],
)
def test_a_radius_is_in_metres_on_the_ground(crs, transform):
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    centres = np.meshgrid(np.arange(COLUMNS) + 0.5, np.arange(ROWS) + 0.5)
    lon, lat = to_degrees.transform(*on_map(transform, *centres))
    here = np.full(lon.shape, lon[4, 5]), np.full(lon.shape, lat[4, 5])
    distance = pyproj.Geod(ellps="WGS84").inv(*here, lon, lat)[2]
    place = pd.DataFrame({"lon": [lon[4, 5]], "lat": [lat[4, 5]]})
    found = pixels_at(numbered(transform, crs), place, radius=100, statistic=None)
    assert found == np.flatnonzero(distance <= 100).tolist()


def test_a_grid_from_0_to_360_degrees_takes_western_longitudes():
    coords = {"lat": [10.5, 11.5], "lon": [349.5, 350.5, 351.5]}
    image = xr.DataArray(np.arange(6.0).reshape(2, 3), coords, ("lat", "lon"))
    assert image.spec.extract(pd.DataFrame({"lon": [-9.7], "lat": [11.2]})).item() == 4
    square = geopandas.GeoSeries([shapely.box(-10, 10, -8, 11)], crs=4326)
    assert image.spec.extract(square).item() == 1.5


def swath():
    centres = np.meshgrid(np.arange(COLUMNS) + 0.5, np.arange(ROWS) + 0.5)
    lon, lat = TO_DEGREES.transform(*on_map(ROTATED, *centres))
    lon[8, 11] = lat[8, 11] = -9999
    cube = numbered().drop_vars(["x", "y", "spatial_ref"]).drop_attrs(deep=False)
    return cube.assign_coords(lon=(("y", "x"), lon), lat=(("y", "x"), lat)).chunk(y=4)


@quietly
def test_a_swath_gives_the_nearest_pixel_within_one_spacing():
    table = in_degrees(points([3.4, -0.3, -0.7, 400], [2.6, 1.5, 1.5, 2], ROTATED))
    np.testing.assert_array_equal(pixels_at(swath(), table), [27, 12, np.nan, np.nan])
    assert pixels_at(swath(), table[:1], radius=36, statistic=None) == [15, 26, 27, 28, 39]
    square = vectors(polygon([1, 3, 3, 1], [1, 1, 3, 3], ROTATED))
    assert pixels_at(swath(), square, statistic=None) == [13, 14, 25, 26]


@pytest.mark.parametrize("statistic", ["mean", "median", None])
@pytest.mark.parametrize("lazy", [False, True])
def test_one_warning_names_the_places_without_data(lazy, statistic):
    cube = numbered()
    cube[0, 1] = np.nan
    table = points([20, 1.5, 2.5, np.nan], [0.5] * 4, plot=["far", "cloud", "good", "lost"])
    with pytest.warns(UserWarning) as caught:
        plots = (cube.chunk(x=2) if lazy else cube).spec.extract(table, statistic=statistic)
    (message,) = (str(one.message) for one in caught)
    assert "3 of 4 places" in message and "good" not in message
    for part in ("image: row 0 (far)", "no data: row 1 (cloud)", "position: row 3 (lost)"):
        assert part in message
    np.testing.assert_array_equal(plots[:, 0], [np.nan, np.nan, 2, np.nan])
    assert plots["count"].values.tolist() == [0, 0, 1, 0]
    assert plots["plot"].values.tolist() == table["plot"].tolist()


def test_only_the_chunks_that_hold_a_place_are_read_and_each_once():
    cube, reads = watched_cube((40, 40, 3), (10, 10, 3))
    cube = cube.assign_coords(y=np.arange(40.0), x=np.arange(40.0))
    table = pd.DataFrame({"x": [35, 2, 33], "y": [12, 3, 17]})
    maps = xr.Dataset({"sum": cube.sum("wavelength"), "flag": cube.sum("wavelength") > 1})
    for source, statistic in ((cube, "mean"), (cube, "median"), (maps, "mean")):
        reads.clear()
        source.spec.extract(table, statistic=statistic).compute()
        assert sorted(reads) == [(0, 0, 0), (1, 3, 0)]


def test_every_pixel_has_its_place_its_position_and_its_rows_columns():
    places = vectors(box(4, 4, 6, 5), box(0, 0, 1, 3), cover=[0.2, 0.7])
    pixels = numbered().chunk(y=2).spec.extract(places, statistic=None)
    assert pixels.chunks and pixels[:, 0].values.tolist() == [52, 53, 0, 12, 24]
    assert pixels.place.values.tolist() == [0, 0, 1, 1, 1]
    assert pixels.cover.values.tolist() == [0.2, 0.2, 0.7, 0.7, 0.7]
    np.testing.assert_array_equal(numbered().sel(x=pixels.pixel_x, y=pixels.pixel_y), pixels)
    np.testing.assert_array_equal(pixels.spec.average("place"), numbered().spec.extract(places))


@pytest.mark.parametrize("statistic", ["mean", "median", None])
def test_dates_are_kept_and_counted_apart(statistic):
    cloudy = 2 * numbered().where(numbered().x > numbered().x[0])
    series = xr.concat([numbered(), cloudy], pd.Index([1, 2], name="time")).chunk(time=1, y=5)
    with pytest.warns(UserWarning, match="no data for some time: row 1"):
        plots = series.spec.extract(points([3.5, 0.5], [0.5, 1.5]), statistic=statistic)
    assert plots.dims == ("sample", "time", "wavelength")
    np.testing.assert_array_equal(plots[..., 0], [[3, 6], [12, np.nan]])
    assert plots["count"].values.tolist() == [[1, 1], [1, 0]]


@quietly
@pytest.mark.parametrize("statistic", ["mean", "median"])
def test_maps_give_zonal_statistics(statistic, tmp_path):
    clay = numbered()[..., 0].drop_vars("wavelength")
    clay = clay.where(clay != 0)
    codes = (clay % 12 > 1).astype("i4").where(clay > 0, -1)
    classes = class_attrs(["soil", "crop"])
    label = codes.copy(data=np.array(["soil", "crop", ""], object)[codes]).assign_attrs(classes)
    maps = xr.Dataset(
        {"clay": clay, "outlier": clay == 1, "index": codes.assign_attrs(classes), "label": label}
    )
    places = vectors(box(0, 0, 4, 1), box(50, 0, 51, 1), clay=[2.1, 9])
    zones = maps.chunk(x=3).spec.extract(places, statistic=statistic)
    np.testing.assert_allclose(
        zones[["clay", "outlier"]].to_dataarray(), [[2, np.nan], [1 / 3, np.nan]]
    )
    assert (zones["index"].values.tolist(), zones.label.values.tolist()) == ([1, -1], ["crop", ""])
    assert (zones["count"].values.tolist(), zones.source_clay.values.tolist()) == ([3, 0], [2.1, 9])
    zones.spec.to_netcdf(tmp_path / "zones.nc")


@pytest.mark.parametrize("changed", [False, True])
@pytest.mark.parametrize("statistic", ["mean", "median", None])
def test_the_record_keeps_its_state(statistic, changed):
    steps = numbered().astype("f4").spec.center()
    cube = (steps + 1).assign_attrs(steps.attrs) if changed else steps
    plots = cube.spec.extract(points([1.5], [1.5]), statistic=statistic)
    assert plots.spec.recipe == steps.spec.recipe and is_intact(plots) != changed
    assert plots.dtype == "f4" and "grid_mapping" not in plots.attrs


def test_a_raster_from_rioxarray_with_a_scale_and_a_fill(tmp_path):
    profile = {"width": 2, "height": 1, "count": 2, "dtype": "int16", "nodata": -9999}
    with rasterio.open(tmp_path / "a.tif", "w", crs=UTM, transform=NORTH_UP, **profile) as file:
        file.write(np.array([[[2000, -9999]], [[3000, -9999]]], "int16"))
        file.scales = (1e-4, 1e-4)
    with rioxarray.open_rasterio(tmp_path / "a.tif") as cube:
        plots = cube.spec.extract(vectors(box(0, 0, 2, 1)))
    np.testing.assert_allclose(plots, [[0.2, 0.3]])
    assert (plots.dims, plots["count"].item(), plots.chunks) == (("sample", "band"), 1, None)


@pytest.mark.parametrize(
    "headings",
    [("LON", "Lat"), ("Longitude (°E)", "Latitude (°N)"), ("decimalLongitude", "GPS_lat")],
)
def test_usual_headings_in_a_european_table(headings, tmp_path):
    table = in_degrees(points([1.5, 2.5], [0.5, 0.5], ID=["007", "008"], cover=[0.5, 0.25]))
    table = table.rename(columns=dict(zip(("lon", "lat"), headings, strict=True)))
    table.to_csv(tmp_path / "plots.csv", sep=";", decimal=",", index=False)
    plots = numbered().spec.extract(tmp_path / "plots.csv")
    assert plots[:, 0].values.tolist() == [1, 2]
    assert (plots.ID.values.tolist(), plots.cover.values.tolist()) == (["007", "008"], [0.5, 0.25])


def test_x_and_y_in_another_system():
    table = points([1.5], [2.5])
    x, y = pyproj.Transformer.from_crs(UTM, 3035, always_xy=True).transform(*table.iloc[0])
    assert pixels_at(numbered(), pd.DataFrame({"Easting": [x], "Northing": [y]}), crs=3035) == [25]


def test_samples_are_labelled_as_the_rows_are_and_no_column_is_lost(tmp_path):
    table = points([1.5, 2.5, 3.5], [0.5] * 3, count=[7, 8, 9], plot=pd.Categorical(list("abc")))
    plots = numbered().spec.extract(table.iloc[[2, 0]])
    assert (plots.sample.values.tolist(), plots.source_count.values.tolist()) == ([2, 0], [9, 7])
    plots = numbered().spec.extract(table.set_index("plot"))
    assert plots.sample.values.tolist() == plots["plot"].values.tolist() == ["a", "b", "c"]
    plots.spec.to_netcdf(tmp_path / "plots.nc")


def test_vector_files(tmp_path, monkeypatch):
    places = vectors(box(0, 0, 2, 1), None, name=["a", "b"])
    places.to_crs(4326).to_file(tmp_path / "plots.gpkg")
    with pytest.warns(UserWarning, match=r"Without a position: row 1 \(b\)"):
        assert pixels_at(numbered(), tmp_path / "plots.gpkg")[0] == 0.5
    places.to_file(tmp_path / "plots.gpkg", layer="more")
    with pytest.raises(xs.FormatError, match=r"one layer.*'plots', 'more'"):
        numbered().spec.extract(tmp_path / "plots.gpkg")
    (tmp_path / "cut.shp").write_bytes(b"no shapes")
    with pytest.raises(xs.FormatError, match=r"cut\.shp cannot be read"):
        numbered().spec.extract(tmp_path / "cut.shp")
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.raises(ImportError, match=r"xspectra\[vector\]"):
        numbered().spec.extract(tmp_path / "plots.gpkg")


POINT = points([1.5], [1.5])
DEGREES = in_degrees(POINT)
NO_CRS = geopandas.GeoSeries([box(0, 0, 1, 1)])


@pytest.mark.parametrize(
    ("cube", "places", "options", "message"),
    [
        (
            numbered(),
            DEGREES.set_axis(["lat", "lon"], axis=1),
            {},
            "longitude and latitude swapped",
        ),
        (numbered(), DEGREES.set_axis(["x", "y"], axis=1), {}, "fit as longitude and latitude"),
        (numbered(), DEGREES + 1, {}, r"span longitude 14\.0.* image longitude 13\.0.* 52\.4"),
        (numbered(), POINT * np.nan, {}, "has a position"),
        (numbered(), POINT[:0], {}, "no rows"),
        (numbered(), NO_CRS, {}, "places state no coordinate reference system"),
        (numbered(), NO_CRS.set_crs(UTM), {"crs": 4326}, "but the places state"),
        (numbered(), NO_CRS.set_crs(UTM), {"radius": 5}, "applies to points"),
        (numbered(), NO_CRS.set_crs(UTM).boundary, {}, "found a LineString in row 0"),
        (numbered(), DEGREES, {"crs": UTM}, "not in degrees"),
        (numbered(), POINT, {"crs": "Potsdam grid"}, "such as 'EPSG:32633'"),
        (numbered(), POINT, {"radius": -1}, "0 or more"),
        (numbered(), POINT, {"statistic": "max"}, "'mean', 'median'"),
        (numbered(), POINT.set_axis(["a", "b"], axis=1), {}, r"lon and lat.*\['a', 'b'\]"),
        (numbered(), DEGREES.assign(longitude=1), {}, "Each of the columns"),
        (numbered(), DEGREES.assign(lat="52°25'N"), {}, "row 0 holds"),
        (numbered(crs=None), DEGREES, {}, "image states no coordinate reference system"),
        (xs.spectra(np.ones((3, 4, 2))), POINT, {}, "image on a map"),
        (xs.spectra(np.ones((3, 2))), POINT, {}, "image on a map"),
        (numbered()[:, [0, 1, 5]], POINT, {}, "not evenly spaced"),
    ],
)
def test_mistakes_are_named(cube, places, options, message):
    with pytest.raises(ValueError, match=message):
        cube.spec.extract(places, **options)


@needs_shared
def test_real_plots_on_enmap_tiles():
    cube = enmap_mosaic()
    with pytest.warns(UserWarning, match="Outside the image.*On no data"):
        plots = cube.spec.extract(SCENES / "potsdam_plots.csv")
    found = plots["count"].values == 1
    known = xr.load_dataarray(SCENES / "potsdam_plot_spectra.nc")
    np.testing.assert_array_equal(plots[found], known[found])

    path = SCENES / "landcover_potsdam_point.gpkg"
    with pytest.warns(UserWarning, match="of 120 places"):
        covers = cube.spec.extract(path)
    where = geopandas.read_file(path, layer="landcover_potsdam_point").get_coordinates().to_numpy()
    sampled = np.full(len(where), np.nan)
    for tile in SCENES.glob("enmap_*.tif"):
        with rasterio.open(tile) as file:
            values = np.ma.concatenate(list(file.sample(where, 30, masked=True)))
        sampled = np.fmax(sampled, values.astype(float).filled(np.nan) / 10_000)
    assert found.sum() > 10 and np.isfinite(sampled).sum() > 5
    np.testing.assert_allclose(covers[:, 29], sampled, rtol=1e-6)
