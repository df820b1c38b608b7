"""`netcensus export`."""

from pathlib import Path
from typing import Annotated

import typer

from ...adapters.contract import InputError
from .options import CrawlFile
from .paths import crawl_meant
from .signals import signals

_TABLES = ("ccdh", "at_least", "tail", "top", "series", "sample", "accounts", "edges")


def export(
    db: CrawlFile,
    table: Annotated[
        str | None, typer.Argument(metavar="TABLE", help=f"{', '.join(_TABLES)}.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help=".csv, .jsonl or .parquet; for edges also .graphml, or .txt for an edge list. "
            "Without it, CSV goes to standard output.",
        ),
    ] = None,
    fixture: Annotated[
        bool,
        typer.Option("--fixture", help="Write a recording with IDs and names replaced, to share."),
    ] = False,
    excel: Annotated[
        bool,
        typer.Option("--excel", help="CSV for Excel: a byte-order mark, and long IDs kept whole."),
    ] = False,
) -> None:
    """Write a table for other tools, or a recording to share.

    It only reads the crawl, and works while it runs.
    """
    from ..outputs.inputs import refuse_input
    from .terminal import say

    if str(db) in _TABLES and table not in _TABLES:
        raise InputError(f"the crawl comes first: netcensus export {table or 'DB'} {db}")
    named, db = db, crawl_meant(db)
    output = None if output == Path("-") else output
    if excel and (fixture or (output and output.suffix.lower() != ".csv")):
        raise InputError("--excel is for CSV. Leave it out, or name a .csv file with -o.")
    if output:
        refuse_input(output, named, db)
    # A signal unwinds the stack, which removes the unfinished files.
    with signals.unwinding():
        notes = _fixture(db, table, output) if fixture else _table(db, table, output, excel)
    for note in notes:
        say(f"Note: {note}")


def _table(db: Path, table: str | None, output: Path | None, excel: bool) -> list[str]:
    from ..outputs.export.files import export_table
    from .terminal import standard_output

    if table is None or table not in _TABLES:
        problem = "name a table" if table is None else f"there is no table named {table}"
        raise InputError(f"{problem}. The tables are: {', '.join(_TABLES)}. Or pass --fixture.")
    if output is not None:
        return export_table(db, table, output, excel=excel)
    with standard_output() as stream:
        return export_table(db, table, stream, excel=excel)
    return []  # the reader has left


def _fixture(db: Path, table: str | None, output: Path | None) -> list[str]:
    if table is not None or output is None:
        raise InputError("--fixture takes no table, and needs a file: add -o fixture.db.")
    from ..outputs.export.fixture import export_fixture
    from .terminal import working

    with working("Replacing IDs"):
        return export_fixture(db, output)
