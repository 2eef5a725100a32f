"""The `kernel` decorator: numba, imported and compiled on first use and cached on disk."""

import contextlib
import functools
import gc
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._internals import NO_C_ENTRY, NO_PYTHON_ENTRY, replace_cache_files
from .cache import SignatureFiles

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
            **NO_C_ENTRY,
        }
        self._has_run = False

    def __call__(self, *args: Any) -> Any:
        if self._has_run:
            return self._dispatcher(*args)
        self._has_run = True
        with _collector_paused():
            return self._dispatcher(*args)

    def __reduce__(self) -> str:
        # By name, so that a dask worker loads the cached machine code instead of compiling.
        return self._function.__qualname__

    @functools.cached_property
    def _dispatcher(self) -> Any:
        numba = _numba()
        try:
            dispatcher = numba.njit(cache=True, **self._options)(self._function)
        except RuntimeError:  # neither the install nor the home folder is writable
            return numba.njit(**self._options)(self._function)
        replace_cache_files(dispatcher, SignatureFiles)
        return dispatcher

    @functools.cached_property
    def callee(self) -> Any:
        """What numba sees when a kernel calls this one; the caller's cache holds the code."""
        return _numba().njit(forceinline=True, **self._options, **NO_PYTHON_ENTRY)(self._function)


@functools.cache
def _numba() -> Any:
    import numba
    from numba.extending import typeof_impl

    typeof_impl.register(Kernel)(lambda kernel, context: numba.typeof(kernel.callee))
    return numba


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


def fused_kernel(function: Callable[..., Any]) -> Kernel:
    """Compile `function` so that multiplications fuse with additions, but sums keep their order."""
    return Kernel(function, frozenset({"contract"}))
