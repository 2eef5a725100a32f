"""Advice in errors and warnings, worded both for Python and for the command line.

The same fault has two remedies: ``units='nm'`` in Python is ``--option units=nm`` on the command
line. A message carries both wordings, and the command prints its own. Join the pieces with ``+``;
an f-string would keep the Python wording only::

    raise ValueError(f"{path} states no unit. Pass " + option("units", "nm") + ".")
"""

import re
from collections.abc import Iterable
from typing import Any

# The arguments of methods that the command offers as flags.
FLAGS = {
    "k": "-k",
    "y": "-y",
    "labels": "-y",
    "pc": "--pc",
    "cv": "--cv",
    "on": "--on",
    "group": "--group",
    "method": "--method",
    "components": "--components",
    "transform": "--transform",
    "coverage": "--coverage",
    "alpha": "--alpha",
    "crs": "--crs",
    "radius": "--radius",
    "constraint": "--constraint",
    "white": "--white",
    "dark": "--dark",
}


class Advice(str):
    """Text for Python users, which also holds its wording for the command line.

    Attributes
    ----------
    command : str
        What the command prints instead. It is empty if the advice does not apply there.
    """

    command: str

    def __new__(cls, python: str, command: str = "") -> "Advice":
        advice = super().__new__(cls, python)
        advice.command = command
        return advice

    def __add__(self, after: str) -> "Advice":
        return Advice(f"{self}{after}", self.command + for_command(after))

    def __radd__(self, before: str) -> "Advice":
        return Advice(f"{before}{self}", for_command(before) + self.command)

    def __str__(self) -> "Advice":
        # With this, str(error) keeps both wordings when one error is reported inside another.
        return self


def for_command(message: str) -> str:
    """Return the message as the command prints it."""
    return message.command if isinstance(message, Advice) else message


def python_only(text: str) -> Advice:
    """Mark advice that has no counterpart on the command line."""
    return Advice(text, "")


def option(name: str, value: Any = ...) -> Advice:
    """Name an option of a reader: ``units='nm'``, or ``--option units=nm``."""
    typed = "..." if value is ... else _as_typed(value)
    return Advice(_keyword(name, value), f"--option {name}={typed}")


def argument(name: str, value: Any = ...) -> Advice:
    """Name an argument of a method, with its flag if it has one: ``cv=5``, or ``--cv 5``."""
    python = _keyword(name, value)
    if name not in FLAGS:
        return Advice(python, python)
    return Advice(python, FLAGS[name] if value is ... else f"{FLAGS[name]} {_as_typed(value)}")


def named(name: str) -> Advice:
    """Name an argument as the subject of a sentence: ``cv``, or ``--cv``."""
    return Advice(name, FLAGS.get(name, name))


def transform(call: str) -> Advice:
    """Name a transform: ``.spec.snv()``, or ``--recipe "snv()"``."""
    return Advice(f".spec.{call}", f'--recipe "{call}"')


def joined(separator: str, pieces: Iterable[str]) -> Advice:
    """Join pieces as ``separator.join`` does, but keep both wordings."""
    pieces = list(pieces)
    commands = [for_command(piece) for piece in pieces]
    return Advice(separator.join(pieces), for_command(separator).join(commands))


def _keyword(name: str, value: Any) -> str:
    return f"{name}=" if value is ... else f"{name}={value!r}"


def _as_typed(value: Any) -> str:
    """Write a value as it is typed in a shell, with quotes only where the shell needs them."""
    text = str(value).replace("\t", "\\t")
    return text if re.fullmatch(r"[\w.,+-]*", text) else f'"{text}"'
