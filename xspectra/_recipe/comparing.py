"""Whether the values of two inputs are comparable, judged by what each has been through."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._advice import Advice, joined, python_only
from .._checks import warn
from .._model.axis import Axis, in_units
from .._model.stated import StatedFacts, stated_facts
from .._model.units import convertible
from .._model.values import is_percent
from .._transforms.step import Effect, Step, one_line
from .serialise import from_json

# Steps on two instruments count as alike if their band spacings or ranges agree to this share.
_AXIS_TOLERANCE = 0.1
# Statistics of the same spectra that were summed in another order differ in the last digits.
_SUMMING_TOLERANCE = 1e-12
# These quantities, unlike a detector's counts, do not depend on the exposure.
_CALIBRATED = ("reflectance", "absorbance", "transmittance", "radiance")


@dataclass(frozen=True)
class Past:
    """What some spectra have been through, and what they state about their values.

    Attributes
    ----------
    steps : tuple of Step
        The recorded steps. After a transfer, they start with those of its target.
    facts : StatedFacts
        The unit, names and exposure.
    """

    steps: tuple[Step, ...]
    facts: StatedFacts

    @classmethod
    def of(cls, spectra: Any) -> "Past | None":
        """Return the past of a DataArray, or None for plain numbers, which state nothing."""
        facts = stated_facts(spectra)
        return None if facts is None else cls.from_facts(facts)

    @classmethod
    def from_facts(cls, facts: StatedFacts, steps: Sequence[Step] | None = None) -> "Past":
        """Return the past of spectra that went through `steps`, by default the recorded ones."""
        if steps is None:
            steps = from_json(facts.record) if facts.record else ()
        for number in reversed(range(len(steps))):
            if (target := steps[number]._imitates) is not None:
                # Transferred spectra are like the target's, whatever they went through before.
                earlier, later = cls.from_facts(target), tuple(steps[number + 1 :])
                units = facts.units if later else target.units
                if later:
                    later = (later[0]._with_notes(_input_units=target.units), *later[1:])
                return cls((*earlier.steps, *later), replace(target, units=units))
        return cls(tuple(steps), facts)

    @property
    def reshaping_steps(self) -> list[Step]:
        return [step for step in self.steps if step._effect is Effect.RESHAPES]

    @property
    def was_cropped(self) -> bool:
        """Whether the user has chosen the bands with a recorded step."""
        return any(step._effect is Effect.MOVES_BANDS for step in self.steps)

    @property
    def converted_to(self) -> str | None:
        """The quantity that the last converting step led to, if there was one."""
        return next((step._converts_to for step in self.steps[::-1] if step._converts_to), None)

    @property
    def in_percent(self) -> bool | None:
        """Whether the values scale as percent do. It is None if an old record does not say."""
        if self.facts.units:
            return is_percent({"units": self.facts.units})
        # A derivative drops the unit but keeps the scale, so go back to where the unit was known.
        for step in reversed(self.steps):
            if step._removes_scale:
                return False
            if step._input_units is None and step._effect is Effect.RESHAPES:
                return None
            if step._input_units:
                return is_percent({"units": step._input_units})
        return False

    @property
    def may_hold_counts(self) -> bool:
        """Whether the values may be a detector's counts, which grow with the exposure."""
        is_calibrated = any(quantity in self.facts.names for quantity in _CALIBRATED)
        has_other_unit = self.facts.units.lower() not in ("", "counts", "count", "dn")
        is_scaled_out = any(step._removes_scale for step in self.steps)
        return not (is_calibrated or has_other_unit or is_scaled_out)


def warn_if_not_comparable(
    spectra: Past | None,
    other: Past | None,
    name: str,
    *,
    mend: str | None = None,
    check_percent: bool = True,
    check_exposure: bool = False,
    trust_conversion: bool = False,
) -> None:
    """Warn once if the values of the spectra and of a second input differ in kind.

    Parameters
    ----------
    spectra, other : Past or None
        The two sides. Plain numbers are None, and are taken as they are.
    name : str
        What the message calls the second input.
    mend : str, optional
        The advice for different steps. By default it is to give both the same ones.
    check_percent : bool
        False if the caller puts percent and fractions on one scale itself.
    check_exposure : bool
        True if both sides hold counts, whether or not they say so.
    trust_conversion : bool
        True to accept a conversion, such as `to_absorbance`, if the other side names no quantity.
    """
    if spectra is None or other is None:
        return
    findings = []
    if _differ_in_shape(spectra, other) or differ_in_quantity(spectra, other, trust_conversion):
        findings.append(
            _steps_finding(spectra, other, name) + (mend or _mend(spectra, other, name))
        )
    elif check_percent and {spectra.in_percent, other.in_percent} == {True, False}:
        findings.append(_percent_finding(spectra, name))
    ours, theirs = spectra.facts.exposures, other.facts.exposures
    are_counts = check_exposure or (spectra.may_hold_counts and other.may_hold_counts)
    if are_counts and theirs and not set(ours) <= set(theirs):
        findings.append(_exposure_finding(ours, theirs, name))
    if findings:
        warn(joined(" ", findings))


def _differ_in_shape(first: Past, second: Past) -> bool:
    ours, theirs = first.reshaping_steps, second.reshaping_steps
    return len(ours) != len(theirs) or not all(map(_are_alike, ours, theirs))


