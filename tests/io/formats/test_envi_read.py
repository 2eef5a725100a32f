import contextlib
import os
import unicodedata
import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xspectra as xs
from tests.io.cubes import STORED_ORDER, TYPE_CODES, envi_file, numbers
from tests.support import no_compute

FULL = """description = {two
  lines, with = and {braces}}
; a comment = {
Wavelength   UNITS = Micrometers
wavelength = {0.4,
; the second detector
  0.5, 0.6, }
FWHM =
{0.01, 0.01, 0.02}
bbl = {1, 0.0, 1}
band names = {blue, grün, red}
data ignore value = 4
data gain values = {1, 1, 2}
data offset values = {10, 0, 0}
reflectance scale factor = 100
scale factor = 3
map info = {UTM, 1, 1, 1000, 2000, 2, 2, 11, North, WGS-84, rotation=5}"""


@pytest.mark.parametrize("interleave", STORED_ORDER)
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", TYPE_CODES)
def test_every_layout_and_type(tmp_path, interleave, order, kind):
    values = numbers(dtype=order + kind)
    with no_compute():
        cube = xs.open_spectra(envi_file(tmp_path, values, interleave=interleave, offset=7))
    assert cube.dims == ("y", "x", "wavelength") and cube.chunks and cube.name is None
    assert cube.dtype == cube.values.dtype == np.dtype(kind)
    np.testing.assert_array_equal(cube, values)


