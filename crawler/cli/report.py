"""`netcensus report`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import CrawlFile
from .paths import crawl_meant
from .signals import signals


def report(
    db: CrawlFile,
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
    from ..engine.status import is_document, read_result
    from .terminal import complain, say, working

    db = crawl_meant(db)
    result = read_result(db)
    with signals.unwinding(), working("Drawing"):
        from ..outputs.report.files import write_report
        from ..outputs.report.origin import UNKNOWN, read_origin

        write_report(output, result, UNKNOWN if is_document(db) else read_origin(db))
    # A plot alone has no room for them.
    for warning in result.warnings:
        complain("Warning", warning)
    say(f"Wrote {output}" + ("." if result.status == "done" else ", of an unfinished crawl."))
