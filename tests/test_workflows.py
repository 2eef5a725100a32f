"""Whole jobs, from an instrument's files to an answer, on simulated and on real data."""

import shutil
import struct

import numpy as np
import pandas as pd
import pytest
import rasterio
import spectral
import xarray as xr

import xspectra as xs
from tests.io.small_files import asd_bytes
from tests.support import FILES, SHARED, needs_shared, no_compute

CORPUS = SHARED / "data" / "corpus"
WATER = (1350, 1450), (1800, 1950)


def plot_means(folder):
    scans = xs.open_spectra(folder / "scans", resample=True).spec.splice_correction()
    plots = scans.spec.join(folder / "lab.csv").spec.average("plot").spec.drop_bands(*WATER)
    plots.spec.to_excel(folder / "plots.xlsx")
    return pd.read_excel(folder / "plots.xlsx", index_col="sample")


def test_simulated_field_campaign(tmp_path):
    nm = np.arange(350.0, 2501)
    (tmp_path / "scans").mkdir()
    for number, join in enumerate([1800, 1800, 1830, 1800], 1):
        fields = [(191, "2f", 350, 1), (204, "H", len(nm)), (444, "2f", 1000, join)]
        values = number / 10 + nm / 1e4 + 0.02 * (nm <= 1000) - 0.03 * (nm > join)
        raw = asd_bytes(b"ASD", 0, changes=fields)[:484] + struct.pack(f"<{len(nm)}f", *values)
        (tmp_path / "scans" / f"{number:03}.asd").write_bytes(raw)
    (tmp_path / "lab.csv").write_text("id;plot;clay\n4;B;7,5\n3 ;B;7,5\n2;A;21\n1;A;21\n9;C;3\n")
    sheet = plot_means(tmp_path)
    dry = nm[((nm < 1350) | (nm > 1450)) & ((nm < 1800) | (nm > 1950))]
    np.testing.assert_allclose(sheet.iloc[:, -len(dry) :], [[0.15], [0.35]] + dry / 1e4, atol=2e-4)
    assert sheet[["clay", "count"]].T.to_dict("list") == {"A": [21, 2], "B": [7.5, 2]}


@needs_shared
@pytest.mark.filterwarnings("ignore::UserWarning")  # of joins in noise, and of other axes
@pytest.mark.parametrize(
    "names",
    [
        ["files/asd/soil.asd", "files/asd/3L9257.000", "corpus/asd/ww00045.asd"],
        ["corpus/sed/a_0001.sed", "corpus/sed/darwin.sed", "corpus/sed/data_psr_removed_lines.sed"],
        [f"corpus/sig/{n}.sig" for n in ("BNL13001_000", "2_1_A_D.0000", "241016_1051_R009_T014")],
    ],
    ids=["asd", "sed", "sig"],
)
def test_real_field_campaign(tmp_path, names):
    paths = [SHARED / "data" / name for name in names]
    (tmp_path / "scans").mkdir()
    for path in paths:
        shutil.copy(path, tmp_path / "scans")
    lab = pd.DataFrame({"scan": [path.stem for path in paths], "plot": [2, 1, 2], "n": [4, 3, 4]})
    lab.to_csv(tmp_path / "lab.csv", index=False)
    sheet, saved = plot_means(tmp_path), xs.open_spectra(tmp_path / "plots.xlsx")
    assert sheet[["n", "count"]].T.to_dict("list") == {1: [3, 1], 2: [4, 2]}
    assert not any(
        ((saved.wavelength >= low) & (saved.wavelength <= high)).any() for low, high in WATER
    )
    # Splicing leaves the middle detector as it is.
    middle = saved.spec.crop(1100, 1300)
    own = [xs.open_spectra(path)[0].spec.resample(middle).values for path in paths]
    np.testing.assert_allclose(middle, [own[1], (own[0] + own[2]) / 2], atol=1e-3)


def maps(scene, library, folder):
    cube = xs.open_spectra(scene)
    with no_compute():
        feature, nearest = cube.spec.absorption(2120, 2260), cube.spec.match(library)
    feature[["depth", "position"]].spec.to_geotiff(folder / "clay.tif")
    nearest.spec.to_geotiff(folder / "nearest.tif")
    images = {}
    for name in ("clay.tif", "nearest.tif"):
        with rasterio.open(scene) as source, rasterio.open(folder / name) as result:
            assert (result.crs, result.transform) == (source.crs, source.transform)
            images |= dict(zip(result.descriptions, result.read(), strict=True))
    return images