def differ_in_quantity(first: Past, second: Past, trust_conversion: bool = False) -> bool:
    """Return whether one side may be absorbance while the other is reflectance."""
    if first.converted_to == second.converted_to:
        return False
    if first.converted_to and second.converted_to:
        return True
    converted, plain = (first, second) if first.converted_to else (second, first)
    quantity = str(converted.converted_to)
    # An array keeps its name through a conversion, so a name that both have proves nothing.
    if quantity in plain.facts.names and quantity not in converted.facts.names:
        return False
    names_a_quantity = any(word in plain.facts.names for word in ("absorbance", "reflectance"))
    return names_a_quantity or not trust_conversion


def _are_alike(step: Step, other: Step) -> bool:
    """Return whether two steps do the same, though perhaps on the bands of two instruments."""
    if step.name != other.name or not have_same_fields(step, other, statistics=True):
        return False
    ours, theirs = step._axis, other._axis
    if ours is None or theirs is None or ours == theirs:
        return True
    if ours.names or theirs.names:  # Named bands have no spacing or range to compare.
        return True
    if step._derivative_unit == "axis":
        return ours.units == theirs.units or not (ours.units and theirs.units)
    if ours.is_bare or theirs.is_bare or not units_convert(ours, theirs):
        return True
    positions = ours.values, in_units(theirs, ours.units)
    if step._derivative_unit == "band":
        # Its size follows the spacing of the bands, and its sign their direction.
        spacings = [np.median(np.diff(one)) for one in positions]
        return bool(abs(spacings[0] - spacings[1]) <= _AXIS_TOLERANCE * abs(spacings[0]))
    if step._uses_whole_spectrum:
        # Its result depends on the range, so the two ranges must nearly coincide.
        lows, highs = [one.min() for one in positions], [one.max() for one in positions]
        return bool(min(highs) - max(lows) >= (1 - _AXIS_TOLERANCE) * (max(highs) - min(lows)))
    return True


def units_convert(first: Axis, second: Axis) -> bool:
    """Return whether the positions of two axes can be compared."""
    return not (first.units and second.units) or convertible(first.units, second.units)


def have_same_fields(step: Step, other: Step, *, statistics: bool) -> bool:
    """Compare the settings of two steps of one kind and, if asked, what they have learned."""
    their_values = other._values()
    for name, ours in step._values().items():
        is_learned = name in step._learned or name in other._learned
        if name.startswith("_") or (is_learned and not statistics):
            continue
        if not _are_equal(ours, their_values[name]):
            return False
    return True


def _are_equal(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray | float) and isinstance(second, np.ndarray | float):
        slack = _SUMMING_TOLERANCE * np.max(np.abs(np.nan_to_num(first)))
        same_shape = np.shape(first) == np.shape(second)
        return same_shape and np.allclose(first, second, rtol=0, atol=slack, equal_nan=True)
    return type(first) is type(second) and bool(first == second)


def _value_changing(past: Past) -> list[Step]:
    return [step for step in past.steps if step._effect in (Effect.CONVERTS, Effect.RESHAPES)]


def _steps_finding(spectra: Past, other: Past, name: str) -> str:
    ours, theirs = _value_changing(spectra), _value_changing(other)
    if one_line(ours) == one_line(theirs):
        return (
            f"These spectra and {name} both went through {one_line(ours)}, but with other "
            "statistics, or on bands of another spacing, direction or range, so their values do "
            "not compare. "
        )
    extra = [step for step in ours if not any(_are_alike(step, one) for one in theirs)]
    if extra:
        return (
            f"These spectra went through {one_line(extra)}, which {name} did not "
            f"({one_line(theirs)}), so their values do not compare. "
        )
    return (
        f"These spectra went through {one_line(ours)}, but {name} through {one_line(theirs)}, so "
        "their values do not compare. "
    )


def _mend(spectra: Past, other: Past, name: str) -> str:
    """Advise how to give both sides the same steps."""
    ours, theirs = _value_changing(spectra), _value_changing(other)
    if not theirs:
        call = f"{name}.spec.resample(spectra.spec.recipe)"
        python = f"Give it the same steps: spectra.spec.recipe.apply({call})."
    elif not ours:
        call = f"spectra.spec.resample({name}.spec.recipe)"
        python = f"Give the spectra the same steps: {name}.spec.recipe.apply({call})."
    else:
        python = "Put the raw spectra of both on the same bands, and apply one fitted recipe."
    advice = Advice(python, "Give both the same preprocessing.")
    if quantity := spectra.converted_to or other.converted_to:
        advice += python_only(f" If both are {quantity} already, say so: .rename({quantity!r}).")
    return advice


def _percent_finding(spectra: Past, name: str) -> str:
    sides = ("these spectra", name) if spectra.in_percent else (name, "these spectra")
    return (
        f"The stated scale is percent for {sides[0]}, but not for {sides[1]}. If "
        "those are fractions, the result is wrong. Put both on one scale before any other "
        "step" + python_only(", as in (spectra / 100).assign_attrs(units='1')") + "."
    )


def _exposure_finding(ours: Sequence[float], theirs: Sequence[float], name: str) -> str:
    times = [", ".join(f"{time:g}" for time in side[:4]) for side in (ours, theirs)]
    return (
        f"The exposure (integration time) of these spectra is {times[0]}, but that of {name} is "
        f"{times[1]}, and counts grow with it. Use measurements with one exposure"
        + python_only(
            ", or read ASD files with normalize=True. For other counts, subtract from each side "
            "its own dark counts, divide by its exposure, and drop the stated exposure"
        )
        + "."
    )
