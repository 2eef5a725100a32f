"""A compiled parser for the usual large table: decimals of up to 15 digits."""

from collections.abc import Sequence

import numpy as np

from ...._kernels.jit import strict_kernel
from .grid import JOINT

# Up to here the digits and the power of ten are exact, so one operation rounds correctly.
_MOST_DIGITS = 15
_POWERS = np.array([float(10**power) for power in range(23)])
_JOINT, _PLUS, _MINUS, _ZERO, _NINE, _E, _CAPITAL_E = map(ord, f"{JOINT}+-09eE")


def parse_short_numbers(rows: Sequence[str], decimal: str, out: np.ndarray) -> bool:
    """Fill the contiguous `out` from rows of such numbers or empty cells; False if they are not."""
    text = np.frombuffer(JOINT.join([*rows, ""]).encode(), np.uint8)
    return _parse(text, ord(decimal), out.reshape(-1))


@strict_kernel
def _digits(text: np.ndarray, at: int, whole: int) -> tuple[int, int]:
    """Append the digits from `at` on to `whole`; also gives the position after them."""
    while _ZERO <= text[at] <= _NINE:
        whole = 10 * whole + (int(text[at]) - _ZERO)
        at += 1
    return at, whole


@strict_kernel
def _parse(text: np.ndarray, mark: int, out: np.ndarray) -> bool:
    """`text` has a joint after every cell, so that no scan runs past its end."""
    at = 0
    for cell in range(len(out)):
        if at == len(text):
            return False
        if text[at] == _JOINT:
            out[cell] = np.nan
            at += 1
            continue
        sign = -1.0 if text[at] == _MINUS else 1.0
        start = at + (sign < 0)
        at, whole = _digits(text, start, 0)
        count, power = at - start, 0
        if text[at] == mark:
            start = at + 1
            at, whole = _digits(text, start, whole)
            count, power = count + at - start, start - at
        if text[at] == _E or text[at] == _CAPITAL_E:
            is_negative = text[at + 1] == _MINUS
            start = at + 1 + (is_negative or text[at + 1] == _PLUS)
            at, exponent = _digits(text, start, 0)
            if not 0 < at - start <= 3:
                return False
            power += -exponent if is_negative else exponent
        if text[at] != _JOINT or not 0 < count <= _MOST_DIGITS or abs(power) >= len(_POWERS):
            return False
        out[cell] = sign * (whole / _POWERS[-power] if power < 0 else whole * _POWERS[power])
        at += 1
    return at == len(text)
