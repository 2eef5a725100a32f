"""The command ``xspectra``, a thin layer on the public API."""

import sys
from collections.abc import Sequence

from .._advice import for_command
from .parser import parse
from .reporting import reported


def main(arguments: Sequence[str] | None = None) -> int:
    def run() -> None:
        given = parse(sys.argv[1:] if arguments is None else arguments)
        given.run(given)

    return reported(run, for_command)
