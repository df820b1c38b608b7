"""`netcensus diff`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import AsJson
from .paths import crawl_meant


def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A database, job or saved result.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="A later one.")],
    as_json: AsJson = False,
) -> None:
    """Show what changed between two crawls.

    Which figures changed by more than chance, each difference with its 95% interval, and who
    entered, left or moved in the top list.
    """
    from ..outputs.diff import compare_crawls
    from .difference import print_difference
    from .terminal import write_document

    difference = compare_crawls(crawl_meant(old), crawl_meant(new))
    if as_json:
        write_document(vars(difference))
    else:
        print_difference(difference)
