"""What every transform is made of: a step, its plan for one axis, and the methods' hook."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar, dataclass_transform

import numpy as np
import xarray as xr

from .._engine.driver import Stage
from .._engine.moments import Moments
from .._model.axis import Axis
from .._model.packing import RANGE_ATTRS

Result = TypeVar("Result")

STEP_TYPES: dict[str, type["Step"]] = {}

QUANTITY_ATTRS = (*RANGE_ATTRS, "units", "standard_name")


@dataclass(frozen=True)
class Plan:
    """A step worked out for one axis.

    `bands` is the input band that labels each output band; None, with no new `axis`, keeps
    all labels. A new `axis` without `bands` has nothing in common with the old one.
    """

    stages: tuple[Stage, ...]
    bands: np.ndarray | None = None
    axis: Axis | None = None
    new_coords: Mapping[str, np.ndarray] = field(default_factory=dict)
    stale_coords: tuple[str, ...] = ()
    warning: str | None = None


class Spectra(Protocol):
    """What a step may learn from the spectra that reach it."""

    @property
    def axis(self) -> Axis: ...

    @property
    def attrs(self) -> Mapping[Any, Any]: ...

    def coordinate(self, name: str) -> xr.Variable | None: ...

    def moments(self) -> Moments: ...


@dataclass(frozen=True, eq=False, repr=False)
class Step(ABC):
    """One transform with its settings and, once fitted, what it learned from the data."""

    name: ClassVar[str]

    _axis: Axis | None = field(default=None, kw_only=True)
    # Fields that fitting filled in, as against those the user gave; a new fit clears them.
    _learned: tuple[str, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        for name, value in self._checked().items():
            object.__setattr__(self, name, value)

    def _checked(self) -> dict[str, Any]:
        """Validate the fields and return them in canonical form."""
        return {}

    def _learn(self, spectra: Spectra) -> dict[str, Any]:
        """Values for the fields that are still open."""
        return {}

    def _matched(self, axis: Axis) -> dict[str, Any]:
        """New values for the fields that were given on an axis of their own."""
        return {}

    @abstractmethod
    def _plan(self, axis: Axis) -> Plan: ...

    def _variants(self, spectra: Spectra) -> list["Variant"]:
        """What to run, if that depends on what the spectra say of themselves.

        All variants must leave the same bands.
        """
        return [(None, self)]

    def _sample_coords(self, spectra: Spectra) -> dict[str, xr.Variable]:
        """New values for the coordinates of the samples that this step makes untrue."""
        return {}

    def _stale_attrs(self, attrs: Mapping[Any, Any]) -> tuple[str, ...]:
        """The attributes that this step makes untrue."""
        return QUANTITY_ATTRS

    def _fitted(self, spectra: Spectra) -> Self:
        learned = self._learn(spectra)
        if not learned and self._axis == spectra.axis:
            return self
        changes = self._matched(spectra.axis) | learned
        return replace(self, _axis=spectra.axis, _learned=(*self._learned, *learned), **changes)

    def _unlearned(self) -> Self:
        cleared: dict[str, Any] = dict.fromkeys(self._learned)
        return replace(self, _learned=(), **cleared)

    def _values(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        return (type(self), *map(_hashable, self._values().values()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Step) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def _brief(self) -> str:
        """The name, and those settings that differ from the method's defaults."""
        method = next(
            vars(kind)[self.name] for kind in Methods.__subclasses__() if self.name in vars(kind)
        )
        settings = []
        for name, parameter in inspect.signature(method).parameters.items():
            value = getattr(self, name, None)
            if name in self._learned or not isinstance(value, str | int | float | tuple):
                continue
            if _hashable(value) != _hashable(parameter.default) and value != ():
                value = (
                    str(value)[1:-1].rstrip(",")
                    if parameter.kind is parameter.VAR_POSITIONAL
                    else repr(value)
                )
                settings.append(
                    value if parameter.default is parameter.empty else f"{name}={value}"
                )
        return f"{self.name}({', '.join(settings)})"

    def __repr__(self) -> str:
        settings = [
            f"{name}=<{' x '.join(map(str, value.shape))} values>"
            if isinstance(value, np.ndarray)
            else f"{name}={value!r}"
            for name, value in self._values().items()
            if value is not None and not name.startswith("_")
        ]
        return f"{self.name}({', '.join(settings)})"


# A mask of the samples (None for all), and the step that is planned for them.
Variant = tuple[xr.Variable | None, Step]


@lru_cache(maxsize=64)
def planned(step: Step, axis: Axis) -> Plan:
    return step._plan(axis)


StepType = TypeVar("StepType", bound=type[Step])


@dataclass_transform(frozen_default=True, eq_default=False)
def step(cls: StepType) -> StepType:
    """Make `cls` a frozen dataclass, which saved recipes find by its `name`."""
    STEP_TYPES[cls.name] = dataclass(frozen=True, eq=False, repr=False)(cls)
    return cls


def _hashable(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    return "nan" if value != value else value


class Methods(ABC, Generic[Result]):
    """Base of each family's methods."""

    @abstractmethod
    def _then(self, step: Step, dim: Hashable | None) -> Result:
        """Do with the step what this object does: run it, or record it."""
