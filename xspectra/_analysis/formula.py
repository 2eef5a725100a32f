"""Arithmetic on bands, such as ``(R860 - R660) / (R860 + R660)``.

Python's parser turns the text into a tree, and only the nodes listed here are accepted. Nothing is
ever passed to ``eval``.
"""

import ast
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {"log": np.log, "sqrt": np.sqrt, "abs": np.abs}
# R531.5 is no Python name, so it is parsed as R531_5.
_DECIMAL_BAND = re.compile(r"\b([Rr]\d+)\.(\d+)\b")
_BAND = re.compile(r"[Rr](\d+(_\d+)?)")
_LONGEST = 1000  # characters, which keeps the tree shallow enough to walk
_GRAMMAR = "A formula may hold bands such as R860, numbers, + - * / **, log, sqrt and abs."


class Formula:
    """A parsed formula.

    Attributes
    ----------
    text : str
        The formula as it was given.
    positions : list of float
        The wavelengths that it names, in nm, in the order of their first use.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        self.positions: list[float] = []
        # The steps in postfix order: a band's position, a number, or a function of earlier results.
        self._steps: list[tuple[str, Any]] = []
        if len(text) > _LONGEST:
            raise ValueError(f"A formula may have {_LONGEST} characters, got {len(text):,}.")
        source = _DECIMAL_BAND.sub(r"\1_\2", " ".join(text.replace("−", "-").split()))
        try:
            self._add(ast.parse(source, mode="eval").body)
        except (SyntaxError, RecursionError):
            raise ValueError(
                f"Cannot read the formula {text!r}; check its brackets and operators. {_GRAMMAR}"
            ) from None
        if not self.positions:
            raise ValueError(f"The formula {text!r} names no band. {_GRAMMAR}")

    def _add(self, node: ast.expr) -> None:
        """Append the steps that compute a node, or refuse it."""
        match node:
            case ast.Name(id=name) if band := _BAND.fullmatch(name):
                position = float(band[1].replace("_", "."))
                self._steps.append(("band", position))
                if position not in self.positions:
                    self.positions.append(position)
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                self._steps.append(("number", float(str(value))))  # a huge integer becomes inf
            case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
                self._add(left)
                self._add(right)
                self._steps.append(("function", _OPERATORS[type(operator)]))
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
                self._add(operand)
                self._steps.append(("function", _OPERATORS[type(sign)]))
            case ast.Call(func=ast.Name(id=name), args=[operand], keywords=[]) if (
                name in _FUNCTIONS
            ):
                self._add(operand)
                self._steps.append(("function", _FUNCTIONS[name]))
            case _:
                raise ValueError(
                    f"The formula {self.text!r} holds {ast.unparse(node)!r}, which is not "
                    f"understood. {_GRAMMAR}"
                )

    def __call__(self, bands: Mapping[float, np.ndarray]) -> np.ndarray:
        """Evaluate the formula. It is NaN wherever a band or any partial result is not finite."""
        results: list[Any] = []
        is_defined: Any = True
        with np.errstate(all="ignore"):
            for kind, item in self._steps:
                if kind == "function":
                    operands = results[-item.nin :]
                    results[-item.nin :] = [item(*operands)]
                    # These two can hide a missing value: 1 / inf is 0, and NaN ** 0 is 1.
                    for operand in {np.divide: operands[1:], np.power: operands}.get(item, ()):
                        is_defined = is_defined & np.isfinite(operand)
                else:
                    results.append(bands[item] if kind == "band" else item)
        return np.where(is_defined & np.isfinite(results[0]), results[0], np.nan)
