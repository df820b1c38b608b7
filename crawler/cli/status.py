"""`netcensus status`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import AsJson


def status(
    db: Annotated[Path, typer.Argument(metavar="DB", help="The crawl's database, or its job.")],
    as_json: AsJson = False,
) -> None:
    """Show a crawl's progress, spending and estimate.

    It only reads, and works while the crawl runs.
    """
    from ..repeats import database_meant
    from ..status import read_status
    from .summary import print_result

    db = database_meant(db)
    print_result(read_status(db), as_json)
