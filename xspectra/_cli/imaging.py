"""The commands that make maps without a model. Each docstring is the command's help."""

import glob
import os
import re
from argparse import Namespace

from .._io.opening.remote import is_url
from .._io.opening.sources import open_spectra
from .commands import prepared
from .outputs import ENDINGS, check_other_output
from .reporting import UsageError
from .results import checked_result_writer, counted, write_result


def index(given: Namespace) -> None:
    """Compute indices such as ndvi, or formulas such as "edge=R720/R660"."""
    # The indices follow the sources, of which the first word always is one.
    words = given.sources[1:]
    formulas = [word for word in words if not _names_files(word)]
    given.sources = [given.sources[0], *(word for word in words if word not in formulas)]
    if not formulas:
        raise UsageError("Name an index after the source, as in: xspectra index scene.tif ndvi.")
    writer = checked_result_writer(given)
    named = dict(_with_name(text, number) for number, text in enumerate(formulas, 1))
    if len(named) < len(formulas):
        raise UsageError("Two of the indices have the same name; give each once.")
    spectra = prepared(given)
    write_result(spectra.spec.index(named), writer, given.out)
    print(f"Wrote {given.out}: {', '.join(named)} for {counted(spectra)}")


def _names_files(word: str) -> bool:
    path = os.path.expanduser(word)
    return is_url(word) or os.path.exists(path) or bool(glob.glob(path))


def _with_name(text: str, number: int) -> tuple[str, str]:
    if parts := re.fullmatch(r"\s*(\w+)\s*=(.*)", text):
        return parts[1], parts[2]
    return text if text.isidentifier() else f"index_{number}", text


def unmix(given: Namespace) -> None:
    """Find how much of each endmember is in each spectrum."""
    writer = checked_result_writer(given)
    if given.endmembers is not None:
        endings = tuple(ENDINGS[name] for name in ("to_csv", "to_netcdf"))
        check_other_output(given, "--endmembers", given.endmembers, endings)
    spectra = prepared(given)
    if given.library is None:
        pure = spectra.spec.endmembers(given.k)
    else:
        # The library needs the steps that --recipe has just put the spectra through.
        pure = open_spectra(given.library)
        if given.recipe:
            recipe = spectra.spec.recipe[len(pure.spec.recipe) :]
            pure = recipe.apply(pure.spec.resample(recipe))
    write_result(spectra.spec.unmix(pure, constraint=given.constraint), writer, given.out)
    print(f"Wrote {given.out}: abundances for {counted(spectra)}")
    if given.endmembers is not None:
        is_table = given.endmembers.lower().endswith(".csv")
        (pure.spec.to_csv if is_table else pure.spec.to_netcdf)(given.endmembers)
        print(f"Wrote {given.endmembers}: the endmembers")
