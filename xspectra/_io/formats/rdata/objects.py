"""R's parsed objects as plain values.

The rdata package's own conversion loses a character matrix's shape, and all but one of the items
that share a name.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass
class Array:
    """A vector or matrix in a type that netCDF stores, with the names along each dimension."""

    values: np.ndarray
    names: list[np.ndarray | None]

    def is_numeric(self, ndim: int) -> bool:
        return self.values.ndim == ndim and self.values.dtype.kind in "fi" and self.values.size > 0


@dataclass
class Items:
    """A list, a workspace, an S4 object's slots, or a data frame. Names may repeat or be empty."""

    pairs: list[tuple[str, Any]]
    is_frame: bool = False
    row_names: np.ndarray | None = None


def converted(node: Any, encoding: str) -> Array | Items | None:
    """None stands for whatever holds no data, such as a function."""
    node = node.referenced_object or node
    kind = node.info.type.name
    if kind == "LIST":
        return Items(_pairs(node, encoding))
    if kind not in ("LGL", "INT", "REAL", "STR", "VEC", "S4"):
        return None
    attrs = dict(_pairs(node.attributes, encoding)) if node.attributes else {}
    if kind == "S4":
        return Items(list(attrs.items()))
    names, classes = _values(attrs.get("names")), _texts(attrs.get("class"))
    if kind == "VEC":
        items = [converted(item, encoding) for item in node.value]
        keys = [""] * len(items) if names is None else names.tolist()
        pairs = list(zip(keys, items, strict=True))
        return Items(pairs, "data.frame" in classes, _values(attrs.get("row.names")))
    if kind == "STR":
        values = np.array([_text(item, encoding) for item in node.value], dtype=str)
    else:
        values = _classed(_unmasked(node.value), classes, attrs)
    if (shape := _values(attrs.get("dim"))) is None:
        return Array(values, [names])
    dimnames = [_values(item) for _, item in attrs["dimnames"].pairs] if "dimnames" in attrs else []
    values = values.reshape(shape, order="F")
    for labels, size in zip(dimnames, values.shape, strict=bool(dimnames)):
        if labels is not None and len(labels) != size:
            raise ValueError(f"{len(labels)} names for a dimension of {size}")
    return Array(values, dimnames or [None] * values.ndim)


def _pairs(node: Any, encoding: str) -> list[tuple[str, Any]]:
    pairs = []
    while node.info.type.name == "LIST":
        item, rest = node.value
        key = _text((node.tag.referenced_object or node.tag).value, encoding) if node.tag else ""
        pairs.append((key, converted(item, encoding)))
        node = rest
    return pairs


def _text(node: Any, encoding: str) -> str:
    """NA is empty. A string's flags may say that it is Latin-1 or UTF-8."""
    raw, flags = node.value or b"", node.info.gp
    try:
        return str(raw.decode("cp1252" if flags & 4 else "utf-8" if flags & 8 else encoding))
    except (UnicodeError, LookupError):
        return str(raw.decode("cp1252", "replace"))


def _values(item: Any) -> np.ndarray | None:
    return item.values if isinstance(item, Array) else None


def _texts(item: Any) -> list[str]:
    return item.values.tolist() if isinstance(item, Array) else []


def _unmasked(vector: np.ndarray) -> np.ndarray:
    if np.ma.is_masked(vector):
        return np.ma.filled(vector.astype(np.float64), np.nan)
    values = np.asarray(vector)
    # R's NA is a signalling NaN.
    return np.where(np.isnan(values), np.nan, values) if values.dtype.kind == "f" else values


def _classed(values: np.ndarray, classes: list[str], attrs: dict[str, Any]) -> np.ndarray:
    """Factors as text, and dates as times."""
    if "factor" in classes:
        return np.array(["", *_texts(attrs["levels"])])[np.nan_to_num(values).astype(int)]
    if "Date" not in classes and "POSIXct" not in classes:
        return values
    seconds = values * (86_400.0 if "Date" in classes else 1.0)
    micro = np.where(np.abs(seconds) < 9e9, np.round(seconds * 1e6), np.nan)
    return micro.astype("M8[us]").astype("M8[ns]")
