"""A progress line for long work, shown only in a terminal or a notebook."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from .threads import in_worker_thread

_QUIET_SECONDS = 2.0
_REFRESH_SECONDS = 0.2
_BAR_WIDTH = 24


def _watched() -> bool:
    """Return whether a person is likely to see the output, in a notebook or a terminal."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextlib.contextmanager
def progress(label: str) -> Iterator[Callable[[float, float], None]]:
    """Give a function to call with (done, total); it draws once the work has proved long."""
    started = time.monotonic()
    may_draw = _watched() and not in_worker_thread()
    next_draw = started + _QUIET_SECONDS if may_draw else float("inf")
    drawn = False

    def draw(share: float) -> None:
        bar = ("#" * round(share * _BAR_WIDTH)).ljust(_BAR_WIDTH)
        sys.stderr.write(f"\r{label} [{bar}] {share:4.0%} {time.monotonic() - started:.0f} s")
        sys.stderr.flush()

    def report(done: float, total: float) -> None:
        nonlocal next_draw, drawn
        if time.monotonic() >= next_draw:
            next_draw, drawn = time.monotonic() + _REFRESH_SECONDS, True
            draw(min(1.0, done / max(total, 1)))

    try:
        yield report
        if drawn:
            draw(1.0)
    finally:
        if drawn:
            sys.stderr.write("\n")


@contextlib.contextmanager
def dask_progress(label: str) -> Iterator[None]:
    """Show progress of computations on dask's local schedulers; a cluster has its dashboard."""
    if not _watched():
        yield
        return
    from dask.callbacks import Callback

    with progress(label) as report:

        def after_task(key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
            done = len(state["finished"])
            report(done, done + sum(len(state[kind]) for kind in ("ready", "waiting", "running")))

        with Callback(posttask=after_task):
            yield
