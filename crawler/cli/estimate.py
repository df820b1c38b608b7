"""`netcensus estimate`."""

from typing import Annotated, Any

import typer

from .options import AsJson, CrawlFile
from .paths import crawl_meant


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


def estimate(
    db: CrawlFile,
    where: Annotated[
        str | None, _option("SQL", "Only the accounts of which this is true: posts > 0.")
    ] = None,
    of: Annotated[
        str | None, _option("COLUMN", "The other degree, or a numeric attribute, to measure.")
    ] = None,
    by: Annotated[
        str | None, _option("SQL", "Compare the groups that this makes: substr(created, 1, 4).")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Answer a further question from a stored census.

    It sends no request, only reads the crawl, and works while it runs.
    """
    from .summary import print_result
    from .terminal import working

    with working("Estimating"):
        from ..engine.loading import read_sample
        from ..questions.answer import answer
        from ..views.document import Question

        result = answer(*read_sample(crawl_meant(db)), Question(where, of, by))
    print_result(result, as_json)
