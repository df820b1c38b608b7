"""`netcensus status`."""

from .options import AsJson, CrawlFile
from .paths import crawl_meant


def status(db: CrawlFile, as_json: AsJson = False) -> None:
    """Show a crawl's progress, spending and estimate.

    It only reads, and works while the crawl runs.
    """
    from ..engine.status import read_result
    from .summary import print_result

    print_result(read_result(crawl_meant(db)), as_json)
