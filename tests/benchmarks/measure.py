"""Timing, peak memory and the table that every benchmark prints."""

import contextlib
import ctypes
import itertools
import sys
import threading
import time
from dataclasses import dataclass

import psutil

_COLUMNS = {
    "Call": "---",
    "Ours": "--:",
    "Fastest peer": "---",
    "Peer's time": "--:",
    "Peer / ours": "--:",
    "Peak memory": "--:",
    "Note": "---",
}


@dataclass
class Row:
    """One measurement of ours, beside a peer's in the same run."""

    call: str
    seconds: float
    peer: str = ""
    peer_seconds: float | None = None
    peak_bytes: float | None = None
    note: str = ""


def best_time(function, repeats=5):
    """The shortest of several runs, so that compiling and other processes do not count."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
        del result
    return min(times)


def in_turns(functions, repeats=5):
    """Each function's best time. They take turns, since a machine's speed drifts."""
    rounds = [[best_time(function, 1) for function in functions] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def compared(call, ours, peers, repeats=3, note=""):
    """A row for `ours` beside the fastest of the named `peers`."""
    seconds, *theirs = in_turns([ours, *peers.values()], repeats)
    peer_seconds, peer = min(zip(theirs, peers, strict=True))
    return Row(call, seconds, peer, peer_seconds, peak_memory(ours), note)


def peak_memory(function):
    """Largest growth of resident memory during the call, sampled every 2 ms."""
    with contextlib.suppress(OSError, AttributeError):  # or glibc's kept pages hide the growth
        ctypes.CDLL("libc.so.6").malloc_trim(0)
    process, done = psutil.Process(), threading.Event()
    samples = [process.memory_info().rss]

    def sample():
        while not done.wait(0.002):
            samples.append(process.memory_info().rss)

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        result = function()
        samples.append(process.memory_info().rss)
        del result
    finally:
        done.set()
        sampler.join()
    return max(samples) - samples[0]


def _duration(seconds):
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def _cells(row):
    return [
        row.call,
        _duration(row.seconds),
        row.peer,
        _duration(row.peer_seconds) if row.peer_seconds else "",
        f"{row.peer_seconds / row.seconds:.2f}" if row.peer_seconds else "",
        "" if row.peak_bytes is None else f"{row.peak_bytes / 1e6:,.0f} MB",
        row.note,
    ]


def print_table(rows):
    """Print the rows as Markdown, without the columns that none of them fills."""
    lines = []
    try:
        for row in rows:
            lines.append(_cells(row))
            if sys.stderr.isatty():
                print(f"{row.call}: {_duration(row.seconds)}", file=sys.stderr)
    finally:  # what was measured before a failure is still worth having
        filled = [any(column) for column in zip(*lines, strict=True)]
        for cells in [_COLUMNS, _COLUMNS.values(), *lines] if lines else []:
            print("| " + " | ".join(itertools.compress(cells, filled)) + " |", flush=True)
