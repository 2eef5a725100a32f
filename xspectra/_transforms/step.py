"""What every transform is made of: a step, its plan for one axis, and the methods' hook."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum, auto
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar, dataclass_transform

import numpy as np
import xarray as xr

from .._engine.driver import Stage
from .._engine.moments import Moments
from .._model.axis import Axis
from .._model.packing import RANGE_ATTRS
from .._model.stated import StatedFacts

Result = TypeVar("Result")

STEP_TYPES: dict[str, type["Step"]] = {}

QUANTITY_ATTRS = (*RANGE_ATTRS, "units", "standard_name")


class Effect(Enum):
    """What a step does to the values, which decides whether two sets of spectra compare."""

    MOVES_BANDS = auto()  # It only chooses or moves bands, as crop and resample do.
    CORRECTS = auto()  # It removes a fault of the instrument, such as a spike.
    SMOOTHS = auto()  # It averages neighbouring bands, and keeps the quantity.
    CONVERTS = auto()  # It turns one measured quantity into another.
    RESHAPES = auto()  # The result is no measured quantity, as after SNV or a derivative.


@dataclass(frozen=True)
class Plan:
    """A step worked out for one axis.

    Attributes
    ----------
    stages : tuple of Stage
        The kernel calls that compute the result.
    bands : ndarray, optional
        The input band that labels each output band. With neither `bands` nor `axis`, all labels
        stay as they are.
    axis : Axis, optional
        The new axis. Without `bands`, it has nothing in common with the old one.
    new_coords, stale_coords
        The band coordinates that the step adds, and those that it makes untrue.
    warning : str, optional
        What to tell the user each time that the plan is run.
    empty_bands : ndarray, optional
        The output bands that are missing whatever the input holds.
    """

    stages: tuple[Stage, ...]
    bands: np.ndarray | None = None
    axis: Axis | None = None
    new_coords: Mapping[str, np.ndarray] = field(default_factory=dict)
    stale_coords: tuple[str, ...] = ()
    warning: str | None = None
    empty_bands: np.ndarray | None = None

    def result_axis(self, source: Axis) -> Axis:
        """Return the axis of the result, given the axis that the plan was made for."""
        return self.axis or (source if self.bands is None else source._take(self.bands))


class Spectra(Protocol):
    """What a step may learn from the spectra that reach it."""

    @property
    def axis(self) -> Axis: ...

    @property
    def attrs(self) -> Mapping[Any, Any]: ...

    def coordinate(self, name: str) -> xr.Variable | None: ...

    def moments(self) -> Moments: ...

    def with_reference(self, y: Any) -> tuple[np.ndarray, Any]: ...


@dataclass(frozen=True, eq=False, repr=False)
class Step(ABC):
    """One transform with its settings and, once fitted, what it learned from the data."""

    name: ClassVar[str]

    # The axis that the step was fitted on.
    _axis: Axis | None = field(default=None, kw_only=True)
    # The fields that fitting filled in, as against those the user gave. A new fit clears them.
    _learned: tuple[str, ...] = field(default=(), kw_only=True)

    # The next three fields are notes on the step's input, and take no part in comparing steps.
    # The unit of the input when the step ran: empty if none was stated, None if it is unknown.
    _input_units: str | None = field(default=None, kw_only=True, compare=False)
    # The bands that the input lacked, if the step uses the whole spectrum.
    _lacking: tuple[int, ...] = field(default=(), kw_only=True, compare=False)
    # The arguments that were spectra, by name. They are compared with the input when the step
    # runs, and are not saved.
    _arguments: tuple[tuple[str, StatedFacts], ...] = field(default=(), kw_only=True, compare=False)

    def __post_init__(self) -> None:
        for name, value in self._checked().items():
            object.__setattr__(self, name, value)

    # What a step declares about itself. No other module keeps lists of step names.

    @property
    def _effect(self) -> Effect:
        """What the step does to the values."""
        return Effect.RESHAPES

    # The result in each band depends on all the bands that the spectrum has, as for SNV.
    _uses_whole_spectrum: ClassVar[bool] = False
    # It estimates values between the bands, and so also inside gaps of the axis.
    _interpolates: ClassVar[bool] = False
    # It learns from the reference values too.
    _learns_from_y: ClassVar[bool] = False
    # It makes the spectra look like those of another instrument.
    _standardises_instrument: ClassVar[bool] = False
    # The quantity that a converting step leads to.
    _converts_to: ClassVar[str | None] = None

    @property
    def _learns_statistic(self) -> bool:
        """Whether it learns from all the spectra, and so must be fitted again in each fold."""
        return False

    @property
    def _removes_scale(self) -> bool:
        """Whether spectra in percent give the same result as fractions do."""
        return False

    @property
    def _keeps_absorptions(self) -> bool:
        """Whether a reshaping step leaves the depth of dips, as a share of the continuum."""
        return False

    @property
    def _is_trimmed_window(self) -> bool:
        """Whether each result depends on its own window alone, wherever the spectrum ends."""
        return False

    @property
    def _derivative_unit(self) -> str | None:
        """Whether a derivative is per "band" or per unit of the "axis"; None for other steps."""
        return None

    @property
    def _imitates(self) -> StatedFacts | None:
        """The spectra that the result is made to look like, if there are any."""
        return None

    @property
    def _caption(self) -> str | None:
        """What a plot's label says of the step; None if it adds nothing to the quantity's name.

        By default a reshaping step is shown as an acronym, such as "SNV".
        """
        return self.name.upper() if self._effect is Effect.RESHAPES else None

    # How a step is fitted and planned.

    def _checked(self) -> dict[str, Any]:
        """Validate the fields, and return them in their standard form."""
        return {}

    def _learn(self, spectra: Spectra) -> dict[str, Any]:
        """Return values for the fields that are still open."""
        return {}

    def _matched(self, axis: Axis) -> dict[str, Any]:
        """Return new values for the fields that were given on an axis of their own."""
        return {}

    @abstractmethod
    def _plan(self, axis: Axis) -> Plan:
        """Work out the kernel calls and the new labels for spectra on this axis."""

    def _variants(self, spectra: Spectra) -> list["Variant"]:
        """Return the steps to run, if they depend on the metadata of the spectra.

        All variants must leave the same bands.
        """
        return [(None, self)]

    def _sample_coords(self, spectra: Spectra) -> dict[str, xr.Variable]:
        """Return new values for the coordinates of the samples that this step makes untrue."""
        return {}

    def _stale_attrs(self, attrs: Mapping[Any, Any]) -> tuple[str, ...]:
        """Return the attributes that this step makes untrue."""
        keeps_quantity = self._effect not in (Effect.CONVERTS, Effect.RESHAPES)
        return RANGE_ATTRS if keeps_quantity else QUANTITY_ATTRS

    def _fitted(self, spectra: Spectra) -> Self:
        """Return the step with its statistics learned, tied to the axis of the spectra."""
        learned = self._learn(spectra)
        if not learned and self._axis == spectra.axis:
            return self
        changes = self._matched(spectra.axis) | learned
        return replace(self, _axis=spectra.axis, _learned=(*self._learned, *learned), **changes)

    def _unlearned(self) -> Self:
        """Return the step without the statistics that it has learned."""
        cleared: dict[str, Any] = dict.fromkeys(self._learned)
        return replace(self, _learned=(), **cleared)

    def _with_notes(self, **notes: Any) -> Self:
        """Return the same step with other notes on its input. Its fields are not checked again."""
        noted = object.__new__(type(self))
        vars(noted).update(vars(self), **notes)
        return noted

    # How a step is compared and shown.

    def _values(self) -> dict[str, Any]:
        """Return the fields that define the step, without the notes on its input."""
        return {item.name: getattr(self, item.name) for item in fields(self) if item.compare}

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        return (type(self), *map(_hashable, self._values().values()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Step) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def _brief(self) -> str:
        """Write the step as its call, with the settings that differ from the defaults."""
        family = next(kind for kind in Methods.__subclasses__() if self.name in vars(kind))
        settings = []
        for name, parameter in inspect.signature(vars(family)[self.name]).parameters.items():
            value = getattr(self, name, None)
            is_setting = name not in self._learned and isinstance(value, str | int | float | tuple)
            if not is_setting or value == () or _hashable(value) == _hashable(parameter.default):
                continue
            if parameter.kind is parameter.VAR_POSITIONAL:
                settings.append(str(value)[1:-1].rstrip(","))
            elif parameter.default is parameter.empty:
                settings.append(repr(value))
            else:
                settings.append(f"{name}={value!r}")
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
    """Return the step's plan for the axis. Recent plans are kept, since some take long to make."""
    return step._plan(axis)


def one_line(steps: Any) -> str:
    """Write a sequence of steps on one line, as messages and tables show it."""
    return " → ".join(step._brief() for step in steps) or "no steps"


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
    """The base class of each family's methods."""

    @abstractmethod
    def _then(self, step: Step, dim: Hashable | None) -> Result:
        """Run the step, or append it to a recipe, depending on what this object is."""
