"""Class maps and flags in GeoTIFF, netCDF and Zarr."""

from xml.etree import ElementTree

import dask.array
import numpy as np
import pytest
import xarray as xr
from dask.callbacks import Callback

import xspectra as xs
from tests.io.cubes import numbers, save
from tests.io.geotiffs import UTM, gdal, tiff_file
from tests.support import DATA
from xspectra._model.classes import class_attrs, class_colour, classes_of

CLASSES = ["water", "Grün & <soil>", "grass"]
CODES = [[2, 2, -1], [0, 2, 0]]


def classified(codes=CODES, classes=CLASSES):
    """Results as a classifier gives them."""
    index = xr.DataArray(codes, dims=("y", "x")).astype("i4")
    names = np.array([*map(str, classes), ""], object)
    label = xr.apply_ufunc(names.take, index, dask="parallelized", output_dtypes=[object])
    member = index == xr.DataArray(range(len(classes)), {"class": classes})
    return xr.Dataset(
        {
            "index": index.assign_attrs(class_attrs(classes)),
            "label": label.assign_attrs(class_attrs(classes)),
            "probability": member.astype("f4").where(index >= 0),
            "member": member,
            "outlier": index == 0,
        }
    )


def read(obj, folder, **options):
    """The codes, with -1 for no data, and the first band's class names."""
    obj.spec.to_geotiff(folder / "out.tif", **options)
    with gdal(folder / "out.tif") as dataset:
        names = {int(key[6:]): name for key, name in dataset.tags(1).items() if "CLASS" in key}
        codes = dataset.read(masked=True).astype(float).filled(-1)
    return codes.squeeze().tolist(), [names[code] for code in range(len(names))]


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("name", ["index", "label"])
def test_a_class_map_has_codes_colours_and_names(tmp_path, name, lazy, compress):
    image = classified()[name].chunk(x=2) if lazy else classified()[name]
    assert read(image, tmp_path, compress=compress) == (CODES, CLASSES)
    with gdal(tmp_path / "out.tif") as dataset:
        assert dataset.dtypes == ("uint8",)
        colours = [f"#{bytes(dataset.colormap(1)[code][:3]).hex()}" for code in range(3)]
        assert set(dataset.read(1, out_shape=(1, 2)).ravel()) <= {0, 2, 255}
    assert colours == list(map(class_colour, range(3)))
    legend = ElementTree.parse(tmp_path / "out.tif.aux.xml").iter("Category")
    assert [category.text for category in legend] == CLASSES
    reopened = xs.open_spectra(tmp_path / "out.tif").load()
    assert classes_of(reopened.attrs) == CLASSES
    assert read(reopened, tmp_path) == read(reopened[..., 0], tmp_path) == (CODES, CLASSES)


@pytest.mark.parametrize("labels", [["c", "a", "b"], [2, 1, 0], [0.5, 30, 10]], ids=str)
def test_a_code_is_the_position_among_all_classes(tmp_path, labels):
    from sklearn.neighbors import KNeighborsClassifier

    library = xs.spectra(np.eye(3), [4, 5, 6], coords={"sample": labels})
    tile = xs.spectra(np.array([[[1, 0, 0], [np.nan] * 3]]), [4, 5, 6])
    assert read(tile.spec.match(library).label, tmp_path)[0] == [0, -1]
    assert read(xs.open_spectra(tmp_path / "out.tif"), tmp_path)[0] == [0, -1]
    assert read(classified([[1, 2]], labels)["index"].where([False, True]), tmp_path)[0] == [-1, 2]
    assert read(classified([[1, 2]], labels).label, tmp_path)[0] == [1, 2]
    if 0.5 not in labels:
        classifier = KNeighborsClassifier(1).fit(library.values, labels)
        assert read(tile.spec.predict(classifier), tmp_path)[0] == [2, -1]


@pytest.mark.parametrize("lazy", [False, True])
def test_labels_that_no_list_has_follow_in_sorted_order(tmp_path, lazy):
    labels = classified().label.copy(data=[["shade", "grass", None], ["cloud", "", "water"]])
    labels = labels.chunk(1) if lazy else labels
    with dask.config.set(scheduler="synchronous"):
        assert read(labels, tmp_path) == ([[4, 2, -1], [3, -1, 0]], [*CLASSES, "cloud", "shade"])
        plain = read(labels.drop_attrs(), tmp_path)
    assert plain == ([[2, 1, -1], [0, -1, 3]], ["cloud", "grass", "shade", "water"])


def test_many_classes_get_a_wider_type(tmp_path):
    names = [f"object {number}" for number in range(300)]
    assert read(classified([[255, 299, -1]], names).label, tmp_path) == ([255, 299, -1], names)
    unforeseen = xr.DataArray([names], dims=("y", "x"), attrs=class_attrs(CLASSES))
    assert len(read(unforeseen, tmp_path)[1]) == 303
    with pytest.raises(ValueError, match="over 255 different labels"):
        read(unforeseen.chunk(), tmp_path)


