"""A simulated 2 GB GeoTIFF, in the usual layouts, through savgol and snv to a GeoTIFF.

    python -m tests.benchmarks.geotiff [ours strips tiles compressed]     # needs 6 GB of disk

`strips` and `tiles` run only when named.
Each measurement is a process of its own, and its peak is that whole process' resident memory.
"""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import rasterio
import rasterio.shutil

import xspectra as xs

from .cubes import LINES, peak_resident_bytes, write_cube
from .measure import Row, print_table

# GDAL's options for each layout; None stands for what to_geotiff writes.
LAYOUTS = {
    "ours": None,
    "strips": {"interleave": "pixel"},
    "tiles": {"interleave": "pixel", "tiled": True, "blockxsize": 256, "blockysize": 256},
    "compressed": {"interleave": "pixel", "tiled": True, "compress": "zstd", "zstd_level": 1},
}


def run_chain(path):
    """The child process: compile on a corner of the cube, then time the whole."""

    def chain(cube):
        cube.spec.savgol(11, 2).spec.snv().spec.to_geotiff(path.with_name("output.tif"))

    chain(xs.open_spectra(path)[:2, :2])
    start = time.perf_counter()
    chain(xs.open_spectra(path))
    print(json.dumps([time.perf_counter() - start, peak_resident_bytes()]))


def rows(layouts):
    with tempfile.TemporaryDirectory() as scratch:
        source, path = Path(scratch, "cube.img"), Path(scratch, "cube.tif")
        write_cube(source, LINES, "bip")
        for layout in layouts:
            if (options := LAYOUTS[layout]) is None:
                xs.open_envi(source).spec.to_geotiff(path)
            else:
                with warnings.catch_warnings(action="ignore"):  # the cube has no map
                    rasterio.shutil.copy(source, path, driver="GTiff", **options)
            command = [sys.executable, "-m", __spec__.name, "--chain", str(path)]
            seconds, peak = json.loads(subprocess.check_output(command))
            yield Row(f"2 GB GeoTIFF ({layout}): savgol → snv → GeoTIFF", seconds, peak_bytes=peak)
            path.with_name("output.tif").unlink()


if __name__ == "__main__":
    if sys.argv[1:2] == ["--chain"]:
        run_chain(Path(sys.argv[2]))
    else:
        print_table(rows(sys.argv[1:] or ["ours", "compressed"]))
