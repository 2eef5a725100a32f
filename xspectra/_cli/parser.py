"""The commands and their flags."""

import argparse
import ast
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from .. import __version__
from .._calibration import classification, regression
from .._calibration.targets import TRANSFORMS
from . import commands, imaging, info, modelling
from .reporting import UsageError
from .sources import AXIS_RANGE

_WORDS = {"true": True, "false": False, "none": None, "\\t": "\t"}
_RESULT_ENDINGS = ".csv, .xlsx or .nc; for a map .tif, .nc or .zarr"
_STEPS = '"savgol(11, 2, 1) snv"'


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break with the next flag.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See '{self.prog} --help'.")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="xspectra", description="From an instrument's files to a predicted property or map."
    )
    parser.add_argument("--version", action="version", version=f"xspectra {__version__}")
    choices = parser.add_subparsers(metavar="COMMAND", required=True)

    def command(run: Callable[[argparse.Namespace], None]) -> argparse.ArgumentParser:
        own = choices.add_parser(run.__name__, help=run.__doc__, description=run.__doc__)
        own.set_defaults(run=run, join=None, on=None, out=None, plot=None)
        return own

    _add_info(command(info.info))
    _add_convert(command(commands.convert))
    _add_select(command(commands.select))
    _add_calibrate(command(modelling.calibrate))
    _add_classify(command(modelling.classify))
    _add_validate(command(modelling.validate))
    _add_predict(command(modelling.predict))
    _add_index(command(imaging.index))
    _add_unmix(command(imaging.unmix))
    given, left = parser.parse_known_args(_with_bare_resample(arguments))
    if unknown := [word for word in left if word.startswith("-")]:
        raise UsageError(f"There is no {unknown[0]} here. See 'xspectra {arguments[0]} --help'.")
    given.sources += left  # those that follow a flag
    return given


def _with_bare_resample(arguments: Sequence[str]) -> list[str]:
    """Keep --resample from taking the SOURCE that follows it for its value."""
    following = [*arguments[1:], ""]
    return [
        "--resample=" if word == "--resample" and not AXIS_RANGE.fullmatch(after) else word
        for word, after in zip(arguments, following, strict=False)
    ]


def _add_info(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="FILE", help="draw it, to a .png, .pdf or .svg file")
    _add_sources(parser)


def _add_convert(parser: argparse.ArgumentParser) -> None:
    _add_out(parser, ".nc, .csv, .xlsx, .tif, .hdr, .sli or .zarr")
    _add_preparation(parser)
    _add_sources(parser)


