"""The arrays and texts in a workspace, each under the name that MATLAB reaches it by."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...support.instruments.binary import plain_text

_NUMBER_TEXT = re.compile(r"(\d+(?:\.\d*)?(?:[eE][-+]?\d+)?) ?([^\d\s][^\s]{0,5})?", re.ASCII)


@dataclass
class Mode:
    """What a DataSet object says of its rows, or of its columns."""

    labels: np.ndarray | None = None
    scale: np.ndarray | None = None
    scale_name: str = ""
    included: np.ndarray | None = None  # a mask, if any is left out


@dataclass(eq=False)
class Variable:
    path: str
    values: np.ndarray  # real numbers, or one row of texts
    modes: list[Mode] = field(default_factory=list)  # only of a DataSet

    @property
    def parent(self) -> str:
        return self.path.rpartition(".")[0]

    @property
    def short_name(self) -> str:
        return self.path.rpartition(".")[2]

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind == "U"


def variables_in(value: Any, path: str = "") -> Iterator[Variable]:
    if isinstance(value, dict):
        data: Any = value.get("data")
        if {"axisscale", "label"} <= value.keys() and _is_real(data) and data.ndim <= 2:
            yield _data_set(value, path)
        else:
            for key, item in value.items():
                yield from variables_in(item, f"{path}.{key}" if path else key)
    elif (texts := _texts(value)) is not None:
        yield Variable(path, texts)
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from variables_in(item, f"{path}{{{number}}}")
    elif _is_real(value):
        yield Variable(path, value)


def as_numbers(values: np.ndarray) -> tuple[np.ndarray, str] | None:
    """A vector of numbers, or of texts such as "1100" or "1100 nm", and the unit they state."""
    if values.dtype.kind != "U":
        with np.errstate(invalid="ignore"):
            return values.astype(np.float64), ""
    found = [match for text in values.tolist() if (match := _NUMBER_TEXT.fullmatch(text))]
    if len(found) < len(values):
        return None
    return np.array([float(match[1]) for match in found]), found[0][2] or ""


def _is_real(value: Any) -> Any:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.size > 1


def _texts(value: Any) -> np.ndarray | None:
    """The rows of a text matrix or a cell of texts, without their padding."""
    if not isinstance(value, list) or not any(isinstance(item, str) for item in value):
        return None
    is_blank = [item is None or (isinstance(item, np.ndarray) and not item.size) for item in value]
    if not all(blank or isinstance(item, str) for item, blank in zip(value, is_blank, strict=True)):
        return None
    texts = (item if isinstance(item, str) else "" for item in value)
    return np.array([plain_text(text.strip("\0").encode(errors="replace")) for text in texts])


def _data_set(fields: dict[str, Any], path: str) -> Variable:
    """Its cells have a row per mode, and in two columns the values and their name."""

    def cell(key: str, at: int) -> Any:
        items = fields.get(key)
        return items[at] if isinstance(items, list) and at < len(items) else None

    data, modes = np.atleast_2d(fields["data"]), []
    for at, size in enumerate(data.shape):
        labels, scale, name = cell("label", at), cell("axisscale", at), cell("axisscale", at + 2)
        texts = _texts([labels] if isinstance(labels, str) else labels)
        mode = Mode(scale_name=name if isinstance(name, str) else "")
        mode.labels = texts if texts is not None and len(texts) == size else None
        mode.scale = scale if _is_real(scale) and scale.shape == (size,) else None
        included = cell("include" if "include" in fields else "includ", at)
        if np.asarray(included, object).size and isinstance(included, np.ndarray | int | float):
            mask = np.isin(np.arange(1, size + 1), included)
            mode.included = None if mask.all() else mask
        modes.append(mode)
    return Variable(path, data, modes)
