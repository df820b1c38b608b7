"""A table as CSV, JSON Lines or Parquet."""

import csv
import json
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import IO, Any

from ...views.tables import Table
from ...views.wording import visible

_BATCH_ROWS = 1 << 16

# Where a spreadsheet could see a formula begin. In many countries it splits cells at ";".
_FORMULA = re.compile(r"""(?:^|(?<=;))(?=[\s"']*[-=+@\uff0d\uff1d\uff0b\uff20])""")
_WHOLE_NUMBER = re.compile(r"-?[0-9]+")
# Excel drops a number's leading zeros, rounds it to 15 digits, and from 12 shows and saves 1E+11.
_SPOILT_BY_EXCEL = re.compile(r"-?(0[0-9]+|[0-9]{12,})")


def write_csv(table: Table, file: IO[str], excel: bool = False) -> None:
    if excel:
        file.write("\N{BYTE ORDER MARK}")
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(table.columns)
    writer.writerows(map(_excel_cell if excel else _cell, row) for row in table.rows)


def _excel_cell(value: Any) -> Any:
    is_spoilt = isinstance(value, str) and _SPOILT_BY_EXCEL.fullmatch(value)
    return f'="{value}"' if is_spoilt else _cell(value)


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"  # the one spelling that both R and pandas read
    if not isinstance(value, str) or _WHOLE_NUMBER.fullmatch(value):
        return value
    return _FORMULA.sub("'", visible(value))


def write_json_lines(table: Table, file: IO[str]) -> None:
    for row in table.rows:
        file.write(json.dumps(dict(zip(table.columns, row, strict=True))) + "\n")


def write_parquet(table: Table, path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet

    types = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}
    schema = pa.schema({name: types[kind] for name, kind in table.columns.items()})
    with path.open("wb") as file, pyarrow.parquet.ParquetWriter(file, schema) as writer:
        for columns in table.batches or _batches(table):
            writer.write_batch(pa.record_batch(columns, schema=schema))


def _encodable(value: Any) -> Any:
    """A saved result can hold half an emoji, which UTF-8 cannot."""
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


def _batches(table: Table) -> Iterator[list[list[Any]]]:
    rows = iter(table.rows)
    while batch := list(islice(rows, _BATCH_ROWS)):
        yield [list(map(_encodable, column)) for column in zip(*batch, strict=True)]