def _add_select(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-k", type=int, metavar="N", help="how many to pick; shenkwest and puchwein take none")
    _add_out(parser, ".csv or .xlsx")
    add("--method", choices=commands.SELECTIONS, default="kenstone", help="default: kenstone")
    add("--pc", type=number, help="principal components: how many, or a share such as 0.99")
    add("--group", metavar="NAME", help="a column whose equal values are picked together")
    _add_preparation(parser)
    _add_sources(parser)


def _add_calibrate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-y", required=True, action="append", metavar="NAME", help="a property; repeat it for more")
    add(
        "--method",
        choices=regression.METHODS,
        default="pls",
        help="default: pls; auto is usually the most accurate, and needs no --recipe",
    )
    add("--transform", choices=TRANSFORMS, help="fit this function of a skewed property")
    add(
        "--coverage", type=float, default=0.9, metavar="SHARE", help="of the interval; default: 0.9"
    )
    _add_fitting(parser)


def _add_classify(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-y",
        "--labels",
        dest="y",
        required=True,
        action="append",
        metavar="NAME",
        help="the column of classes",
    )
    add("--method", choices=classification.METHODS, default="plsda", help="default: plsda")
    add("--alpha", type=float, default=0.05, help="the share of a class that simca rejects: 0.05")
    _add_fitting(parser)


def _add_fitting(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    _add_out(parser, ".nc")
    add("--components", type=int, metavar="N", help="default: chosen from the data")
    add("--cv", type=_value, default=10, metavar="N", help="folds, or loo; default: 10")
    add("--group", metavar="NAME", help="a column whose equal values stay in one fold")
    add("--plot", metavar="FILE", help="draw the validation, to a .png, .pdf or .svg file")
    _add_preparation(parser, "; repeat it, and the best is kept")
    _add_sources(parser)


def _add_validate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="the file that calibrate wrote")
    _add_out(parser, ".html")
    add("-y", action="append", metavar="NAME", help="the reference values; default: the model's")
    add("--adjust", metavar="NEW.nc", help="also save the model, corrected for its bias")
    add("--slope", action="store_true", help="with --adjust, correct the slope too")
    _add_table(parser)
    _add_sources(parser, "the model's")


def _add_predict(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="the file that calibrate or classify wrote")
    _add_out(parser, _RESULT_ENDINGS)
    _add_table(parser)
    _add_sources(parser, "the model's")


def _add_index(parser: argparse.ArgumentParser) -> None:
    parser.usage = "xspectra index SOURCE... INDEX... -o OUT [flags]"
    _add_out(parser, _RESULT_ENDINGS)
    _add_preparation(parser)
    _add_sources(parser)


def _add_unmix(parser: argparse.ArgumentParser) -> None:
    either = parser.add_mutually_exclusive_group(required=True).add_argument
    either("-k", type=int, metavar="N", help="find so many endmembers among the spectra")
    either("--library", metavar="FILE", help="the spectra of the endmembers")
    add = parser.add_argument
    add(
        "--constraint", choices=("sum", "nonnegative", "scaled"), default="sum", help="default: sum"
    )
    add("--endmembers", metavar="FILE", help="also save the endmembers, as .csv or .nc")
    _add_out(parser, _RESULT_ENDINGS)
    _add_preparation(parser)
    _add_sources(parser)


def _add_out(parser: argparse.ArgumentParser, endings: str) -> None:
    parser.add_argument("-o", "--out", required=True, help=f"the file to write: {endings}")


def _add_preparation(parser: argparse.ArgumentParser, repeated: str = "") -> None:
    add = parser.add_argument
    add(
        "--recipe",
        action="append",
        default=[],
        help=f"steps such as {_STEPS}, a recipe's JSON, or a file that holds one{repeated}",
    )
    _add_table(parser)


def _add_table(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--join", metavar="TABLE", help="a table of laboratory values, with a row per sample")
    add("--on", metavar="NAME", help="its column of sample or file names; default: the first")


def _add_sources(
    parser: argparse.ArgumentParser, whose: str = "a saved recipe's, else the first file's"
) -> None:
    add = parser.add_argument
    add("sources", nargs="+", metavar="SOURCE", help='files, folders, or patterns like "*.asd"')
    add(
        "--resample",
        nargs="?",
        metavar="START:STOP:STEP",
        help=f"put all spectra on these bands; with no range, on {whose}",
    )
    add("--mosaic", action="store_true", help="join the sources, which are tiles, into one image")
    add("--white", metavar="FILE", help="a white reference, to turn counts into reflectance")
    add("--dark", metavar="FILE", help="the dark reference that goes with --white")
    add("--at", metavar="PLACES", help="take the spectra at the places in a table or vector file")
    add("--crs", help="the reference system of their x and y; default: that of the image")
    add("--radius", type=float, metavar="METRES", help="average the pixels so near each point")
    add("--skip-errors", action="store_true", help="leave out unreadable files, with a warning")
    add(
        "--option",
        type=_option,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="an option of the file's reader, such as units=nm; repeat it for more",
    )
    add("--force", action="store_true", help="replace files that exist")


def number(text: str) -> float:
    value = float(text)
    return int(value) if value.is_integer() else value


def _option(text: str) -> tuple[str, Any]:
    if not (parts := re.fullmatch(r"(\w+)=(.*)", text, re.DOTALL)):
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE, as units=nm is")
    return parts[1], _value(parts[2])


def _value(text: str) -> Any:
    """A number, truth value or list if it is spelled as one, else the text."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.fullmatch(r"\d[\w.]*_\w*", text):  # Python would take the name 2024_06 for a number
        return text
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return text
