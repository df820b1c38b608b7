"""`netcensus report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import By, CrawlFile, Of, Where
from .paths import crawl_meant
from .signals import signals

if TYPE_CHECKING:
    from ..result import Result


def _answered(db: Path, where: str | None, of: str | None, by: str | None) -> "Result":
    from ..engine.loading import read_sample
    from ..questions.answer import answer
    from ..views.document import Question

    return answer(*read_sample(db), Question(where, of, by))


def report(
    db: CrawlFile,
    output: Annotated[
        Path,
        typer.Option(
            "-o", "--output", metavar="FILE", help="A .html page, or a .png, .svg or .pdf plot."
        ),
    ],
    where: Where = None,
    of: Of = None,
    by: By = None,
) -> None:
    """Write a result as one page, or its plot for a paper.

    It only reads the crawl, and works while it runs. The page of a job that repeats also shows
    its figures over time.
    """
    from ..engine.status import is_document, read_result
    from ..outputs.inputs import refuse_input
    from .terminal import complain, say, working

    named, db = db, crawl_meant(db)
    refuse_input(output, named, db)
    is_question = (where, of, by) != (None, None, None)
    result = _answered(db, where, of, by) if is_question else read_result(db)
    with signals.unwinding(), working("Drawing"):
        from ..outputs.report.files import format_of, write_report
        from ..outputs.report.origin import UNKNOWN, read_origin
        from ..outputs.report.trend import read_trend

        is_page = format_of(output) in ("html", "htm")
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
