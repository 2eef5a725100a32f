"""What the free text on a file's two axes says of the unit and the quantity."""

import re

from ...._model.units import RAMAN, parse_units

POINTS = "points"  # the axis of an interferogram, or of a detector's pixels

# The first that matches names the quantity.
_QUANTITIES = {
    "absorbance": r"^a$|^abs\b|absorb|log ?\(? ?1 ?/ ?[rt]|^-log|^od$",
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


def quantity_of(label: str) -> tuple[str | None, int]:
    """The quantity that a label such as "%T" names, and what to divide by for a fraction."""
    plain = label.strip().lower()
    known = (name for name, pattern in _QUANTITIES.items() if re.search(pattern, plain))
    quantity = next(known, None) or re.sub(r"[^a-z0-9]+", "_", plain).strip("_") or None
    return quantity, 100 if re.search(r"%|per ?cent", plain) else 1


def units_of(label: str, raman: bool = False) -> str | None:
    """The known unit in a label such as "Wavenumbers (cm-1)"."""
    parts = [label, *re.findall(r"[(\[]([^()\[\]]*)[)\]]", label), *label.split()[::-1]]
    units = next(filter(None, map(parse_units, parts)), None)
    if re.search("raman", label, re.IGNORECASE) and units in (None, "cm-1"):
        return RAMAN
    return RAMAN if raman and units == "cm-1" else units
