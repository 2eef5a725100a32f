"""Simulated ENVI cubes on disk, through a chain of steps to netCDF, and through statistics.

    python -m tests.benchmarks.cubes            # BIL, or other --interleaves; needs 4 GB of disk
    python -m tests.benchmarks.cubes --bands    # selection on all bands, which takes minutes
    python -m tests.benchmarks.cubes --large    # 2 GB, then 20 GB, under a 2 GB memory cap

Each measurement is a process of its own, and its peak is that whole process' resident memory.
"""

import argparse
import contextlib
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import dask.array
import numpy as np
import xarray as xr

import xspectra as xs

from .measure import Row, print_table

LINES, SAMPLES, BANDS = 2000, 1000, 250
INTERLEAVES = ("bil", "bip", "bsq")
MEMORY_CAP = 2 * 10**9
IDLE_SECONDS = 40  # a virtual machine takes this long to return 20 GB of free pages to its host
CHAIN, UNPROCESSED, BY_HAND = "savgol → snv → netCDF", "unprocessed", "apply_ufunc around SciPy"
MSC, PCA, PCA_IMAGES = "msc → netCDF", "pca(10)", "pca(10), with its images computed"
KENSTONE = "kenstone(200, pc=10)"


class Run(NamedTuple):
    seconds: float
    computing: float  # CPU seconds outside the operating system
    peak: int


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
    MSC: lambda cube, output: cube.spec.msc().spec.to_netcdf(output),
    PCA: lambda cube, output: cube.spec.pca(10),
    PCA_IMAGES: lambda cube, output: cube.spec.pca(10).compute(),
    KENSTONE: lambda cube, output: cube.spec.kenstone(200, pc=10),
}
ON_BANDS = {
    'kenstone(200, metric="euclidean")': lambda cube, _: cube.spec.kenstone(
        200, metric="euclidean"
    ),
    "kenstone(200, init=[10])": lambda cube, _: cube.spec.kenstone(200, init=[10]),
    "honigs(10)": lambda cube, _: cube.spec.honigs(10),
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


def evict(folder):
    """Drop the folder's files from the page cache, where the system can."""
    for path in folder.iterdir() if hasattr(os, "posix_fadvise") else ():
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def run_job(job, path, large):
    """The child process: compile on a corner of the cube, then time the whole."""
    if large:
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
    run, output = (JOBS | ON_BANDS)[job], path.with_name("output.nc")
    run(xs.open_spectra(path)[:2], path.with_name("corner.nc"))
    # Only now, so that this write can reuse the last one's pages. Fetching them from a virtual
    # machine's host takes long enough to hide our arithmetic.
    if job in (UNPROCESSED, CHAIN, BY_HAND, MSC):
        output.unlink(missing_ok=True)
    if large:  # from disk to disk, or the small cube alone would gain from the cache
        evict(path.parent)
        time.sleep(IDLE_SECONDS)  # and with no pages to reuse
    start, computing = time.perf_counter(), os.times().user
    run(xs.open_spectra(path), output)
    if large:
        os.sync()
    seconds, computing = time.perf_counter() - start, os.times().user - computing
    print(json.dumps([seconds, computing, peak_resident_bytes()]))


def measure(jobs, path, repeats, large=False):
    """Each job's best `Run`. The jobs take turns, since the machine's speed drifts."""
    runs = {job: [] for job in jobs}
    for job in jobs * repeats:
        command = [sys.executable, "-m", __spec__.name, "--job", job, "--cube", str(path)]
        command += ["--large"] * large
        os.sync()  # earlier writes must not be flushed on this run's time
        runs[job].append(Run(*json.loads(subprocess.check_output(command))))
    return {job: min(own)._replace(peak=max(run.peak for run in own)) for job, own in runs.items()}


@contextlib.contextmanager
def scratch_cube(folder, lines, interleave):
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        path = Path(scratch) / "cube.hdr"
        write_cube(path, lines, interleave)
        yield path


def rows(folder=None, interleaves=INTERLEAVES[:1], repeats=3):
    """The first interleave gets every job, and the others those in which layout matters most."""
    for interleave in interleaves:
        with scratch_cube(folder, LINES, interleave) as path:
            runs = measure([UNPROCESSED, CHAIN, PCA], path, repeats)
            if interleave == interleaves[0]:
                runs |= measure([PCA_IMAGES, KENSTONE, MSC, BY_HAND], path, 1)
        plain, peer = runs.pop(UNPROCESSED), runs.pop(BY_HAND, None)
        cube = f"2 GB {interleave.upper()}"
        yield Row(f"{cube}: {UNPROCESSED} → netCDF", plain.seconds, peak_bytes=plain.peak)
        for job, run in runs.items():
            note = f"{run.seconds / plain.seconds:.1f} × {UNPROCESSED}"
            row = Row(f"{cube}: {job}", run.seconds, peak_bytes=run.peak, note=note)
            if peer and job == CHAIN:
                row.peer, row.peer_seconds = BY_HAND, peer.seconds
            yield row


def band_rows(folder=None, interleaves=INTERLEAVES[:1], repeats=1):
    for interleave in interleaves:
        with scratch_cube(folder, LINES, interleave) as path:
            for job, run in measure(list(ON_BANDS), path, repeats).items():
                yield Row(f"2 GB {interleave.upper()}: {job}", run.seconds, peak_bytes=run.peak)


def large_rows(folder=None, interleaves=INTERLEAVES, repeats=2):
    """Ten times the lines, which needs 40 GB of disk."""
    for interleave in interleaves:
        results = []
        for lines in (LINES, 10 * LINES):
            with scratch_cube(folder, lines, interleave) as path:
                jobs = [UNPROCESSED, CHAIN, MSC]
                results.append(measure(jobs, path, repeats, large=True))
        for job, small in results[0].items():
            large = results[1][job]
            note = (
                f"{large.seconds / small.seconds:.1f} × the {small.seconds:.2f} s of 2 GB "
                f"({small.peak / 1e6:,.0f} MB); user CPU {large.computing / small.computing:.1f} ×"
            )
            call = f"20 GB {interleave.upper()}: {job}"
            yield Row(call, large.seconds, peak_bytes=large.peak, note=note)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--large", action="store_true", help="20 GB under a 2 GB memory cap")
    parser.add_argument("--bands", action="store_true", help="selection on all bands")
    parser.add_argument("--folder", help="where to put the cubes; by default the temporary folder")
    parser.add_argument("--interleaves", nargs="+", choices=INTERLEAVES)
    parser.add_argument("--repeats", type=int)
    parser.add_argument("--job", help=argparse.SUPPRESS)
    parser.add_argument("--cube", type=Path, help=argparse.SUPPRESS)
    options = vars(parser.parse_args())
    large, bands, job, path = map(options.pop, ("large", "bands", "job", "cube"))
    if job:
        run_job(job, path, large)
    else:
        table = large_rows if large else band_rows if bands else rows
        print_table(table(**{k: v for k, v in options.items() if v}))
