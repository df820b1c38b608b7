"""`netcensus estimate`."""

from .options import AsJson, By, CrawlFile, Of, Where
from .paths import crawl_meant


def estimate(
    db: CrawlFile, where: Where = None, of: Of = None, by: By = None, as_json: AsJson = False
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
