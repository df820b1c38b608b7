"""A report's file, in the format that its name asks for."""

from pathlib import Path

from ....adapters.contract import InputError
from ...result import Result
from ...views.canvas import FORMATS, named_format
from ...views.plot import figure_file
from ..writing import replacing
from .document import TruthComparison, report_page
from .origin import Provenance
from .trend import Trend


def format_of(path: Path) -> str:
    format = named_format(path)
    if format not in ("html", "htm", *FORMATS):
        raise InputError(
            f"cannot tell what to write from the name {path}. End it in .html for the page, or in "
            ".png, .svg or .pdf for the plot alone."
        )
    return format


def write_report(
    path: Path,
    result: Result,
    origin: Provenance,
    comparison: TruthComparison | None = None,
    trend: Trend | None = None,
) -> None:
    if (format := format_of(path)) in FORMATS:
        content = figure_file(result, format, comparison.truth if comparison else None)
    else:
        content = report_page(result, origin, comparison, trend).encode()
    with replacing(path) as draft:
        draft.write_bytes(content)
