"""`netcensus diff`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from .options import AsJson


def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A database, or a saved result.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="A later one.")],
    as_json: AsJson = False,
) -> None:
    """Show what changed between two crawls.

    Who entered, left or moved in the top list, and where the distribution changed by more than
    its intervals.
    """
    from ..diff import compare_crawls
    from .difference import print_difference
    from .terminal import write

    difference = compare_crawls(old, new)
    if as_json:
        write(json.dumps(difference, default=vars, indent=2, allow_nan=False) + "\n")
    else:
        print_difference(difference)
