"""Reading and writing tables, and reading many ASD files."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.csv

import xspectra as xs
from tests.io.small_files import asd_bytes

from .measure import Row, best_time, compared, print_table

SAMPLES, BANDS, ASD_FILES = 20_000, 700, 4_000


def _table_rows(folder, digits):
    path = folder / "library.csv"
    values = np.random.default_rng(0).random((SAMPLES // 40, BANDS)).round(digits)
    labels = [f"S{number}" for number in range(len(values))]
    part = xs.spectra(values, 500 + np.arange(BANDS), units="nm", coords={"sample": labels})
    frame = part.spec.to_dataframe()
    yield compared(
        f"to_csv, {len(values):,} × {BANDS:,}, {digits} digits",
        lambda: part.spec.to_csv(path),
        {"pandas": lambda: frame.to_csv(folder / "pandas.csv")},
    )
    header, body = path.read_bytes().split(b"\n", 1)
    path.write_bytes(header + b"\n" + body * 40)
    np.testing.assert_array_equal(xs.read_table(path)[-len(values) :], values)
    yield compared(
        f"read_table, {SAMPLES:,} × {BANDS:,}, {digits} digits",
        lambda: xs.read_table(path),
        {"pyarrow": lambda: pyarrow.csv.read_csv(path)},
        repeats=5,
        note=f"{path.stat().st_size / 1e6:.0f} MB of text",
    )


def _small_and_long_rows(folder):
    values = np.random.default_rng(0).random((100, 2151)).round(6)
    wide = pd.DataFrame(values, [f"S{number}" for number in range(100)], np.arange(350, 2501))
    wide[:1].T.to_csv(one := folder / "one.csv", index_label="Wavelength")
    long = wide.stack().rename("R").rename_axis(["ID", "wavelength"])
    long.to_csv(melted := folder / "long.csv")
    np.testing.assert_array_equal(xs.read_table(melted), values)
    yield Row("read_table, one spectrum of 2,151 bands", best_time(lambda: xs.read_table(one), 5))
    yield compared(
        f"read_table, a long table of {len(long):,} rows",
        lambda: xs.read_table(melted),
        {"pandas": lambda: pd.read_csv(melted).pivot(index="ID", columns="wavelength")},
    )


def _asd_row(folder):
    header = asd_bytes(changes=[(204, "H", 2151)])[:484]
    counts = np.linspace(1, 2, 2151).tobytes()
    paths = [folder / f"leaf{number:05}.asd" for number in range(ASD_FILES)]
    for path in paths:
        path.write_bytes(header + counts + b"\xff\xff" + bytes(18) + counts)
    return Row(
        f"read_asd, {ASD_FILES:,} files", best_time(lambda: list(map(xs.read_asd, paths)), 1)
    )


def rows():
    with tempfile.TemporaryDirectory() as folder:
        for digits in (6, 17):
            yield from _table_rows(Path(folder), digits)
        yield from _small_and_long_rows(Path(folder))
        yield _asd_row(Path(folder))


if __name__ == "__main__":
    print_table(rows())