def test_simulated_satellite_scene(tmp_path):
    fine, nm = np.arange(400.0, 2501), np.arange(450.0, 2450, 5)

    def minerals(at):
        dips = np.exp(-(((at - np.array([[2170], [2205], [1000]])) / 15) ** 2))
        return (0.3 + at / 1e4) * (1 - np.array([[0.2], [0.3], [0.4]]) * dips)

    kind = np.random.default_rng(0).integers(0, 2, (6, 8))
    counts = (minerals(nm)[kind] * np.linspace(5000, 10000, 8)[:, None]).round()
    counts[0, 0] = -32768
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 365055, 0, -30, 5807085)}
    size = {"count": len(nm), "height": 6, "width": 8, "dtype": "int16", "nodata": -32768}
    with rasterio.open(tmp_path / "scene.tif", "w", "GTiff", **size, **place) as file:
        file.write(counts.transpose(2, 0, 1).astype("i2"))
        file.scales = [1e-4] * len(nm)
        for band, centre in enumerate(nm, 1):
            file.update_tags(band, wavelength=centre, wavelength_units="Nanometers", fwhm=5)
    library = xs.spectra(minerals(fine), fine / 1000, units="um", coords={"sample": list("abc")})
    images = maps(tmp_path / "scene.tif", library, tmp_path)
    for name, truth in {"depth": [0.2, 0.3], "position": [2170, 2205]}.items():
        expected = np.array(truth, float)[kind]
        expected[0, 0] = np.nan
        np.testing.assert_allclose(
            images[name], expected, atol=0.02 if name == "position" else 2e-3
        )
    np.testing.assert_array_equal(images["index"].flat[1:], kind.flat[1:])
    assert np.isnan(images["index"][0, 0]) and np.isnan(images["distance"][0, 0])


@needs_shared
def test_real_satellite_scene(tmp_path):
    scene = CORPUS / "geotiff" / "enmap_potsdam_tile_96_96.tif"
    library = xs.open_spectra(FILES / "envi_sli" / "library_berlin.sli")
    images = maps(scene, library, tmp_path)

    cube = xs.open_spectra(scene)
    nm, values = cube.wavelength.values, cube.values.astype(float)
    inside = (nm >= 2120) & (nm <= 2260)
    with np.errstate(invalid="ignore"):  # a dark pixel is all zeros there
        removed = np.nan_to_num(
            spectral.remove_continuum(np.ascontiguousarray(values[..., inside]), nm[inside]), nan=1
        )
    lowest = 1 - removed.min(axis=-1)
    assert (images["depth"] > lowest - 1e-6).all() and (
        images["depth"] < 1.13 * lowest + 1e-6
    ).all()
    assert np.nanmax(np.abs(images["position"] - nm[inside][removed.argmin(axis=-1)])) < 5

    # Spectral Python on a plain interpolation: near ties may differ, and the angles hardly.
    known = library.wavelength.values * 1000
    shared = (np.abs(nm[:, None] - known).min(axis=1) < 5) & np.isfinite(values).all(axis=(0, 1))
    members = np.array([np.interp(nm[shared], known, row) for row in library.values])
    angles = spectral.spectral_angles(values[..., shared], members)
    chosen = np.take_along_axis(angles, images["index"].astype(int)[..., None], -1)[..., 0]
    assert (chosen - angles.min(axis=-1)).max() < 0.005
    np.testing.assert_allclose(images["distance"], chosen, atol=0.01)


@needs_shared
def test_real_scene_without_wavelengths_on_the_librarys_bands():
    cube = xs.open_spectra(CORPUS / "geotiff" / "enmap.tif")
    library = xs.open_spectra(FILES / "envi_sli" / "library_berlin.sli")
    angles = spectral.spectral_angles(cube.values.astype(float), library.values)
    np.testing.assert_array_equal(
        cube.spec.match(library).label, library.sample.values[angles.argmin(-1)]
    )


def object_means(folder, objects):
    counts, white, dark = (xs.open_spectra(folder / f"{n}.hdr") for n in ("scan", "white", "dark"))
    with no_compute():
        return counts.spec.white_reference(white, dark, panel=0.99).spec.average(objects)


