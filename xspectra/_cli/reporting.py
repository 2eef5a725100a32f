"""Errors and warnings as plain messages, with no traceback."""

import functools
import io
import os
import sys
import warnings
from collections.abc import Callable

_EXPECTED = (ValueError, TypeError, OSError, ImportError)
_INTERRUPTED = 130


class UsageError(ValueError):
    """A fault in the command line itself, already worded for it."""


def reported(run: Callable[[], None], reword: Callable[[str], str] = str) -> int:
    """Run a command, and return its exit status. `reword` chooses the wording of each message."""
    for stream in (sys.stdout, sys.stderr):
        # Redirected on Windows, a stream is in a code page that lacks ² and most names' letters.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Several steps can give the same warning, which is told only once.
    tell_once = functools.cache(lambda message: _tell("warning", reword(message)))
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell_once(str(message))
            run()
            sys.stdout.flush()
    except BrokenPipeError:  # as under `head`; Python would complain again on leaving
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        _tell("error", "Interrupted.")
        return _INTERRUPTED
    except UsageError as error:
        _tell("error", str(error))
        return 2
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        _tell("error", reword(_message(error)))
        return 1
    return 0


def _message(error: Exception) -> str:
    text = str(error)
    if isinstance(error, OSError) and error.strerror and error.filename:
        text = f"{error.filename}: {error.strerror.rstrip('.')}."
    elif isinstance(error, MemoryError):
        text = f"There is not enough memory for this. {text}"
    elif not isinstance(error, _EXPECTED):
        text = (
            f"Unexpected {type(error).__name__}: {text}. "
            "To see where, put 'python -X dev -m' before the command."
        )
    for note in getattr(error, "__notes__", ()):
        text = text + " " + note
    return text


def _tell(kind: str, text: str) -> None:
    print(f"{kind}: {' '.join(text.split())}", file=sys.stderr, flush=True)
