"""A validation in words, and as a page that a laboratory can print and file.

Every piece of text goes through `escape`, so that labels stay text.
"""

import base64
from collections.abc import Iterable, Sequence
from datetime import datetime
from html import escape
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING, Any

import numpy as np

from .routine import FEWEST_FOR_STRONG_TESTS, Comparison

if TYPE_CHECKING:
    from .._plot.validation import ValidationView

_TEST_NAMES = {"bias": "Bias", "slope": "Slope", "sep": "SEP"}
_TEST_QUESTIONS = {
    "bias": "Can the mean error be 0? (t-test)",
    "slope": "Can the slope of observed on predicted be 1? (t-test)",
    "sep": "Is the error's spread as small as in cross-validation? (F-test)",
}
_STYLE = """
@page { size: A4; margin: 18mm; }
body { font: 10pt/1.4 system-ui, sans-serif; color: #111; background: #fff; max-width: 180mm;
       margin: 1.5em auto; padding: 0 1em; }
h1 { font-size: 17pt; margin-bottom: 0; } h2 { font-size: 13pt; margin: 1.6em 0 0.3em; }
h3 { font-size: 10.5pt; margin: 1.3em 0 0.3em; } h1, h2, h3 { break-after: avoid; }
h1, h2, td, th, p { overflow-wrap: anywhere; }
section + section { break-before: page; }
table { border-collapse: collapse; width: 100%; } tr, img, .together { break-inside: avoid; }
th, td { text-align: left; vertical-align: top; padding: 2px 14px 2px 0; white-space: pre-line;
         border-bottom: 1px solid #ddd; }
th { overflow-wrap: normal; } thead th { border-bottom: 1px solid #111; }
.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
.marked td, .marked th { font-weight: bold; color: #a11; }
.caution { border-left: 3px solid #a11; padding-left: 0.7em; } .small { color: #555; }
img { width: 100%; margin-top: 0.8em; }
@media print { body { margin: 0; padding: 0; max-width: none; } }
"""


def view_of(part: Comparison) -> "ValidationView":
    """Return what the plots need of one property's results."""
    from .._plot.validation import ValidationView

    return ValidationView(part.model.title, part.model.attrs, part.used, part.scores)


def _limits(part: Comparison) -> dict[str, str]:
    limit = part.tests["limit"]
    return {
        "bias": f"within ±{limit['bias']:.3g}",
        "slope": f"within 1 ± {limit['slope']:.3g}",
        "sep": f"at most {limit['sep']:.3g}",
    }


def _cautions(part: Comparison) -> list[str]:
    used, cautions = part.used, []
    if len(used) < FEWEST_FOR_STRONG_TESTS:
        cautions.append(
            f"With only {len(used)} samples these tests are weak: a real fault may pass them. Use "
            f"{FEWEST_FOR_STRONG_TESTS} or more."
        )
    if seen := int(used["in_calibration"].sum()):
        cautions.append(
            f"{seen} of the samples took part in the calibration or its adjustment, so the results "
            "look better than they are."
        )
    return cautions


def result_rows(part: Comparison) -> list[tuple[str, str]]:
    """Return the rows of a validation's summary, each with its heading."""
    scores, tests, limits = part.scores, part.tests, _limits(part)
    units = f" {part.model.attrs['units']}" if "units" in part.model.attrs else ""
    used, level = len(part.used), 100 * part.model.interval.coverage
    rows = [
        ("samples", f"{used:,} used, {len(part.samples) - used:,} left out"),
        ("error", f"RMSE {scores['rmse']:.3g}{units}, R² {scores['r2']:.3f}"),
    ]
    for name, test in tests.iterrows():
        verdict = "passed" if test["passed"] else "FAILED"
        rows.append((str(name), f"{test['value']:.3g}, {verdict} (must be {limits[str(name)]})"))
    rows.append(("interval", f"the {level:g} % interval holds {100 * scores['coverage']:.0f} %"))
    rows.append(("flagged", f"{100 * scores['flagged']:.0f} % are unlike the library"))
    return rows + [("note", caution) for caution in _cautions(part)]


def report_page(parts: Sequence[Comparison], checksum: str) -> str:
    """Write the whole report. Its policy lets a browser load nothing but the embedded plots."""
    title = escape("Validation of " + ", ".join(part.model.title for part in parts))
    try:
        release = f"xspectra {version('xspectra')}"
    except PackageNotFoundError:  # it is run from a folder, without being installed
        release = "xspectra"
    written = datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z")
    sections = "\n".join(_section(part, checksum, len(parts) > 1) for part in parts)
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n"
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n"
        f'<p class="small">Written {written} by {escape(release)}. An error is predicted − '
        "observed. The tests are at the 5 % level. They are those usual for near-infrared "
        "calibrations, and this report claims conformity to no standard.</p>\n"
        f"{sections}\n</body>\n</html>\n"
    )


