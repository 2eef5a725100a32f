"""The `kernel` decorator: numba, imported and compiled on first use and cached on disk."""

import contextlib
import functools
import gc
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

# Working arrays, which Python makes for a kernel: each kind of `np.zeros` is slow to compile.
Scratch = tuple[np.ndarray, ...]

# Full fastmath would assume that there is no NaN. These two flags only let sums vectorise.
_VECTORISE = frozenset({"reassoc", "contract"})


class Kernel:
    """A serial function that releases the GIL, callable from Python and from other kernels."""

    def __init__(self, function: Callable[..., Any], flags: frozenset[str]) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._options: dict[str, Any] = {
            "nogil": True,
            "error_model": "numpy",
            "fastmath": set(flags),
            "no_cfunc_wrapper": True,
        }

    def __call__(self, *args: Any) -> Any:
        return self._dispatcher(*args)

    def __reduce__(self) -> str:
        # By name, so that a dask worker loads the cached machine code instead of compiling.
        return self._function.__qualname__

    @functools.cached_property
    def _dispatcher(self) -> Any:
        import numba

        try:
            dispatcher = numba.njit(cache=True, **self._options)(self._function)
        except RuntimeError:  # neither the install nor the home folder is writable
            return numba.njit(**self._options)(self._function)
        if hasattr(dispatcher, "compile"):  # absent under NUMBA_DISABLE_JIT
            lock = _process_lock(self._function.__code__.co_filename)
            dispatcher.compile = lock(_collector_paused()(dispatcher.compile))
        return dispatcher

    @functools.cached_property
    def _numba_type_(self) -> Any:
        """What numba sees when a kernel calls this one; the caller's cache holds the code."""
        import numba

        # A callee needs no entry point for Python, and compiles faster without.
        options: dict[str, Any] = dict(self._options, no_cpython_wrapper=True)
        self._callee = numba.njit(forceinline=True, **options)(self._function)
        return numba.typeof(self._callee)


@contextlib.contextmanager
def _process_lock(path: str) -> Iterator[None]:
    """Let processes compile in turn: numba numbers its cache files without locking."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ImportError, OSError):  # Windows, some network file systems
            import fcntl

            fcntl.flock(stack.enter_context(open(path, "rb")), fcntl.LOCK_EX)
        yield


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Compiling makes so many objects that the collector would walk the whole heap repeatedly."""
    with contextlib.ExitStack() as stack:
        if gc.isenabled():
            stack.callback(gc.enable)
            gc.disable()
        yield


def kernel(function: Callable[..., Any]) -> Kernel:
    """Compile `function`, letting sums be reordered so that they vectorise."""
    return Kernel(function, _VECTORISE)


def strict_kernel(function: Callable[..., Any]) -> Kernel:
    """Compile `function` with its arithmetic exactly as written."""
    return Kernel(function, frozenset())
