"""The steps behind the filters: weights for each window of bands."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.legendre import legder, legvander

from .. import _checks as check
from .._advice import transform
from .._engine.driver import Stage
from .._kernels.filters import TAPS_PER_PASS, blank_windows, convolve
from .._model.axis import Axis, runs
from .stages import WeightedBand, weighted_call
from .step import Effect, Plan, Step, step

_MOST_UNROLLED = 64  # groups of taps; longer tuples take minutes to compile
_MOST_WEIGHTS = 25_000_000


def _delta(value: Any) -> float | str:
    if isinstance(value, str):
        return check.choice("delta, unless a number,", value, "auto")
    if check.number("delta", value) == 0:
        raise ValueError("delta must not be 0; give the band spacing, 1 or 'auto'.")
    return float(value)


def _ordinal(number: int) -> str:
    return {1: "1st", 2: "2nd", 3: "3rd"}.get(number, f"{number}th")


def _even_step(positions: np.ndarray) -> float | None:
    steps = np.diff(positions)
    if len(steps) == 0:
        return 1.0
    return float(steps.mean()) if np.ptp(steps) < 1e-9 * abs(steps.mean()) else None


def _binomial_differences(order: int) -> np.ndarray:
    return np.array([(-1.0) ** (order - k) * math.comb(order, k) for k in range(order + 1)])


def _polynomial_weights(nodes: np.ndarray, at: np.ndarray, order: int, deriv: int) -> np.ndarray:
    """Weights (…, at, nodes) for a derivative of the least-squares polynomial through `nodes`."""
    middle = nodes.mean(axis=-1, keepdims=True)
    radius = np.abs(nodes - middle).max(axis=-1, keepdims=True)
    radius[radius == 0] = 1.0
    fit = np.linalg.pinv(legvander((nodes - middle) / radius, order))
    derivatives = legvander((at - middle) / radius, order - deriv) @ legder(
        np.eye(order + 1), deriv
    )
    return derivatives @ fit / radius[..., None] ** deriv


def _tap_groups(segments: np.ndarray, period: int) -> tuple[np.ndarray, Any]:
    """Cut segments, `period` bands apart, into groups of one size: their offsets and weights."""
    count, length = segments.shape
    size = min(length, TAPS_PER_PASS)
    starts = np.arange(0, length, size)
    # A segment's last group reaches back with zeros, since a band beyond it may be NaN.
    overlap = -length % size
    groups = np.insert(segments, np.full(overlap, starts[-1]), 0, axis=1).reshape(-1, size)
    starts[-1] -= overlap
    offsets = period * np.arange(count)[:, None] + starts
    return offsets.ravel(), groups if len(groups) > _MOST_UNROLLED else tuple(
        map(tuple, groups.tolist())
    )


class _Filter(Step):
    """A window that slides along each run of bands."""

    gaps: str

    @property
    @abstractmethod
    def _length(self) -> int: ...

    @abstractmethod
    def _weights(self, positions: np.ndarray) -> np.ndarray:
        """Weights for the run at `positions`: one row for all its windows, or a row for each."""

    @property
    def _label(self) -> int:
        """The band of the window that labels its result."""
        return (self._length - 1) // 2

    def _segments(self, weights: np.ndarray) -> tuple[np.ndarray, int]:
        """The weights as rows of adjacent bands, and the distance from one row to the next."""
        return weights[None], 0

    def _edges(self, positions: np.ndarray) -> list[WeightedBand]:
        """Results for the run's bands that label no whole window, counted from its start."""
        return []

    @property
    def _effect(self) -> Effect:
        return Effect.SMOOTHS if self._derivative_unit is None else Effect.RESHAPES

    @property
    def _derivative_unit(self) -> str | None:
        if not getattr(self, "deriv", 0):
            return None
        return "axis" if getattr(self, "delta", None) == "auto" else "band"

    @property
    def _is_trimmed_window(self) -> bool:
        return getattr(self, "edges", "trim") == "trim"

    @property
    def _caption(self) -> str | None:
        deriv = getattr(self, "deriv", 0)
        return f"{_ordinal(deriv)} derivative" if deriv else None

    def _plan(self, axis: Axis) -> Plan:
        try:
            return self._plan_runs(axis)
        except OverflowError:
            raise ValueError(f"The weights of {self!r} overflow; use a lower order.") from None

    def _check_size(self, bands: int) -> None:
        """Check that separate weights for so many bands would fit in memory."""
        if bands * self._length > _MOST_WEIGHTS:
            raise ValueError(
                f"{self!r} needs {bands * self._length:,} weights, and the limit is "
                f"{_MOST_WEIGHTS:,}. Use a shorter window, or first merge bands with "
                + transform("binning(size=4)")
                + "."
            )

    def _plan_runs(self, axis: Axis) -> Plan:
        stretches = runs(axis) if self.gaps == "split" else [(0, len(axis))]
        longest = max(stop - start for start, stop in stretches)
        if longest < self._length:
            between = " between gaps" if len(stretches) > 1 else ""
            way_out = " or pass gaps='ignore'" if len(stretches) > 1 else ""
            raise ValueError(
                f"{self!r} needs a window of {self._length} bands, but the spectra have only "
                f"{longest}{between}. Use a shorter window{way_out}."
            )
        labels: list[int] = []
        calls: list[tuple[Any, ...]] = []
        singles: list[WeightedBand] = []
        for start, stop in stretches:
            positions, first = axis.values[start:stop], len(labels)
            edges = self._edges(positions)
            singles += [(first + band, start + source, row) for band, source, row in edges]
            count = max(0, len(positions) - self._length + 1)
            labels += range(start, stop) if edges else range(start + self._label, stop)[:count]
            if count == 0:
                continue
            first += self._label if edges else 0
            weights = self._weights(positions)
            if weights.ndim == 2:
                singles += [(first + j, start + j, row) for j, row in enumerate(weights)]
            else:
                segments, period = self._segments(weights)
                starts, groups = _tap_groups(segments, period)
                calls.append((convolve, first, count, start + starts, groups))
                if segments.size < weights.size:  # a band of zero weight may still be missing
                    calls.append((blank_windows, first, count, start, self._length))
        if singles:
            calls.append(weighted_call(singles))
        bands = None if len(labels) == len(axis) else np.array(labels)
        return Plan((Stage(len(labels), *calls),), bands)


