"""`netcensus report`."""

from pathlib import Path
from typing import Annotated

import typer

from .signals import signals


def report(
    db: Annotated[
        Path,
        typer.Argument(metavar="DB", help="A crawl's database or job, or a saved .json result."),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--output", metavar="FILE", help="A .html page, or a .png, .svg or .pdf plot."
        ),
    ],
) -> None:
    """Write a result as one page, or its plot for a paper.

    It only reads the crawl, and works while it runs.
    """
    from ..repeats import database_meant
    from ..status import is_document, read_result
    from .terminal import complain, say, working

    db = database_meant(db)
    result = read_result(db)
    with signals.unwinding(), working("Drawing"):
        from ..report.files import write_report
        from ..report.origin import UNKNOWN, read_origin

        write_report(output, result, UNKNOWN if is_document(db) else read_origin(db))
    # A plot alone has no room for them.
    for warning in result.warnings:
        complain("Warning", warning)
    say(f"Wrote {output}" + ("." if result.status == "done" else ", of an unfinished crawl."))
