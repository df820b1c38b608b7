"""`netcensus export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ...adapters.contract import InputError
from .signals import signals


class TableName(StrEnum):
    CCDH = "ccdh"
    TOP = "top"
    ACCOUNTS = "accounts"
    EDGES = "edges"


def export(
    db: Annotated[
        Path, typer.Argument(metavar="DB", help="The crawl's database, its job, or a saved result.")
    ],
    table: Annotated[
        TableName | None, typer.Argument(metavar="TABLE", help="ccdh, top, accounts or edges.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help=".csv, .jsonl or .parquet; for edges also .graphml, or .txt for an edge list. "
            "Without it, CSV goes to standard output.",
        ),
    ] = None,
    fixture: Annotated[
        bool,
        typer.Option("--fixture", help="Write a recording with IDs and names replaced, to share."),
    ] = False,
) -> None:
    """Write a table of a crawl for other tools, or a recording to share.

    It only reads the crawl, and works while it runs.
    """
    from ..repeats import database_meant
    from .terminal import say

    db = database_meant(db)
    output = None if output == Path("-") else output
    # A signal unwinds the stack, which removes the unfinished files.
    with signals.unwinding():
        notes = _fixture(db, table, output) if fixture else _table(db, table, output)
    for note in notes:
        say(f"Note: {note}")


def _table(db: Path, table: TableName | None, output: Path | None) -> list[str]:
    from ..export.files import export_table
    from .terminal import standard_output

    if table is None:
        raise InputError("name a table: ccdh, top, accounts or edges. Or pass --fixture.")
    if output is not None:
        return export_table(db, table.value, output)
    with standard_output() as stream:
        return export_table(db, table.value, stream)
    return []  # the reader has left


def _fixture(db: Path, table: TableName | None, output: Path | None) -> list[str]:
    if table is not None or output is None:
        raise InputError("--fixture takes no table, and needs a file: add -o fixture.db.")
    from ..export.fixture import export_fixture
    from .terminal import working

    with working("Replacing IDs"):
        return export_fixture(db, output)