@step
class Movav(_Filter):
    name = "movav"
    window: int
    edges: str
    gaps: str

    def _checked(self) -> dict[str, Any]:
        return {
            "window": check.integer("window", self.window, 1),
            "edges": check.choice("edges", self.edges, "trim", "keep"),
            "gaps": check.choice("gaps", self.gaps, "split", "ignore"),
        }

    @property
    def _length(self) -> int:
        return self.window

    def _weights(self, positions: np.ndarray) -> np.ndarray:
        return np.full(self.window, 1 / self.window)

    def _edges(self, positions: np.ndarray) -> list[WeightedBand]:
        edges = []
        self._check_size(self.window if self.edges == "keep" else 0)
        for band in range(len(positions) if self.edges == "keep" else 0):
            start = max(0, band - self._label)
            size = min(len(positions), band - self._label + self.window) - start
            if size < self.window:
                edges.append((band, start, np.full(size, 1 / size)))
        return edges


@step
class Savgol(_Filter):
    name = "savgol"
    window: int
    polyorder: int
    deriv: int
    delta: float | str
    edges: str
    gaps: str

    def _checked(self) -> dict[str, Any]:
        window = check.integer("window", self.window, 1, odd=True)
        polyorder = check.integer("polyorder", self.polyorder, 0)
        deriv = check.integer("deriv", self.deriv, 0)
        if polyorder >= window:
            raise ValueError(
                f"polyorder={polyorder} must be below window={window}; lower it. The order is "
                "savgol(window, polyorder, deriv), the reverse of prospectr's."
            )
        if deriv > polyorder:
            raise ValueError(
                f"deriv={deriv} must not exceed polyorder={polyorder}, or the derivative is zero "
                "everywhere; raise polyorder."
            )
        return {
            "window": window,
            "polyorder": polyorder,
            "deriv": deriv,
            "delta": _delta(self.delta),
            "edges": check.choice("edges", self.edges, "trim", "keep"),
            "gaps": check.choice("gaps", self.gaps, "split", "ignore"),
        }

    @property
    def _length(self) -> int:
        return self.window

    def _windows(self, positions: np.ndarray) -> np.ndarray:
        """Positions of the bands of each window; a single row if all are spaced alike."""
        spacing = _even_step(positions) if isinstance(self.delta, str) else self.delta
        self._check_size((len(positions) if spacing is None else 1) * (self.polyorder + 1))
        if spacing is None:
            return sliding_window_view(positions, self.window)
        return spacing * np.arange(self.window)[None]

    def _weights(self, positions: np.ndarray) -> np.ndarray:
        nodes = self._windows(positions)
        weights = _polynomial_weights(nodes, nodes[:, [self._label]], self.polyorder, self.deriv)
        return weights[0, 0] if len(weights) == 1 else weights[:, 0]

    def _edges(self, positions: np.ndarray) -> list[WeightedBand]:
        last, half = len(positions) - self.window, self._label
        if self.edges == "trim" or last < 0:
            return []
        self._check_size(self.window)
        nodes = self._windows(positions)[[0, -1]]
        head, tail = _polynomial_weights(nodes, nodes, self.polyorder, self.deriv)
        return [(band, 0, head[band]) for band in range(half)] + [
            (last + band, last, tail[band]) for band in range(half + 1, self.window)
        ]


