"""A simulated 2 GB GeoTIFF through savgol and snv to a GeoTIFF, and folders of small rasters.

    python -m tests.benchmarks.geotiff [ours strips tiles compressed folders]  # needs 6 GB of disk

`strips` and `tiles` run only when named. The peer is rasterio, which only reads the file and
writes it uncompressed. Each run is a process of its own, and its peak is that whole process'
resident memory.
"""

import itertools
import json
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil

import xspectra as xs

from .cubes import LINES, peak_resident_bytes, write_cube
from .measure import Row, in_turns, print_table

TURNS = 5

# GDAL's options for each layout; None stands for what to_geotiff writes.
LAYOUTS = {
    "ours": None,
    "strips": {"interleave": "pixel"},
    "tiles": {"interleave": "pixel", "tiled": True, "blockxsize": 256, "blockysize": 256},
    "compressed": {"interleave": "pixel", "tiled": True, "compress": "zstd", "zstd_level": 1},
}


def chain(path, output, corner=slice(None)):
    xs.open_spectra(path)[corner, corner].spec.savgol(11, 2).spec.snv().spec.to_geotiff(output)


def plain_copy(path, output, by_block):
    with rasterio.open(path) as source:
        windows = [window for _, window in source.block_windows(1)] if by_block else [None]
        with rasterio.open(output, "w", **{**source.profile, "compress": None}) as copy:
            for window in windows:
                copy.write(source.read(window=window), window=window)


JOBS = {
    "ours": chain,
    "rasterio, all at once": partial(plain_copy, by_block=False),
    "rasterio, block by block": partial(plain_copy, by_block=True),
}


def run_job(job, path):
    """The child process: compile on a corner of the cube, then time the whole."""
    output = path.with_name("output.tif")
    if job == "ours":
        chain(path, path.with_name("corner.tif"), slice(2))
    # Only now, so that this write can reuse the last one's pages.
    output.unlink(missing_ok=True)
    start, cpu = time.perf_counter(), time.process_time()
    JOBS[job](path, output)
    print(
        json.dumps([time.perf_counter() - start, time.process_time() - cpu, peak_resident_bytes()])
    )


def compared_with_rasterio(layout, path):
    runs = {job: [] for job in JOBS}
    for _, job in itertools.product(range(TURNS), JOBS):
        command = [sys.executable, "-W", "ignore", "-m", __spec__.name, "--job", job, str(path)]
        runs[job].append(json.loads(subprocess.check_output(command)))
    times, cpu, peaks = zip(*runs.pop("ours"), strict=True)
    peer_seconds, peer = min((min(results)[0], job) for job, results in runs.items())
    call = f"2 GB GeoTIFF ({layout}): savgol → snv → GeoTIFF"
    note = f"{min(times) / peer_seconds:.2f} × the peer; {min(cpu):.1f} s of CPU time"
    return Row(call, min(times), peer, peer_seconds, max(peaks), note)


def cube_rows(layouts):
    with tempfile.TemporaryDirectory() as scratch:
        source, path = Path(scratch, "cube.img"), Path(scratch, "cube.tif")
        for layout in layouts:
            if not source.exists():
                write_cube(source, LINES, "bip")
            if (options := LAYOUTS[layout]) is None:
                xs.open_envi(source).spec.to_geotiff(path)
            else:
                with warnings.catch_warnings(action="ignore"):  # the cube has no map
                    rasterio.shutil.copy(source, path, driver="GTiff", **options)
            yield compared_with_rasterio(layout, path)


def write_tiles(folder, count, suffix):
    """Simulated tiles of 8 × 8 pixels and 50 bands, ten to a row, or all in one place for ENVI."""
    folder.mkdir()
    tile = xs.spectra(np.ones((8, 8, 50), "f4"), np.arange(400, 900, 10), units="nm")
    for number in range(count):
        if suffix == ".hdr":
            tile.spec.to_envi(folder / f"{number}.hdr")
        else:
            rows, columns = (np.arange(8) + 8 * place for place in divmod(number, 10))
            tile.assign_coords(y=-rows, x=columns).spec.to_geotiff(folder / f"{number}.tif")
    return folder


def folder_rows():
    cases = [("2,000 ENVI files", 2000, ".hdr"), ("1,000 GeoTIFF tiles as a mosaic", 1000, ".tif")]
    for name, count, suffix in cases:
        with tempfile.TemporaryDirectory() as scratch:
            folders = [write_tiles(Path(scratch, str(n)), n, suffix) for n in (count // 10, count)]
            opening = partial(xs.open_spectra, mosaic=suffix == ".tif")
            few, many = in_turns([partial(opening, folder) for folder in folders], TURNS)
        yield Row(f"Opening {name}", many, note=f"{many / few:.1f} × a tenth as many")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--job"]:
        run_job(sys.argv[2], Path(sys.argv[3]))
    else:
        names = sys.argv[1:] or ["ours", "compressed", "folders"]
        layouts = [name for name in names if name != "folders"]
        print_table(
            itertools.chain(cube_rows(layouts), folder_rows() if "folders" in names else ())
        )
