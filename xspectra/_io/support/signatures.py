"""Telling from its first bytes what a file is, where it is nothing that xspectra reads."""

import re

from ..._advice import Advice
from .text import decode_head

_UNPACK = "; unpack it first"
_EXPORT = "; export its spectra as CSV"
_OLE = rb"\xd0\xcf\x11\xe0"


def _through(loaded: str) -> Advice:
    return Advice(f"; pass {loaded} to xs.spectra", _EXPORT)


# The first that matches names the file.
_BINARY = {
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "an OpenDocument file; save it as .xlsx",
    rb"PK\x03\x04.*(word/(_rels/)?document|ppt/(_rels/)?(slide|presentation))": (
        "a Word or PowerPoint document"
    ),
    rb"PK(\x03\x04|\x05\x06|\x07\x08)": f"a ZIP archive{_UNPACK}",
    rb"\x1f\x8b\x08": f"compressed with gzip{_UNPACK}",
    rb"\xfd7zXZ\0": f"compressed with xz{_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"compressed with Zstandard{_UNPACK}",
    rb"7z\xbc\xaf\x27\x1c": f"a 7-Zip archive{_UNPACK}",
    rb"Rar!\x1a\x07": f"a RAR archive{_UNPACK}",
    rb".{257}ustar(\0|  \0)": f"a tar archive{_UNPACK}",
    rb"%PDF-": "a PDF document",
    rb"\x89PNG\r\n": "a PNG image",
    rb"\xff\xd8\xff": "a JPEG image",
    rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51": "a JPEG 2000 image; convert it to GeoTIFF",
    rb"GIF8[79]a": "a GIF image",
    rb"BM.{4}\0{4}..\0\0[\x0c\x28\x38\x6c\x7c]\0\0\0": "a BMP image",
    rb"RIFF.{4}WEBP": "a WebP image",
    rb"\0\0\0.ftyp": "a HEIF image or MP4 video",
    rb"SQLite format 3\0": "an SQLite database or GeoPackage",
    rb"\0\x01\0\0Standard (Jet|ACE) DB": "an Access database",
    rb"\x0e\x03\x13\x01": "an HDF4 file; convert it to netCDF or GeoTIFF",
    rb"PAR1\x15": "a Parquet table" + _through("pandas.read_parquet's frame"),
    rb"ARROW1\0\0": "an Arrow table" + _through("pandas.read_feather's frame"),
    rb"\x93NUMPY": "a NumPy array" + _through("numpy.load's result"),
    rb"\x80[\x02\x03][c}\](]|\x80[\x04\x05]\x95": "a Python pickle",
    rb"SIMPLE  = +T": "a FITS file",
    rb"\x7fELF|MZ.{58}..\0\0.*This program": "a program",
    rb"\0\0\x27\x0a\0{20}": "a shapefile",
    rb"\0\x05\x16\x07": "a macOS resource fork",
    rb"EHFA_HEADER_TAG": "an ERDAS IMAGINE file",
    rb"Spectral Exte File": "an OMNIC series or map; split it into .spa files in OMNIC",
    rb"\x11Varian UV-VIS": f"a Cary UV-Vis file{_EXPORT}",
    rb"WIT_(PR|DA)": f"a WITec project{_EXPORT}",
    rb"L~S ": f"a JASCO file{_EXPORT}",
    rb"..\0?AVS\d\d": f"an Avantes file{_EXPORT}",
    _OLE: f"an OLE container, such as an old Office file or Shimadzu's or JASCO's{_EXPORT}",
}
_TEXT = {
    r"\s*<(!doctype html|html)": "a web page (HTML)",
    r"\s*<(\?xml|svg|[\w:]+\s+xmlns)": "an XML document",
    r'\s*(\{\s*"|\[\s*[\[{]\s*["\d\[{-])': "a JSON document",
    r"\{\\rtf": "an RTF document",
    r"%!PS": "a PostScript document",
    r"version https://git-lfs": "a Git LFS pointer, not the file itself; run git lfs pull",
    r"ncols\s+\d+\s+nrows\s": "an Esri ASCII grid, which has one band",
    r"(.*[\r\n])?(Files:File|Pretreat\d:Treat|Model\d:)\w+\t": (
        "a BUCHI ProxiMate calibration, which holds a model and no spectra"
    ),
}
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1e]")
_SEPARATOR = re.compile(r"[ \t\r\n,;|]")


def foreign_format(head: bytes, suffix: str) -> str | None:
    """Name a known format that we do not read, in words that follow "it is"."""
    if suffix.lower() == ".spc" and re.match(_OLE + rb"|.\xcf", head, re.DOTALL):
        return f"a Shimadzu .spc file, which is unrelated to Galactic's SPC{_EXPORT}"
    for signature, kind in _BINARY.items():
        if re.match(signature, head, re.DOTALL):
            return kind
    text = decode_head(head)
    flags = re.DOTALL | re.IGNORECASE
    return next((kind for start, kind in _TEXT.items() if re.match(start, text, flags)), None)


def is_binary(head: bytes) -> bool:
    """Return whether these bytes are text in no encoding. Text may be padded with NUL."""
    text = decode_head(head).rstrip("\0")
    if not text:
        return b"\0" in head
    controls = len(_CONTROL.findall(text, 0, 4096))
    if b"\0" in head:  # zeros in regular places made it look like UTF-16 or UTF-32
        controls += text.count("\ufffd", 0, len(text) - 1)
    return (
        controls > min(8, len(text) / 20)
        or text.count("\0") > len(text) / 2
        or (len(text) > 1000 and _SEPARATOR.search(text) is None)
    )
