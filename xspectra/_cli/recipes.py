"""What --recipe takes: JSON, a file that holds a recipe, or steps written out."""

import ast
import os
import re
from pathlib import Path
from typing import Any

import xarray as xr

from .._checks import warn
from .._io.opening.sources import open_spectra
from .._recipe.recipe import Recipe
from .._transforms import TransformMethods
from .reporting import UsageError
from .sources import saved_model

STEP_NAMES = tuple(name for name in dir(TransformMethods) if not name.startswith("_"))

_LONGEST_TEXT = 2**28
_STEP = re.compile(r"[\s,.;→]*(?:spec\.)?([A-Za-z_]+)\s*(\((?:[^()]|\([^()]*\))*\))?[\s,;]*")


def recipe_from(given: str) -> Recipe:
    if given.lstrip().startswith("{"):
        return Recipe.from_json(given)
    path = os.path.expanduser(given)
    if os.path.isfile(path) or (os.path.isdir(path) and given not in STEP_NAMES):
        return _saved(Path(path))
    if re.search(r"[/\\]|\.(json|nc|hdr|sli|tiff?|zarr)$", given, re.IGNORECASE):
        raise UsageError(f"--recipe {given}: there is no such file.")
    return _written_out(given)


def warn_if_applied(recipe: Recipe, spectra: xr.DataArray) -> None:
    if recipe and str(spectra.spec.recipe[-len(recipe) :]) == str(recipe):
        warn(f"These spectra have been through {recipe} already, and --recipe applies it again.")


def _saved(path: Path) -> Recipe:
    if path.is_file() and path.stat().st_size < _LONGEST_TEXT:
        with path.open("rb") as file:
            start = file.read(64).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
        if start.startswith(b"{") or path.suffix.lower() == ".json":
            try:
                return Recipe.from_json(path.read_bytes())
            except ValueError as error:
                raise ValueError(f"{path}: " + str(error)) from None
    model = saved_model(str(path))
    recipe = open_spectra(path).spec.recipe if model is None else model.recipe
    if not recipe:
        raise UsageError(f"--recipe {path}: this file records no preprocessing steps.")
    return recipe


def _written_out(text: str) -> Recipe:
    """Only the transforms are called, and only with plain values, so no code is run."""
    recipe, position = Recipe(), 0
    while position < len(text) or not recipe:
        step = _STEP.match(text, position)
        if step is None or step[1] not in STEP_NAMES:
            raise UsageError(
                f"--recipe: {text[position:].strip()!r} is neither a file nor a step such as "
                f'"savgol(11, 2, 1)". The steps are {", ".join(STEP_NAMES)}.'
            )
        try:
            call: Any = ast.parse(f"step{step[2] or '()'}", mode="eval").body
            named = {keyword.arg: _plain(keyword.value) for keyword in call.keywords}
            recipe = getattr(recipe, step[1])(*map(_plain, call.args), **named)
        except (SyntaxError, TypeError, ValueError) as error:
            cause = re.sub(r"^\w+Methods\.", "", getattr(error, "msg", str(error)))
            raise UsageError(f"--recipe {step[0].strip()}: {cause}") from None
        position = step.end()
    return recipe


def _plain(node: ast.expr) -> Any:
    """A bare word is text, since shells differ in which quotes they pass on."""
    if isinstance(node, ast.Name):
        return node.id
    try:
        return ast.literal_eval(node)
    except ValueError:
        raise ValueError(f"{ast.unparse(node)} is not a number, a list or text.") from None
