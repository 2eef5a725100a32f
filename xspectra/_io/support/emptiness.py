"""Warning that a lazy result has turned out to be missing everywhere.

A method can tell that of a result in memory. Of a lazy one, nobody knows until it is written.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._advice import python_only
from ..._checks import warn


def has_values(block: Any) -> bool:
    """Return whether a block holds anything but NaN."""
    return block.dtype.kind != "f" or not (np.isnan(block.flat[0]) and np.isnan(block).all())


def warn_of_empty(names: Sequence[str]) -> None:
    """Warn that these variables, if there are any, were written without a single value."""
    if names:
        warn(
            f"Every value of {', '.join(map(repr, names))} is missing in the file that was "
            "written. Either the input has no data, or it lacks a band that the result needs."
            + python_only(" To be told which, run the same on a small part after .compute().")
        )
