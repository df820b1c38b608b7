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
    where: Annotated[
        str | None, typer.Option("--where", metavar="SQL", help="Only the accounts that match.")
    ] = None,
    of: Annotated[
        str | None, typer.Option("--of", metavar="COLUMN", help="In place of the crawl's degree.")
    ] = None,
    by: Annotated[
        str | None, typer.Option("--by", metavar="SQL", help="Show these groups side by side.")
    ] = None,
) -> None:
    """Write a result as one page, or its plot for a paper.

    It only reads the crawl, and works while it runs. The page of a job that repeats also shows
    its figures over time.
    """
    from ..engine.status import is_document, read_result
    from .terminal import complain, say, working

    named, db = db, crawl_meant(db)
    result = read_result(db)
    with signals.unwinding(), working("Drawing"):
        from ..outputs.report.files import format_of, write_report
        from ..outputs.report.origin import UNKNOWN, read_origin
        from ..outputs.report.trend import read_trend

        is_page = format_of(output) in ("html", "htm")
        if is_question := (where, of, by) != (None, None, None):
            result = result.estimate(where=where, of=of, by=by)
        # One database is one crawl, and a series knows nothing of subgroups.
        trend = read_trend(named, result) if is_page and named != db and not is_question else None
        origin = UNKNOWN if is_document(db) else read_origin(db)
        write_report(output, result, origin, trend=trend)
    # A plot alone has no room for them.
    for warning in result.important_warnings:
        complain("Warning", warning)
    for note in result.routine_warnings:
        say(f"Note: {note}")
    say(f"Wrote {output}" + ("." if result.status == "done" else ", of an unfinished crawl."))
