"""What the free text on a file's two axes says of the unit and the quantity."""

import re

from ...._model.units import RAMAN, parse_units

POINTS = "points"  # the axis of an interferogram, or of a detector's pixels

# The first that matches names the quantity.
_QUANTITIES = {
    "absorbance": r"^a$|^abs\b|absorb|^od$",
    "kubelka_munk": r"kubelka|^k-?m$",
    "transmittance": r"transm|^%? ?t ?%?$",
    "reflectance": r"refl|^%? ?r ?%?$",
    "irradiance": r"irrad",
    "radiance": r"^rad(\b|iance)",
    "interferogram": r"interferogram",
    "single_beam": r"single.?(beam|channel)",
    "raw": r"counts?\b|\bdn\b",
    "energy": r"^egy$|energy",
    "intensity": r"^int$|intens|arbitr|^a\.? ?u\.?$",
}
# A label with one of these words names a function of a quantity, and not the quantity itself.
_LOGARITHM = r"(?<![a-z])(log|lg|ln)(10|arithm\w*)?(?![a-z])"
_FUNCTION = re.compile(rf"{_LOGARITHM}|deriv|1 ?/ ?\(?%?(refl|transm|[rt]\b)")
_DECADIC_ABSORBANCE = re.compile(
    r"\b(log|lg)_?(10)? ?\(? ?1 ?/ ?[rt]|^- ?(log|lg)|\b(log|lg)_?(10)? ?\(? ?i_?[0o] ?/ ?i"
)
_PERCENT = re.compile(r"%|per ?cent(age)?")


def quantity_of(label: str) -> tuple[str | None, int]:
    """Return the quantity that a label such as "%T" names, and what to divide by for a fraction."""
    plain = label.strip().lower()
    if _DECADIC_ABSORBANCE.search(plain) and "deriv" not in plain:
        return "absorbance", 1
    if _FUNCTION.search(plain):
        is_percent = _PERCENT.search(plain) and "deriv" in plain
        return _as_name(plain), 100 if is_percent else 1
    known = next((name for name, form in _QUANTITIES.items() if re.search(form, plain)), None)
    if _PERCENT.search(plain):
        return known or _as_name(plain) or "fraction", 100
    return known or _as_name(plain), 1


def _as_name(label: str) -> str | None:
    return re.sub(r"[^a-z0-9]+", "_", _PERCENT.sub("", label)).strip("_") or None


def units_of(label: str, raman: bool = False) -> str | None:
    """Return the known unit in a label such as "Wavenumbers (cm-1)"."""
    parts = [label, *re.findall(r"[(\[]([^()\[\]]*)[)\]]", label), *label.split()[::-1]]
    units = next(filter(None, map(parse_units, parts)), None)
    if re.search("raman", label, re.IGNORECASE) and units in (None, "cm-1"):
        return RAMAN
    return RAMAN if raman and units == "cm-1" else units
