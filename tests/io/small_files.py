"""Small simulated instrument files, written from their layouts, and ways to damage them."""

import io
import struct
import warnings

import numpy as np
import xarray as xr
from hypothesis import strategies as st

import xspectra as xs

COUNTS = np.array([10.0, 40, 90, 160, 250, 360])
WHITE = np.array([100.0, 200, 300, 400, 500, 600])


def asd_bytes(signature=b"as8", number_format=2, taken=True, display=1, changes=(), white=WHITE):
    """Six channels from 999 nm, two on each detector. `changes` are (offset, layout, *values)."""
    header = bytearray(signature + b"gr\xfcn leaf".ljust(481, b"\0"))
    for offset, layout, *values in [
        (160, "6h", 30, 15, 9, 21, 4, 124),
        (178, "2B", 0x64, 0x80),
        (182, "iB", 86_400, display),
        (191, "2fB", 999, 1, number_format),
        (204, "H", len(COUNTS)),
        (390, "I", 10),
        (400, "H", 18875),
        (431, "B", 4),
        (436, "4H2f", 1024, 4096, 2050, 2060, 1000, 1002),
        *changes,
    ]:
        struct.pack_into("<" + layout, header, offset, *values)
    dtype = ["<f4", "<i4", "<f8"][number_format]
    raw = bytes(header) + COUNTS.astype(dtype).tobytes()
    if signature == b"ASD":
        return raw
    return raw + struct.pack("<hddH", -taken, 0, 0, 5) + b"panel" + white.astype(dtype).tobytes()


def _texts(*items):
    encoded = [str(item).encode("cp1252") for item in items]
    return b"".join(b"%d/%s\n" % (len(text), text) for text in encoded)


def _words(items):
    return b"%d Values\n" % len(items) + _texts(*items) + (b"105\n" if items else b"")


def _numbers(values):
    if not len(values):
        return b"0 Values\n"
    data = np.array(values, "<f8").tobytes()
    checksum = sum(struct.unpack(f"{len(data)}b", data)) % 2**32
    return b"%d Values\nbegin\n%s\nend\n%d\n" % (len(values), data, checksum)


def nircal_bytes(ids, spectra, names, amounts, first=4000):
    guid, points = "{00000000-1111-2222-3333-444444444444}", len(spectra[0])
    raw = b"NIRCAL Project File Version 2.23\n" + _texts(guid, "") + b"3 Values\n"
    wavenumbers = [first + 4 * band for band in range(points)]
    for title, labels in (("Spectra", ids), ("1/cm", wavenumbers), ("Properties", names)):
        raw += b"1 Values\n" + _texts(1, len(labels), title, "Selection", 0, 0)
        raw += 2 * _numbers([0] * len(labels)) + _words(labels)
    raw += _texts(-1) + b"0 Values\n" * 4 + b"%d Values\n" % len(ids)
    stamp = _texts(6000, 58, 43, 22, 10, 11, 2023, "NIRCal", "5.6", "operator", "", "", "")
    for sample, spectrum, row in zip(ids, spectra, amounts, strict=True):
        raw += _texts(sample, "two\nlines", "", guid, 0, 0, 0, "", 1, 32, 8, points, 4, 4000)
        raw += _texts(0, 0, 0, 0, 0, "1/cm", "Reflectance", 0) + 2 * stamp
        raw += _texts(0, "0012", "Solids", "34", "", "NIRFlex N500", "", "")
        raw += _words(["Gain Factor", "18.5", "Instrument Temperature [C°]", "29.5"])
        raw += 2 * _numbers([0] * 4) + _texts(len(names)) + _words(names)
        zeros = _numbers([0] * len(names))
        raw += _numbers(row) + zeros + _words([f"about {name}" for name in names]) + 5 * zeros
        raw += _words(["%"] * len(names)) + _words([""] * len(names)) + _numbers(spectrum)
    return raw + b"0 Values\n" + _texts("journal")


@st.composite
def damaged(draw, raw):
    """The bytes with some replaced, dropped or inserted, and perhaps cut short."""
    data = bytearray(raw)
    junk = st.binary(max_size=4) | st.sampled_from([b"\xff" * 4, b"9" * 10, b"\n", b'"', b"inf"])
    for _ in range(draw(st.integers(0, 4))):
        start, new = draw(st.integers(0, len(raw))), draw(junk)
        data[start : start + draw(st.sampled_from([len(new), len(new), 0, 3]))] = new
    return bytes(data[: draw(st.none() | st.integers(0, len(raw)))])


def assert_read_or_refused(reader, raw):
    """Spectra on a finite axis, or a FormatError: no other exception or NumPy warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        warnings.simplefilter("error", RuntimeWarning)
        try:
            spectra = reader(io.BytesIO(raw))
        except xs.FormatError as error:
            assert "<file object>" in str(error)
            return
    assert spectra.size > 0
    assert np.isfinite(spectra[spectra.dims[1]]).all()


def assert_survives_netcdf(spectra, folder):
    spectra.to_netcdf(folder / "saved.nc", engine="netcdf4")
    xr.testing.assert_identical(xr.load_dataarray(folder / "saved.nc", engine="netcdf4"), spectra)