@given(st.sampled_from(list(STORED_ORDER)), st.sampled_from([(5, 6, 4), (2, 5000, 3)]), st.data())
def test_any_chunks_and_slices(tmp_path_factory, interleave, shape, data):
    values = numbers(shape, "f8")
    gains = np.arange(shape[2]) + 1
    extra = f"data gain values = {{{', '.join(map(str, gains))}}}"
    path = envi_file(tmp_path_factory.mktemp("c"), values, extra, interleave=interleave)
    dims = dict(zip(("y", "x", "wavelength"), shape, strict=True))
    chunks = {dim: data.draw(st.integers(1 + n // 4, n)) for dim, n in dims.items()}
    key = tuple(data.draw(st.integers(-n, n - 1) | st.slices(n)) for n in shape)
    np.testing.assert_array_equal(xs.open_envi(path, chunks=chunks)[key], (values * gains)[key])


@pytest.mark.parametrize("hints_refused", [False, True])
def test_a_chunk_scattered_over_thousands_of_bands(tmp_path, monkeypatch, hints_refused):
    def refuse(*_):
        raise OSError("not supported")

    if hints_refused:
        monkeypatch.setattr(os, "posix_fadvise", refuse, raising=False)
    values = numbers((3, 2, 2151))
    cube = xs.open_envi(envi_file(tmp_path, values, interleave="bsq"), chunks={"y": 2})
    np.testing.assert_array_equal(cube, values)


def test_default_chunks_are_small_and_hold_whole_spectra(tmp_path):
    path = envi_file(tmp_path, numbers((1, 1, 250)))
    path.write_text(path.read_text().replace("= 1\n", "= 300\n"))
    with path.with_suffix(".img").open("wb") as file:
        file.truncate(300 * 300 * 250 * 4)
    assert xs.open_envi(path).data.chunksize == (55, 300, 250)


def test_the_header_is_applied(tmp_path):
    path = envi_file(tmp_path, numbers((1, 2, 3), "i2"), FULL)
    cube = xs.open_spectra(path)
    assert cube.dtype == cube.values.dtype == np.float32
    np.testing.assert_allclose(cube[0], [[0.11, np.nan, 0.06], [np.nan, np.nan, 0.12]])
    assert cube.wavelength.values.tolist() == [0.4, 0.5, 0.6] and cube.wavelength.units == "um"
    assert cube.fwhm.values.tolist() == [0.01, 0.01, 0.02]
    assert cube.good_band.values.tolist() == [True, False, True]
    assert cube.band_name.values.tolist() == ["blue", "grün", "red"]
    assert cube.attrs == {
        "description": "two\nlines, with = and {braces}",
        "envi_scale_factor": "3",
        "grid_mapping": "spatial_ref",
    }
    stored = xs.open_spectra(path, mask=False)
    assert stored.dtype == np.int16 and stored.attrs["data_ignore_value"] == "4"
    np.testing.assert_array_equal(stored, numbers((1, 2, 3)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r", "  \n\n", "\0\n"])
def test_any_encoding_and_line_end(tmp_path, encoding, newline):
    path = envi_file(tmp_path, numbers(), FULL)
    clean = xs.open_spectra(path).compute()
    path.write_bytes(path.read_text("utf-8").replace("\n", newline).encode(encoding))
    xr.testing.assert_identical(xs.open_spectra(path), clean)


@pytest.mark.parametrize("text", ["-3.4028235e+38", "-3.40282e+038", "-3.4028234663852886e38"])
def test_the_lowest_float_as_ignore_value(tmp_path, text):
    values = np.array([[[np.finfo("f4").min, 1]]], dtype="f4")
    path = envi_file(tmp_path, values, f"data ignore value = {text}")
    np.testing.assert_array_equal(xs.open_envi(path), [[[np.nan, 1]]])


@pytest.mark.parametrize(
    ("extra", "dim", "units"),
    [
        ("wavelength = {1, 2, 3}", "wavelength", None),
        ("wavelength = {1, 2, 3}\nwavelength units = Unknown", "wavelength", None),
        ("wavelength = {1, 2, 3}\nwavelength units = GHz", "wavelength", "GHz"),
        ("wavelength = {1, 2, 3}\nwavelength units = Wavenumber", "wavenumber", "cm-1"),
        ("band names = {1 Nanometers, B2 (2.0 Nanometers), 3 nm}", "wavelength", "nm"),
    ],
)
def test_axis_units(tmp_path, extra, dim, units):
    axis = xs.open_envi(envi_file(tmp_path, numbers(), extra))[dim]
    assert axis.values.tolist() == [1, 2, 3] and axis.attrs.get("units") == units


@pytest.mark.parametrize(
    "names",
    [("a.hdr", "a"), ("a.hdr", "a.xyz"), ("a.bil.hdr", "a.bil"), ("A.HDR", "A.DAT"),
     ("v1.2.hdr", "v1.2"), ("v1.2.hdr", "v1.2.raw"), ("[a].hdr", "[a].img")],
)  # fmt: skip
def test_either_path_of_any_pair(tmp_path, names):
    header = envi_file(tmp_path, numbers(), names=names)
    header.with_suffix(".png").write_bytes(b"a quick look")
    for name in names:
        np.testing.assert_array_equal(xs.open_spectra(tmp_path / name), numbers())


def test_a_missing_or_doubtful_partner(tmp_path):
    header = envi_file(tmp_path, numbers())
    (tmp_path / "c.dat").write_bytes(bytes(240))
    with pytest.raises(xs.FormatError, match=r"c\.dat.*c\.img"):
        xs.open_spectra(header)
    header.rename(tmp_path / "other.hdr")
    with pytest.raises(xs.FormatError, match="no ENVI header"):
        xs.open_spectra(tmp_path / "c.img")
    with pytest.raises(xs.FormatError, match="no data file"):
        xs.open_spectra(tmp_path / "other.hdr")


def test_a_library(tmp_path):
    extra = "file type = ENVI Spectral Library\nwavelength = {1, 2, 3}\nspectra names = {007, b c}"
    path = envi_file(tmp_path, numbers((2, 3, 1)), extra)
    library = xs.open_spectra(path)
    assert library.dims == ("sample", "wavelength") and library.chunks is None
    assert library.sample.values.tolist() == ["007", "b c"]
    np.testing.assert_array_equal(library, numbers((2, 3)))
    assert xs.open_spectra(path, chunks={"sample": 1}).identical(library)
    path.write_text(path.read_text().replace("b c", "b, c"))
    with pytest.raises(xs.FormatError, match="3 names, but there are 2"):
        xs.open_spectra(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lines = 4", "lines = 5", "has 240 bytes.* describes 300"),
        ("lines = 4", "lines = 99999999999999999999", "has 240 bytes"),
        ("lines = 4", "lines = -4", "'lines' must be a whole number"),
        ("lines = 4", "lines = 4\nlines = 2", "given twice"),
        ("lines = 4", "", "no 'lines'"),
        ("0.5, 0.6", "0.5", "'wavelength' lists 2 values, but there are 3"),
        ("0.5, 0.6", "0.5, nan", "finite"),
        ("0.5, 0.6", "0.5, n/a", "'n/a' where a number"),
        ("rotation=5}", "rota", "never closed"),
        ("type = 4", "type = 6", "data type 6"),
        ("= bil", "= bli", "bsq, bil or bip"),
        ("order = 0", "order = 2", "0 or 1"),
        ("factor = 100", "factor = 0", "above 0"),
        ("ENVI", "ENVI\nfile compression = 1", "not supported"),
        ("ENVI", "ENVI\nfile type = TIFF", "not raw ENVI data"),
        ("ENVI", "BYTEORDER I", "starts with 'ENVI'"),
        ("2000, 2, 2,", "2000, 0, 2,", "pixel size"),
    ],
)
def test_damage_is_named(tmp_path, old, new, message):
    path = envi_file(tmp_path, numbers(), FULL)
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(xs.FormatError, match=message) as caught:
        xs.open_spectra(path)
    assert "c.hdr" in str(caught.value)


def test_a_data_file_longer_than_described_warns(tmp_path):
    path = envi_file(tmp_path, numbers(dtype="f8"))
    path.write_text(path.read_text().replace("type = 5", "type = 4"))
    with pytest.warns(UserWarning, match="has 480 bytes.* describes 240"):
        xs.open_spectra(path)


@settings(max_examples=400)
@given(st.data())
def test_a_cut_or_altered_header_raises_only_format_error(tmp_path_factory, data):
    folder = tmp_path_factory.getbasetemp()
    path = envi_file(folder, numbers(), FULL, names=("altered.hdr", "altered.img"))
    raw = bytearray(path.read_bytes())
    pieces = st.binary(max_size=2) | st.sampled_from(b"{ } , = ; - 9e99 1e999 nan \r".split(b" "))
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.sampled_from(range(len(raw) + 1)))
        raw[start : start + data.draw(st.sampled_from([0, 1, 5, 1000]))] = data.draw(pieces)
    path.write_bytes(raw)
    with contextlib.suppress(xs.FormatError), warnings.catch_warnings(action="ignore"):
        assert xs.open_spectra(path).values.size <= 240


@pytest.mark.parametrize("dtype", ["i2", "f4"])
@pytest.mark.parametrize("bands", [[0, 1, 2], [2, 1, 0], [2], [1, 0]], ids=str)
def test_stored_numbers_are_scaled_once_by_what_follows(tmp_path, dtype, bands):
    extra = FULL.replace("bbl", "note").replace("{1, 1, 2}", "{1 3\n2}")
    path = envi_file(tmp_path, numbers(dtype=dtype), extra)
    expected = np.where(numbers() == 4, np.nan, numbers() * [1, 3, 2] + [10, 0, 0]) / 100
    stored = xs.open_envi(path, mask=False)[..., bands]
    np.testing.assert_allclose(stored.spec.movav(1), expected[..., bands], rtol=1e-6)
    stored.spec.to_envi(tmp_path / "out.hdr")
    assert xs.open_envi(tmp_path / "out.hdr", mask=False).dtype == dtype
    np.testing.assert_allclose(xs.open_envi(tmp_path / "out.hdr"), expected[..., bands], rtol=1e-6)


def test_fields_that_were_not_applied_are_not_applied_later(tmp_path):
    extra = "data gain values = {2, 2, 2}\ndata reflectance gain values = {5, 5, 5}\nscales = 7"
    for mask in (True, False):
        cube = xs.open_envi(envi_file(tmp_path, numbers(), extra), mask=mask)
        np.testing.assert_array_equal(cube.spec.movav(1), 2 * numbers())


@pytest.mark.parametrize("dtype", ["f4", ">f8"])
def test_huge_magnitudes_are_undeclared_fills(tmp_path, dtype):
    values = np.array([[[-1.23e34, np.nan, 1e19, 3e38]]], dtype)
    path = envi_file(tmp_path, values, "data gain values = {1e-30, 1, 1, 10}")
    assert xs.open_envi(path).isnull().values.ravel().tolist() == [True, True, False, True]
    np.testing.assert_array_equal(xs.open_envi(path, mask=False), values)


def test_units_serve_only_where_the_header_has_none(tmp_path):
    path = envi_file(tmp_path, numbers(), "wavelength = {1, 2, 3}\nfwhm = {1, 1, 1}")
    cube = xs.open_spectra(path, units="cm-1")
    assert cube.wavenumber.units == cube.fwhm.units == "cm-1"
    with pytest.raises(ValueError, match="states um"):
        xs.open_envi(envi_file(tmp_path, numbers(), FULL), units="nm")


@pytest.mark.parametrize("listed", ["SCÈNE", unicodedata.normalize("NFD", "scène")])
def test_a_disk_that_lists_the_name_in_another_spelling(tmp_path, monkeypatch, listed):
    """Simulates Windows and macOS, where either spelling opens the file."""
    path = envi_file(tmp_path, numbers(), names=("scène.hdr", "scène.img"))
    monkeypatch.setattr(os, "listdir", lambda _: [f"{listed}.hdr", f"{listed}.img"])
    np.testing.assert_array_equal(xs.open_envi(path), numbers())


@pytest.mark.parametrize("text", ["\n c(350, 351, \n352)", "350:352"])
def test_wavelengths_as_r_prints_them(tmp_path, text):
    header = envi_file(tmp_path, numbers(), f"wavelength = {{{text}}}")
    assert xs.open_envi(header).wavelength.values.tolist() == [350, 351, 352]
