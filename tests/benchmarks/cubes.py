"""Simulated ENVI cubes on disk, through a chain of steps to netCDF, and through statistics.

    python -m tests.benchmarks.cubes            # 2 GB in each interleave; needs 4 GB of disk
    python -m tests.benchmarks.cubes --large    # 2 GB, then 20 GB, under a 2 GB memory cap

Each measurement is a process of its own, and its peak is that whole process' resident memory.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dask.array
import numpy as np
import xarray as xr

import xspectra as xs

from .measure import Row, print_table

LINES, SAMPLES, BANDS = 2000, 1000, 250
MEMORY_CAP = 2 * 10**9
CHAIN, UNPROCESSED, BY_HAND = "savgol → snv → netCDF", "unprocessed", "apply_ufunc around SciPy"


def by_hand(cube, output):
    from scipy.signal import savgol_filter

    def chain(block):
        smooth = savgol_filter(block, 11, 2, axis=-1)[..., 5:-5]
        return (smooth - smooth.mean(-1, keepdims=True)) / smooth.std(-1, ddof=1, keepdims=True)

    xr.apply_ufunc(
        chain,
        cube,
        input_core_dims=[["wavelength"]],
        output_core_dims=[["band"]],
        dask="parallelized",
        output_dtypes=[np.float32],
        dask_gufunc_kwargs={"output_sizes": {"band": BANDS - 10}},
    ).to_netcdf(output)


JOBS = {
    UNPROCESSED: lambda cube, output: cube.spec.to_netcdf(output),
    CHAIN: lambda cube, output: cube.spec.savgol(11, 2).spec.snv().spec.to_netcdf(output),
    BY_HAND: by_hand,
    "msc → netCDF": lambda cube, output: cube.spec.msc().spec.to_netcdf(output),
    "pca(10)": lambda cube, output: cube.spec.pca(10),
    "kenstone(200, pc=10)": lambda cube, output: cube.spec.kenstone(200, pc=10),
}


def write_cube(path, lines, interleave):
    """Noisy mixtures of twelve Gaussian bands."""
    wavelength = np.linspace(400, 2500, BANDS)
    centres = np.linspace(450, 2450, 12)[:, None]
    pure = np.exp(-(((wavelength - centres) / 120) ** 2)).astype(np.float32)

    def simulate(block_id=None):
        rng = np.random.default_rng(block_id[0])
        block = rng.random((20 * SAMPLES, len(pure)), dtype=np.float32) @ pure
        return (block + 0.01 * rng.random(block.shape, dtype=np.float32)).reshape(20, SAMPLES, -1)

    chunks = ((20,) * (lines // 20), (SAMPLES,), (BANDS,))
    values = dask.array.map_blocks(simulate, chunks=chunks, meta=np.empty((0, 0, 0), np.float32))
    xs.spectra(values, wavelength, units="nm").spec.to_envi(path, interleave=interleave)


def peak_resident_bytes():
    if sys.platform == "linux":  # where ru_maxrss starts from the parent's
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def run_job(job, path, capped):
    """The child process: compile on a corner of the cube, then time the whole."""
    if capped:
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
    output = path.with_name("output.nc")
    JOBS[job](xs.open_spectra(path)[:2], output)
    output.unlink(missing_ok=True)
    start = time.perf_counter()
    JOBS[job](xs.open_spectra(path), output)
    print(json.dumps([time.perf_counter() - start, peak_resident_bytes()]))
    output.unlink(missing_ok=True)


def measure(job, path, repeats, capped=False):
    """The shortest time and the largest peak."""
    command = [sys.executable, "-m", __spec__.name, "--job", job, "--cube", str(path)]
    runs = []
    for _ in range(repeats):
        os.sync()  # earlier writes must not be flushed on this run's time
        runs.append(json.loads(subprocess.check_output(command + ["--large"] * capped)))
    return min(seconds for seconds, _ in runs), max(peak for _, peak in runs)


def rows(folder=None, interleaves=("bil", "bip", "bsq"), repeats=2):
    for interleave in interleaves:
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            path, cube = Path(scratch) / "cube.hdr", f"2 GB {interleave.upper()}"
            write_cube(path, LINES, interleave)
            plain, plain_peak = measure(UNPROCESSED, path, repeats)
            yield Row(f"{cube}: {UNPROCESSED} → netCDF", plain, peak_bytes=plain_peak)
            seconds, peak = measure(CHAIN, path, repeats)
            peer, peer_peak = measure(BY_HAND, path, 1)
            note = f"{seconds / plain:.2f} × {UNPROCESSED}; peer's peak {peer_peak / 1e6:,.0f} MB"
            yield Row(f"{cube}: {CHAIN}", seconds, BY_HAND, peer, peak, note)
            for job in list(JOBS)[3:]:
                seconds, peak = measure(job, path, 1)
                yield Row(f"{cube}: {job}", seconds, peak_bytes=peak)


def large_rows(folder=None, interleaves=("bil",), repeats=1):
    """Ten times the lines, which needs 40 GB of disk."""
    for interleave in interleaves:
        small = {}
        for scale in (1, 10):
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                path = Path(scratch) / "cube.hdr"
                write_cube(path, scale * LINES, interleave)
                for job in (UNPROCESSED, CHAIN, "msc → netCDF"):
                    seconds, peak = measure(job, path, repeats, capped=True)
                    ratio = seconds / small.setdefault(job, seconds)
                    note = "2 GB cap" + (f"; {ratio:.1f} × the small cube" if scale > 1 else "")
                    call = f"{2 * scale} GB {interleave.upper()}: {job}"
                    yield Row(call, seconds, peak_bytes=peak, note=note)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--large", action="store_true", help="20 GB under a 2 GB memory cap")
    parser.add_argument("--folder", help="where to put the cubes; by default the temporary folder")
    parser.add_argument("--interleaves", nargs="+", choices=["bil", "bip", "bsq"])
    parser.add_argument("--repeats", type=int)
    parser.add_argument("--job", help=argparse.SUPPRESS)
    parser.add_argument("--cube", type=Path, help=argparse.SUPPRESS)
    options = vars(parser.parse_args())
    large, job, path = options.pop("large"), options.pop("job"), options.pop("cube")
    if job:
        run_job(job, path, capped=large)
    else:
        print_table((large_rows if large else rows)(**{k: v for k, v in options.items() if v}))