def _section(part: Comparison, checksum: str, has_heading: bool) -> str:
    from .._plot.validation import validation_png

    model = part.model
    picture = base64.b64encode(validation_png(view_of(part))).decode("ascii")
    about_model = [*model.summary(), ("checksum", checksum)]
    left_out = part.samples[part.samples["left_out"] != ""]
    pieces = [
        f"<h2>{escape(model.title)}</h2>" if has_heading else "",
        *(f'<p class="caution">{escape(text)}</p>' for text in _cautions(part)),
        "<h3>Tests</h3>",
        _tests_table(part),
        "<h3>Figures of merit</h3>",
        _scores_table(part),
        f'<img alt="Observed against predicted, residuals, and control chart" '
        f'src="data:image/png;base64,{picture}">',
        '<div class="together"><h3>Model</h3>',
        _table((), ([_cell(key, "th"), _cell(text)] for key, text in about_model)),
        "</div>\n<h3>Samples left out</h3>",
        _table(
            ("Sample", "Reason"), ([_cell(a), _cell(b)] for a, b in left_out["left_out"].items())
        )
        if len(left_out)
        else "<p>None.</p>",
        "<h3>Samples</h3>",
        _samples_table(part),
    ]
    return "<section>\n" + "\n".join(filter(None, pieces)) + "\n</section>"


def _tests_table(part: Comparison) -> str:
    limits, tests = _limits(part), part.tests
    rows = [
        [
            _cell(_TEST_NAMES[name], "th"),
            _cell(f"{tests.at[name, 'value']:.3g}", is_number=True),
            _cell(limits[name], is_number=True),
            _cell("passed" if tests.at[name, "passed"] else "FAILED", "th"),
            _cell(_TEST_QUESTIONS[name]),
        ]
        for name in _TEST_NAMES
    ]
    heading = ("Test", "Value", "Must be", "Result", "Question")
    return _table(heading, rows, numbers=(1, 2), marked=~tests["passed"].to_numpy(bool))


def _scores_table(part: Comparison) -> str:
    scores, units = part.scores, part.model.attrs.get("units")
    unit = f" ({units})" if units else ""
    level = 100 * part.model.interval.coverage
    columns = {
        "Samples": f"{scores['n']:.0f}",
        f"RMSE{unit}": f"{scores['rmse']:.3g}",
        "R²": f"{scores['r2']:.3f}",
        "RPD": f"{scores['rpd']:.2f}",
        "RPIQ": f"{scores['rpiq']:.2f}",
        f"In the {level:g} % interval": f"{100 * scores['coverage']:.0f} %",
        "Unlike the library": f"{100 * scores['flagged']:.0f} %",
    }
    row = [_cell(text, is_number=True) for text in columns.values()]
    return _table(list(columns), [row], numbers=range(len(columns)))


def _samples_table(part: Comparison) -> str:
    used = part.used
    # Two significant digits of the SEP decide how many decimals every number gets.
    decimals = int(np.clip(1 - np.floor(np.log10(part.scores["sep"] or 1)), 0, 12))
    remarks = {
        "beyond_3_sep": "beyond 3 SEP",
        "outlier": "unlike the library",
        "in_calibration": "in the calibration",
    }
    numbers = ("observed", "predicted", "error", "lower", "upper")
    rows = [
        [
            _cell(label),
            *(_cell(f"{row[name]:z.{decimals}f}", is_number=True) for name in numbers),
            _cell(", ".join(text for name, text in remarks.items() if row[name])),
        ]
        for label, row in used.iterrows()
    ]
    heading = ("Sample", *(name.capitalize() for name in numbers), "Remarks")
    return _table(heading, rows, numbers=range(1, 6), marked=used["beyond_3_sep"].to_numpy())


def _cell(text: Any, tag: str = "td", *, is_number: bool = False) -> str:
    style = ' class="number"' if is_number else ""
    return f"<{tag}{style}>{escape(str(text))}</{tag}>"


def _table(
    heading: Sequence[str],
    rows: Iterable[list[str]],
    numbers: Sequence[int] = (),
    marked: np.ndarray | None = None,
) -> str:
    """Lay out rows of cells. The columns at `numbers` are aligned right."""
    cells = (_cell(text, "th", is_number=at in numbers) for at, text in enumerate(heading))
    head = f"<thead><tr>{''.join(cells)}</tr></thead>" if heading else ""
    lines = []
    for at, row in enumerate(rows):
        style = ' class="marked"' if marked is not None and marked[at] else ""
        lines.append(f"<tr{style}>{''.join(row)}</tr>")
    return f"<table>{head}<tbody>\n" + "\n".join(lines) + "\n</tbody></table>"
