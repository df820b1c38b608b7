"""Which table goes to which file, in which format."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ....adapters.contract import InputError
from ...engine.status import is_document, read_result
from ...views.tables import RESULT_TABLES, SeenTables, Table, estimate_table, open_seen
from ..series import read_series
from ..writing import replacing
from .formats import write_csv, write_json_lines, write_parquet
from .graphs import write_edge_list, write_graphml

_TABLE_FORMATS = (".csv", ".jsonl", ".ndjson", ".parquet")
_GRAPH_FORMATS = (".graphml", ".txt", ".edges", ".edgelist")
_BIASED = (
    "These {} are a biased sample: a crawl seeks out big accounts, and reads only some lists. "
    "Counts and averages over them do not describe the network. For those, export `ccdh`, or "
    "export `sample` and use its weights."
)


def export_table(db: Path, name: str, to: Path | IO[str], *, excel: bool = False) -> list[str]:
    """Writes a file, or CSV to a stream. Gives what its reader should be told."""
    if isinstance(to, Path):
        _refuse_other_formats(to, name)
    if name == "series":
        series = read_series(db)
        _write(series.table(), to, excel)
        return list(series.notes)
    if name in RESULT_TABLES:
        result = read_result(db)
        table = estimate_table(result, name)
        _write(table, to, excel)
        notes = list(result.warnings)
        if not table.rows:
            notes.append(f"The table is empty: this {result.method} result has no {name}.")
    elif name == "sample":
        from ...engine.loading import read_sample  # NumPy is slow to import
        from ...questions.table import sample_table

        result, weighted = read_sample(db)
        _write(sample_table(weighted), to, excel)
        notes = list(result.warnings)
    else:
        if is_document(db):
            raise InputError(f"{db} is a result, which holds no {name}. Give the crawl's database.")
        result, notes = read_result(db), [_BIASED.format(name)]
        with open_seen(db) as sample:
            if isinstance(to, Path) and to.suffix.lower() in _GRAPH_FORMATS:
                _write_graph(sample, to)
            else:
                _write(sample.table(name), to, excel)
    if result.status != "done":
        notes.append(f"The crawl is {result.status}, so this is what it has found so far.")
    return notes


def _refuse_other_formats(path: Path, name: str) -> None:
    known = _TABLE_FORMATS + (_GRAPH_FORMATS if name == "edges" else ())
    if path.suffix.lower() not in known:
        raise InputError(
            f"cannot write {name} to {path}: the format follows the extension, which must be "
            f"{', '.join(known[:-1])} or {known[-1]}."
        )


def _write(table: Table, to: Path | IO[str], excel: bool) -> None:
    if not isinstance(to, Path):
        write_csv(table, to, excel)
    elif to.suffix.lower() == ".parquet":
        with replacing(to) as draft:
            write_parquet(table, draft)
    elif to.suffix.lower() == ".csv":
        with _replacing_text(to) as file:
            write_csv(table, file, excel)
    else:
        with _replacing_text(to) as file:
            write_json_lines(table, file)


def _write_graph(sample: SeenTables, path: Path) -> None:
    if path.suffix.lower() == ".graphml":
        with _replacing_text(path) as file:
            write_graphml(sample, file)
    else:
        with replacing(path) as draft:
            write_edge_list(sample, draft)


@contextmanager
def _replacing_text(path: Path) -> Iterator[IO[str]]:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        yield file