def test_numbers_with_a_leftover_list_of_classes(tmp_path):
    leftover = xr.DataArray([[0.25, 7]], dims=("y", "x"), attrs=class_attrs(CLASSES))
    assert read(leftover, tmp_path) == ([0.25, 7], [])
    assert read(xs.spectra(numbers(dtype="i2")).assign_attrs(leftover.attrs), tmp_path)[1] == []
    for wrong in (leftover.astype(int), leftover.assign_attrs(class_attrs([1, 7]))):
        with pytest.raises(ValueError, match="delete its attribute 'xspectra_classes'"):
            read(wrong, tmp_path)


@pytest.mark.parametrize(
    ("dropped", "dtype", "unknown"), [("member", "float32", -1), ("probability", "uint8", 0)]
)
def test_a_pixel_has_no_data_in_any_band_if_the_floats_show_it(tmp_path, dropped, dtype, unknown):
    results = classified().drop_vars(dropped)
    bands, names = read(results.chunk(x=1), tmp_path)
    assert bands[0] == bands[1] == CODES and names == CLASSES
    assert bands[2] == bands[5] == [[0, 0, unknown], [1, 0, 1]]
    with gdal(tmp_path / "out.tif") as dataset:
        assert dataset.dtypes[0] == dtype and dataset.descriptions[2].endswith("_water")
    assert read(xs.open_spectra(tmp_path / "out.tif"), tmp_path) == (bands, names)


def test_no_data_erases_no_true_flag_no_other_date_and_no_count(tmp_path):
    dims = ("time", "y", "x")
    results = xr.Dataset(
        {
            "cover": (dims, [[[np.nan, np.nan, 1]], [[2, np.nan, np.nan]]]),
            "outlier": (dims, [[[False, True, False]], [[False] * 3]]),
            "count": (dims[1:], [[0, 0, 5]]),
            "nearest": (dims, [[[-1, 3, -1]], [[3, -1, -1]]]),
        }
    )
    results.spec.to_geotiff(tmp_path / "out.tif")
    nan = np.nan
    expected = [[nan, 1, 0], [0, nan, nan], [0, 0, 5], [nan, 3, -1], [3, nan, nan]]
    np.testing.assert_array_equal(xs.open_spectra(tmp_path / "out.tif")[0, :, 2:].T, expected)


@pytest.mark.parametrize("whole", [False, True])
def test_a_mosaic_needs_one_list_of_classes(tmp_path, whole):
    grid = xs.open_spectra(tiff_file(tmp_path, numbers((2, 6, 1)), **UTM))[..., 0]

    def tile(name, columns, classes):
        results = classified(classes=classes).assign_coords(grid[:, columns].coords)
        return save(results if whole else results.label, tmp_path / name)

    paths = [tile("a.tif", slice(3), CLASSES), tile("b.tif", slice(3, 6), CLASSES)]
    codes, names = read(xs.open_spectra(paths, mosaic=True), tmp_path)
    assert (codes[0] if whole else codes, names) == (np.tile(CODES, 2).tolist(), CLASSES)
    with pytest.raises(xs.FormatError, match="classes that their codes stand for"):
        xs.open_spectra([paths[0], tile("b.tif", slice(3, 6), CLASSES[::-1])], mosaic=True)


def test_a_class_map_of_layout_2_opens_whole():
    frozen = xs.open_spectra(DATA / "geotiff_layout2.tif")
    assert frozen[..., 0].fillna(-1).values.tolist() == CODES
    assert (frozen.name, classes_of(frozen.attrs)) == ("label", CLASSES)


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_lazy_labels_reopen_identical(tmp_path, name):
    results = classified()
    results.label[0, :2] = [None, np.nan]
    path = save(results.chunk(x=2), tmp_path / name)
    for key, expected in results.items():
        found = xs.open_spectra(path, variable=key).reset_coords(drop=True)
        xr.testing.assert_identical(found, expected)
    with xr.open_dataset(path) as plain:
        assert plain.label.values[1].tolist() == ["water", "grass", "water"]
    assert xs.open_spectra(save(results.label.chunk(), path), variable="label")[0, 0].item() is None
    with pytest.raises(ValueError, match="holds 7"):
        save(results.label.fillna(7).assign_attrs(results.label.attrs).chunk(), path)


@pytest.mark.parametrize("name", ["a.nc", "a.zarr", "a.tif"])
def test_a_lazy_classification_is_written_in_one_pass_and_never_held_whole(tmp_path, name):
    def simulate(block_id=None):
        made.append(block_id)
        return np.full((4, 100), block_id[0] % 3)

    def count_held(key, result, graph, state, worker):
        held.append(sum(getattr(one, "nbytes", 0) for one in state["cache"].values()))

    made, held, chunks = [], [], ((4,) * 20, (100,))
    codes = dask.array.map_blocks(simulate, chunks=chunks, meta=np.empty((0, 0), int))
    with dask.config.set(scheduler="synchronous"), Callback(posttask=count_held):
        save(classified(codes), tmp_path / name)
    assert len(made) == 20 and 0 < max(held) < codes.nbytes / 2