def test_simulated_line_scan_camera(tmp_path):
    rng, nm = np.random.default_rng(0), np.linspace(400, 1000, 20)
    objects = np.full((30, 16), np.nan)
    objects[2:12, :7], objects[15:28, 5:] = 1, 2
    truth = np.array([0 * nm, 0.2 + nm / 2000, 0.9 - nm / 2000])
    lamp, offset = rng.uniform(20_000, 60_000, (16, 20)), rng.uniform(500, 1500, (16, 20))
    scenes = {"scan": truth[np.nan_to_num(objects).astype(int)], "white": 0.99, "dark": 0}
    for name, reflectance in scenes.items():
        counts = (
            offset + lamp * reflectance + rng.normal(0, 30, (30 if name == "scan" else 50, 16, 20))
        )
        xs.spectra(counts.round().astype("u2"), nm, units="nm").spec.to_envi(
            tmp_path / f"{name}.hdr"
        )
    means = object_means(tmp_path, objects)
    np.testing.assert_allclose(means, truth[1:], atol=5e-4)
    assert means["count"].values.tolist() == [70, 143]


@needs_shared
def test_real_camera_counts_with_simulated_references(tmp_path):
    kernel = xs.open_spectra(FILES / "envi_cube" / "corn-kernel-hyperspectral.hdr").load()
    rng = np.random.default_rng(0)
    white, dark = (rng.integers(*r, (5, *kernel.shape[1:]), "u2") for r in ((3000, 4000), (10, 30)))
    for name, counts in {"scan": kernel.values, "white": white, "dark": dark}.items():
        xs.spectra(counts, kernel.wavelength).spec.to_envi(tmp_path / f"{name}.hdr")
    bright = kernel.mean("wavelength") > kernel.mean()
    reflectance = 0.99 * (kernel.values - dark.mean(0)) / (white.mean(0) - dark.mean(0))
    expected = [reflectance[bright == value].mean(0) for value in (False, True)]
    np.testing.assert_allclose(object_means(tmp_path, bright), expected, atol=1e-6)


def peak_image(raman, shift):
    clean = raman.spec.despike().spec.baseline("arpls").spec.normalize("area")
    return clean.sel(wavenumber=shift, method="nearest")


def test_simulated_raman_map():
    rng, shift = np.random.default_rng(0), np.arange(1800.0, 600, -2)
    share = np.linspace(0.1, 0.9, 48).reshape(6, 8, 1)
    first, second = (np.exp(-(((shift - centre) / 12) ** 2) / 2) for centre in (1000, 1450))
    focus, glow = rng.uniform(4000, 8000, (6, 8, 1)), rng.uniform(1, 3, (6, 8, 1)) * shift
    counts = focus * (share * first + (1 - share) * second) + glow + rng.normal(0, 3, glow.shape)
    counts[::2, ::3, 400] += 9000  # cosmic rays, some of them on the peak itself
    counts[1::2, ::2, 50:52] += 20_000
    raman = xs.spectra(counts, shift, units="cm-1").chunk(y=2)
    with no_compute():
        image = peak_image(raman, 1004)
    expected = share[..., 0] * first[398] / (12 * np.sqrt(2 * np.pi))
    np.testing.assert_allclose(image, expected, rtol=0.05)


@needs_shared
def test_real_raman_map():
    with pytest.warns(UserWarning, match="interrupted"):
        raman = xs.open_spectra(CORPUS / "wdf" / "interrupted_acquisition.wdf")
    raman = raman.set_index(sample=["y", "x"]).unstack().spec.crop(150, None)
    struck = raman.copy()
    struck.loc[{"wavenumber": raman.wavenumber.sel(wavenumber=500, method="nearest")}] += 5000
    image = peak_image(raman, 805)
    assert image.shape == (3, 4) and (image > 3 * abs(peak_image(struck, 500))).all()
    xr.testing.assert_allclose(peak_image(struck, 805), image, rtol=0.01)


@needs_shared
def test_a_real_cosmic_ray_goes_and_nothing_else():
    raman = xs.open_spectra(CORPUS / "spc" / "LabRam-1.spc")
    clean = raman.spec.despike()
    assert np.argwhere((clean != raman).values).tolist() == [[4, 600], [4, 601]]
    assert clean[4, 590:610].max() < 3300 < 5000 < raman[4].max()