@step
class Gapder(_Filter):
    name = "gapder"
    deriv: int
    gap: int
    segment: int
    delta: float | str
    gaps: str

    def _checked(self) -> dict[str, Any]:
        return {
            "deriv": check.integer("deriv", self.deriv, 0),
            "gap": check.integer("gap", self.gap, 1, odd=True),
            "segment": check.integer("segment", self.segment, 1, odd=True),
            "delta": _delta(self.delta),
            "gaps": check.choice("gaps", self.gaps, "split", "ignore"),
        }

    @property
    def _length(self) -> int:
        return self.segment + self.deriv * (self.gap + self.segment)

    def _weights(self, positions: np.ndarray) -> np.ndarray:
        period, reach = self.gap + self.segment, self._length - 1
        segment_mean = (np.arange(period) < self.segment) / self.segment
        weights = np.kron(_binomial_differences(self.deriv), segment_mean)[: self._length]
        if self.deriv == 0:
            return weights
        spacing = _even_step(positions) if isinstance(self.delta, str) else self.delta
        if spacing is None:
            self._check_size(len(positions))
            mean_steps = (positions[reach:] - positions[:-reach]) / reach
            return (
                weights / (period * np.where(mean_steps, mean_steps, np.nan)[:, None]) ** self.deriv
            )
        return weights / (period * spacing) ** self.deriv

    def _segments(self, weights: np.ndarray) -> tuple[np.ndarray, int]:
        if self._length <= TAPS_PER_PASS or self.gap < self.segment:
            return super()._segments(weights)  # too few zeros to be worth skipping
        period = self.gap + self.segment
        return sliding_window_view(weights, self.segment)[::period], period


@step
class Diff(_Filter):
    name = "diff"
    order: int
    lag: int
    gaps: str

    def _checked(self) -> dict[str, Any]:
        return {
            "order": check.integer("order", self.order, 1),
            "lag": check.integer("lag", self.lag, 1),
            "gaps": check.choice("gaps", self.gaps, "split", "ignore"),
        }

    @property
    def _length(self) -> int:
        return self.order * self.lag + 1

    @property
    def _label(self) -> int:
        return self._length - 1

    def _segments(self, weights: np.ndarray) -> tuple[np.ndarray, int]:
        return (weights[:, None], self.lag) if self.lag > 1 else super()._segments(weights)

    def _weights(self, positions: np.ndarray) -> np.ndarray:
        return _binomial_differences(self.order)

    @property
    def _derivative_unit(self) -> str | None:
        return "band"

    @property
    def _caption(self) -> str:
        return f"{_ordinal(self.order)} difference"
