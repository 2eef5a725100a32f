"""What every instrument's reader does, on whole files and on damaged ones."""

import gzip
import io
import os
import random
import sys
import time
import tracemalloc
import warnings

import numpy as np
import pytest

import xspectra as xs
from tests.io.instrument_files import FILES
from tests.io.small_files import asd_bytes, nircal_bytes
from xspectra._advice import for_command

EVERY = FILES | {"asd": asd_bytes(), "nircal": nircal_bytes(["a"], [[1, 2, 3]], ["fat"], [[1]])}
# For a longer search: XSPECTRA_FUZZ=5000 pytest -k damage
ROUNDS = int(os.environ.get("XSPECTRA_FUZZ", 40))
JUNK = [b"\xff" * 4, b"\xff\xff\xff\x7f", b"\0" * 4, b"\x01\0\x80\x7f", b"\xfc\xff", b"\0\0\0\x10"]
JUNK += [b"9" * 10, b"\n", b'"', b",", b"inf", b"1e999", b"S99999999", b"##", b"?", b"\xc2\xb2"]


def reader(kind):
    return getattr(xs, f"read_{kind.split()[0]}")


@pytest.mark.parametrize("kind", EVERY)
def test_the_content_tells_the_format(kind, tmp_path):
    spectra = reader(kind)(io.BytesIO(EVERY[kind]))
    assert xs.open_spectra(io.BytesIO(EVERY[kind])).identical(spectra)
    with gzip.open(io.BytesIO(gzip.compress(EVERY[kind]))) as unpacking:
        np.testing.assert_array_equal(reader(kind)(unpacking), spectra)
    (tmp_path / "scan.csv").write_bytes(EVERY[kind])
    np.testing.assert_array_equal(xs.open_spectra(tmp_path / "scan.csv"), spectra)
    assert spectra.dtype == np.float64 and spectra.values.flags.writeable


@pytest.mark.parametrize("kind", [kind for kind in FILES if " " not in kind or "map" in kind])
def test_a_folder_stacks_and_saves(kind, tmp_path):
    (tmp_path / "in").mkdir()
    for name in ("a10.1", "a2.1"):
        (tmp_path / "in" / name).write_bytes(FILES[kind])
    one, both = reader(kind)(tmp_path / "in" / "a2.1"), xs.open_spectra(tmp_path / "in")
    np.testing.assert_array_equal(both.values.reshape(2, -1), [one.values.ravel()] * 2)
    assert both.name == one.name and set(one.coords) <= set(both.coords)
    assert both.coords.get("file", both["sample"]).values[[0, -1]].tolist() == ["a2.1", "a10.1"]
    both.spec.to_netcdf(tmp_path / "saved.nc")
    assert xs.open_spectra(tmp_path / "saved.nc").identical(both)


@pytest.mark.parametrize("kind", [kind for kind in EVERY if "matlab" not in kind])
def test_units_may_repeat_the_file_but_not_contradict_it(kind):
    spectra = reader(kind)(io.BytesIO(EVERY[kind]))
    stated = spectra[spectra.dims[-1]].units
    assert reader(kind)(io.BytesIO(EVERY[kind]), units=stated).identical(spectra)
    with pytest.raises(ValueError, match=f"states {stated}"):
        xs.open_spectra(io.BytesIO(EVERY[kind]), units="um")


@pytest.mark.parametrize("kind", [kind for kind in FILES if "matlab" not in kind])
def test_a_quantity_that_is_not_held_is_refused(kind):
    name = reader(kind)(io.BytesIO(FILES[kind])).name
    assert reader(kind)(io.BytesIO(FILES[kind]), quantity=name).name == name
    with pytest.raises(xs.FormatError, match=f"quantity='colour'.*'{name}'") as error:
        reader(kind)(io.BytesIO(FILES[kind]), quantity="colour")
    assert "--option quantity=colour" in for_command(str(error.value))


@pytest.mark.parametrize("kind", FILES)
def test_a_cut_never_changes_a_number(kind):
    """Where only trailing metadata is lost, or a format cannot show a cut, the rest is right."""
    raw, refused = FILES[kind], 0
    whole = reader(kind)(io.BytesIO(raw)).values
    cuts = {*range(1, len(raw), len(raw) // 25), *range(len(raw) - 12, len(raw))}
    for size in cuts:
        try:
            values = reader(kind)(io.BytesIO(raw[:size])).values
        except xs.FormatError as error:
            assert str(error).startswith("<file object> ")
            refused += 1
        else:
            kept = whole[:, : values.shape[1]] if kind == "sig" else whole
            np.testing.assert_array_equal(values.ravel(), kept.ravel())
    assert refused > len(cuts) / 2


@pytest.mark.parametrize("kind", [kind for kind in EVERY if " " not in kind])
def test_a_file_of_another_format_is_named(kind):
    with pytest.raises(xs.FormatError, match=r"<file object> is not .* a PNG image") as error:
        reader(kind)(io.BytesIO(b"\x89PNG\r\n\x1a\n" + bytes(range(256)) * 4))
    assert "encoding" not in str(error.value)


def damaged(raw, rng):
    data = bytearray(raw)
    # Most of a binary header is padding, so aim near the bytes that mean something.
    used = [at for at, byte in enumerate(raw) if byte]
    for _ in range(rng.randint(1, 3)):
        start = max(rng.choice(used) + rng.randint(-3, 3), 0)
        new = rng.choice([rng.randbytes(1), bytes([rng.randrange(20)]), rng.choice(JUNK)])
        data[start : start + rng.choice([len(new)] * 6 + [0, 3])] = new
    return bytes(data)


@pytest.mark.parametrize("kind", EVERY)
def test_damage_gives_spectra_or_a_format_error(kind):
    rng = random.Random(kind)
    reader(kind)(io.BytesIO(EVERY[kind]))  # imports are not measured
    tracemalloc.start()
    try:
        for _ in range(ROUNDS):
            raw, start = damaged(EVERY[kind], rng), time.process_time()
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                warnings.simplefilter("ignore", UserWarning)
                try:
                    spectra = reader(kind)(io.BytesIO(raw))
                    assert spectra.size and np.isfinite(spectra[spectra.dims[-1]]).all()
                except xs.FormatError as error:
                    assert "<file object>" in str(error)
            assert tracemalloc.get_traced_memory()[1] < 2**26, raw
            assert time.process_time() - start < 10, raw
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("modules", "extra", "raw"),
    [
        (["brukeropus.file.block", "brukeropus.file.parse"], "opus", FILES["opus"]),
        (["renishawWiRE"], "wdf", FILES["wdf"]),
        (["pymatreader"], "matlab", b"MATLAB 7.3".ljust(124) + b"\0\x02IM" + bytes(384)),
    ],
    ids=["opus", "wdf", "matlab"],
)
def test_a_missing_extra_is_named(modules, extra, raw, monkeypatch):
    for module in modules:
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"xspectra\[{extra}\]"):
        xs.open_spectra(io.BytesIO(raw))
