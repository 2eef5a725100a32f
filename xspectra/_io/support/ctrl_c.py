"""Putting off Ctrl-C while it would leave a lock held or a file open."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any


@contextlib.contextmanager
def ctrl_c_put_off() -> Iterator[Callable[[], None]]:
    """Put off Ctrl-C until the given function is called, or the block ends.

    Within Python's queues and futures, Ctrl-C can leave a lock held, and the next thread that needs
    it would wait for good. Just after a file is opened, it can lose the handle before anything
    is ready to close it. A second Ctrl-C takes effect at once.
    """
    # Only the main thread is ever interrupted.
    is_main = threading.current_thread() is threading.main_thread()
    handler = signal.getsignal(signal.SIGINT) if is_main else None
    if not callable(handler):
        yield lambda: None
        return
    waiting: list[tuple[Any, ...]] = []

    def note(*arguments: Any) -> None:
        signal.signal(signal.SIGINT, handler)
        waiting.append(arguments)

    def check() -> None:
        if waiting:
            handler(*waiting.pop())

    try:
        signal.signal(signal.SIGINT, note)
        yield check
    finally:
        signal.signal(signal.SIGINT, handler)
        check()
