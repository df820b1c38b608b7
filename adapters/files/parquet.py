"""Edges in a Parquet file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ..contract import InputError
from .head import SIGN_EVERY_ROW, SIGNS, Row
from .layout import chosen_ends, ends_by_name, told
from .names import possible_ends
from .shapes import CHOOSE_THEM
from .table import FileTable
from .text import Span
from .values import Ids, Signs, compact, first_fault, pc, read_signs

_BATCH_ROWS = 1 << 17
_SAMPLE_ROWS = 200


def is_parquet(path: Path) -> bool:
    try:
        if not path.is_file():  # a look into a pipe would use up its first bytes
            return False
        with path.open("rb") as file:
            return file.read(5) == b"PAR1\x15"
    except OSError:
        return False  # the text reader says why


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False) as file:
            yield file
    except (OSError, pa.ArrowException, KeyError, UnicodeDecodeError):
        raise InputError(
            f"{path} is a Parquet file that is cut short or damaged. Download or write it again."
        ) from None


def has_signs(path: Path) -> bool:
    """Whether a first column of + and - makes it a log of additions and deletions."""
    with opened(path) as file:
        first, *others = file.schema_arrow.names
        if len(others) < 2 or file.schema_arrow.types[0].num_fields:
            return False
        batch = next(file.iter_batches(1, columns=[first], use_threads=False), None)
        return batch is not None and batch[first][0].as_py() in SIGNS


def parquet_columns(
    path: Path, chosen: Sequence[str], warnings: list[str], span: Span | None = None
) -> Iterator[tuple[list[Ids], Signs | None]]:
    signed = int(has_signs(path))
    with opened(path) as file:
        columns, row = file.schema_arrow.names, span.first_line if span else 1
        table = _first_rows(file)
        ends = chosen_ends(path, table, chosen) or _ends(path, table, signed, warnings)
        names = [columns[end] for end in ends]
        groups = range(span.start, span.stop) if span else None
        for batch in file.iter_batches(_BATCH_ROWS, groups, columns[:signed] + names, False):
            ids = [_ids(path, name, batch[name]) for name in names]
            if fault := first_fault(ids, numeric=False):
                raise InputError(f"{path}, row {row + fault.row}: {fault.problem}")
            signs = read_signs(batch[columns[0]]) if signed else None
            if signs is not None and not signs.all():
                row += int(np.argmin(signs != 0))
                raise InputError(f"{path}, row {row}: there is no sign here. {SIGN_EVERY_ROW}")
            row += len(batch)
            yield ids, signs


def _first_rows(file: Any) -> FileTable:
    """As text, of the columns that could hold IDs or dates."""
    schema = file.schema_arrow
    flat = [field.name for field in schema if not field.type.num_fields]
    batch: Any = next(file.iter_batches(_SAMPLE_ROWS, columns=flat, use_threads=False), {})
    rows = [Row(number, [""] * len(schema)) for number in range(len(batch))]
    for name in flat if batch else ():
        with suppress(pa.ArrowException):
            for row, cell in zip(rows, batch[name].cast(pa.string()).to_pylist(), strict=True):
                row.fields[schema.names.index(name)] = cell or ""
    return FileTable(",", Row(0, schema.names), rows, schema.names)


def _ends(path: Path, table: FileTable, signed: int, warnings: list[str]) -> Sequence[int]:
    guesses: list[str] = []
    if not (ends := ends_by_name(table, guesses)):
        ends = [signed + place for place in possible_ends(table.names[signed:])[:2]]
        if len(ends) < 2:
            raise InputError(f"{path} has no two columns that look like IDs. {CHOOSE_THEM}")
        if len(table.names) - signed > 2:
            guesses.append("the names do not say which columns hold the edge")
    warnings += told(path, table, ends, guesses)
    return ends


def _ids(path: Path, name: str, column: Any) -> Ids:
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_signed_integer(kind) and not column.null_count and pc.min(column).as_py() >= 0:
        return column.to_numpy().astype(np.int64, copy=False)
    is_whole = pa.types.is_integer(kind) or (pa.types.is_decimal(kind) and kind.scale == 0)
    if not is_whole and kind not in (pa.string(), pa.large_string(), pa.string_view(), pa.binary()):
        raise InputError(
            f"{path}: column {name!r} holds {kind}, which cannot keep IDs exactly. "
            "Write it as integers or strings."
        )
    return compact(column.cast(pa.string()).fill_null(""))
