"""From a raster file's stored numbers to values, block by block as they are read."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._model.values import FILL_MAGNITUDE, working_dtype


@dataclass(frozen=True, eq=False)
class Scaling:
    """(stored × gain + offset) / divisor, with NaN for the `fills` and in the `bad` bands.

    Each fill is a number, or an array with a number for each band.
    """

    fills: tuple[Any, ...] | None = None
    gain: np.ndarray | None = None
    offset: np.ndarray | None = None
    divisor: float | None = None
    bad: np.ndarray | None = None

    @classmethod
    def of(
        cls, fills: list[Any], gain: Any, offset: Any, divisor: float | None, good: Any
    ) -> "Scaling":
        """Return a Scaling that has None for each part that would change nothing."""
        return cls(
            tuple(fill for fill in fills if fill is not None) or None,
            None if gain is None or (gain == 1).all() else gain,
            None if offset is None or not offset.any() else offset,
            None if divisor == 1 else divisor,
            None if good is None or good.all() else ~good,
        )

    def result_dtype(self, stored: np.dtype) -> np.dtype:
        """Return the type of the values. Integers with nothing to apply stay as they are."""
        is_neutral = all(part is None for part in vars(self).values())
        return stored.newbyteorder("=") if is_neutral else working_dtype(stored)

    def apply(self, block: np.ndarray, bands: slice) -> np.ndarray:
        """Return the values of a block that has its bands last. The block may be overwritten."""
        values = block.astype(self.result_dtype(block.dtype), copy=False)
        for fill in self.fills or ():
            np.copyto(values, np.nan, where=block == (fill[bands] if np.ndim(fill) else fill))
        if block.dtype.kind == "f" and _has_huge(values):
            np.copyto(values, np.nan, where=np.abs(values) > FILL_MAGNITUDE)
        if self.gain is not None:
            values *= self.gain[bands]
        if self.offset is not None:
            values += self.offset[bands]
        if self.divisor is not None:
            values /= self.divisor
        if self.bad is not None:
            values[..., self.bad[bands]] = np.nan
        return values


def _has_huge(values: np.ndarray) -> bool:
    """Return whether any magnitude is a fill. This allocates nothing, as most have none."""
    highest, lowest = (end.reduce(values, axis=None, initial=0) for end in (np.fmax, np.fmin))
    return bool(highest > FILL_MAGNITUDE or lowest < -FILL_MAGNITUDE)


def fill_value(stated: float | None, stored: np.dtype) -> Any:
    """Return a no-data value as the stored type holds it, or None if none is to be masked."""
    if stated is None or stated != stated:
        return None
    if stored.kind != "f":
        return stated
    largest = float(np.finfo(stored).max)
    # The largest float is a usual choice, and is often printed with few digits.
    is_extreme = largest * 0.99999 < abs(stated) < np.inf
    return stored.type(np.sign(stated) * largest if is_extreme else stated)
