"""Files that no reader recognises are refused from their first bytes."""

import gzip
import io
import sqlite3
import sys
import tracemalloc
import zipfile

import numpy as np
import pytest

import xspectra as xs
from tests.io.instrument_files import FILES
from xspectra._io.support import source

NOISE = np.random.default_rng(0).bytes(9000)
TABLE = "ID,1100,1102,1104\na,0.1,0.2,0.3\nb,0.4,0.5,0.6\n"
sparse_files = pytest.mark.skipif(sys.platform == "win32", reason="needs sparse files")


def zipped(*members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for member in members:
            archive.writestr(member, TABLE)
    return file.getvalue()


def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("create table spectra (x, y)")
    raw = connection.serialize()
    connection.close()
    return raw


FOREIGN = {
    "soils.zip": (zipped("soils.csv"), "a ZIP archive"),
    "notes.docx": (zipped("[Content_Types].xml", "word/document.xml"), "Word"),
    "soils.csv.gz": (gzip.compress(TABLE.encode()), "gzip"),
    "report.csv": (b"%PDF-1.4\n1 0 2\n3 4 5\n", "a PDF"),
    "leaf.sig": (b"\xff\xd8\xff\xe0" + NOISE, "a JPEG"),
    "leaf.bmp": (b"BM\x46\0\0\0\0\0\0\0\x36\0\0\0\x28\0\0\0" + bytes(60), "a BMP"),
    "library.gpkg": (database(), "SQLite"),
    "scene.hdf": (b"\x0e\x03\x13\x01" + NOISE, "HDF4"),
    "dye.spc": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "a Shimadzu"),
    "old dye.spc": (b"\x10\xcf" + bytes(600), "a Shimadzu"),
    "classes.sig": (b"EHFA_HEADER_TAG\0" + NOISE, "ERDAS"),
    "minerals.spc": (b"Alunite\n3\n0.4 0.1\n0.5 0.2\n0.6 0.4\n", "ERDAS"),
    "run.srs": (b"Spectral Exte File\r\n" + bytes(600), "an OMNIC series"),
    "fat.cal": (b"Version 1.0\r\nFiles:File2\tC:\\a.tsv\r\n1,2,3\r\n4,5,6\r\n", "ProxiMate"),
    "page.csv": (b"<!DOCTYPE html>\n<p>1 2</p>", "a web page"),
    "scan.json": (b'{"x": [\n1, 2,\n3, 4]}', "JSON"),
    "scan.0": (b"version https://git-lfs.github.com/spec/v1\nsize 12\n", "Git LFS"),
    "noise.txt": (NOISE, "binary data"),
    "floats.dat": (np.full(3000, 0.5, "<f4").tobytes(), "binary data"),
    "counts.dat": (np.arange(3000, dtype="<u2").tobytes(), "binary data"),
    "zeros.dat": (bytes(3000), "binary data"),
    "broken.0": (b"\n\n\xfe\xfe" + bytes(500) + NOISE, "OPUS"),
}


@pytest.mark.parametrize("name", FOREIGN)
def test_the_refusal_names_the_format_and_gives_no_advice_for_text(name, tmp_path):
    raw, kind = FOREIGN[name]
    (tmp_path / name).write_bytes(raw)
    with pytest.raises(xs.FormatError, match=f"{name} .*{kind}") as error:
        xs.open_spectra(tmp_path / name, units="nm")
    assert not any(advice in str(error.value) for advice in ("encoding", "sep=", "header="))


def test_a_file_object_is_refused_alike():
    with pytest.raises(xs.FormatError, match="<file object> is a ZIP archive"):
        xs.open_spectra(io.BytesIO(zipped("a.csv")))


@pytest.mark.parametrize("first", ["SKU", "ML", "PEPE", "WDF1", "BM", "MATLAB", "RIFF", "PAR1"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-be"])
def test_a_table_that_starts_like_a_signature_is_a_table(first, encoding):
    raw = TABLE.replace("ID", first).encode(encoding)
    assert xs.open_spectra(io.BytesIO(raw)).shape == (2, 3)


@pytest.mark.parametrize("name", ["a.mat", "a.sp", "a.cal", "a.dpt", "a"])
def test_text_under_a_binary_formats_extension_is_a_table(name, tmp_path):
    (tmp_path / name).write_text(f"##TITLE=soils\n{TABLE}")
    assert xs.open_spectra(tmp_path / name).shape == (2, 3)


def test_foreign_files_in_a_folder(tmp_path):
    (tmp_path / "a.0").write_bytes(FILES["opus"])
    (tmp_path / "lab.ods").write_bytes(zipped("content.xml"))
    with pytest.warns(UserWarning, match=r"Passed over.*lab\.ods"):
        assert xs.open_spectra(tmp_path).shape == (1, 6)
    (tmp_path / "lab.ods").rename(tmp_path / "more.zip")
    with pytest.warns(UserWarning, match=r"more\.zip is a ZIP"):
        assert xs.open_spectra(tmp_path, errors="skip").shape == (1, 6)


@sparse_files
@pytest.mark.parametrize(
    ("name", "head", "gigabytes", "cause"),
    [
        ("flightline.dat", NOISE, 20, "binary data"),
        ("server.out", b"all is well\n" * 999, 20, "no rows of numbers"),
        ("server.txt", b"all is well\n" * 999, 1, "no rows of numbers"),
        ("soils.csv", TABLE.encode() * 999, 20, "over 4 GiB"),
        ("soil.0", FILES["opus"], 20, "over 4 GiB"),
    ],
    ids=range(5),
)
def test_a_huge_file_is_refused_unread(name, head, gigabytes, cause, tmp_path):
    with (tmp_path / name).open("w+b") as file:
        file.write(head)
        file.truncate(gigabytes * 2**30)
        file.seek(0)
        tracemalloc.start()
        try:
            with pytest.raises(xs.FormatError, match=f"{name} .*{cause}"):
                xs.open_spectra(tmp_path / name)
            if gigabytes > 4:
                with pytest.raises(xs.FormatError, match="over 4 GiB"):
                    xs.open_spectra(file)
            # The table reader looks at the first 8 MiB, as bytes and as text.
            assert tracemalloc.get_traced_memory()[1] < 2**25
        finally:
            tracemalloc.stop()
            file.truncate(0)


def test_a_large_table_of_any_name_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr("xspectra._io.opening.detection._UNSEEN_BYTES", 100)
    (tmp_path / "soils.dat").write_text(TABLE + "c,0.5,NA,-1e-3\n" * 200)
    assert xs.open_spectra(tmp_path / "soils.dat").shape == (202, 3)


def test_a_stream_without_end_or_memory(monkeypatch):
    class Endless:
        def read(self, size):
            return b"1,2\n" * 1000

    class TooLarge:
        def read(self, size):
            raise MemoryError

    monkeypatch.setattr(source, "MOST_BYTES", 10**5)
    for stream, cause in [(Endless(), "it has over"), (TooLarge(), "memory that is free")]:
        with pytest.raises(xs.FormatError, match=cause):
            xs.open_spectra(stream)
