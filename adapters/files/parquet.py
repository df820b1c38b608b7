"""Edges in a Parquet file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ..contract import InputError
from .headers import likely_ends, named_ends
from .values import Ids, compact, first_fault, pc

_BATCH_ROWS = 1 << 17


def is_parquet(path: Path) -> bool:
    try:
        if not path.is_file():  # a look into a pipe would use up its first bytes
            return False
        with path.open("rb") as file:
            return file.read(5) == b"PAR1\x15"
    except OSError:
        return False  # the text reader says why


def parquet_columns(path: Path, warnings: list[str]) -> Iterator[list[Ids]]:
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False) as file:
            names, row = _end_columns(path, file.schema_arrow.names, warnings), 1
            for batch in file.iter_batches(_BATCH_ROWS, columns=names, use_threads=False):
                ids = [_ids(path, name, batch[name]) for name in names]
                if fault := first_fault(ids, numeric=False):
                    raise InputError(f"{path}, row {row + fault.row}: {fault.problem}")
                row += len(batch)
                yield ids
    except (OSError, pa.ArrowException, KeyError, UnicodeDecodeError):
        raise InputError(
            f"{path} is a Parquet file that is cut short or damaged. Download or write it again."
        ) from None


def _end_columns(path: Path, names: list[str], warnings: list[str]) -> list[str]:
    cure = 'Name two columns "source" and "target".'
    if ends := named_ends(names):
        return [names[end] for end in ends]
    if not (ends := likely_ends(names)):
        raise InputError(f"{path} has no two columns that look like IDs. {cure}")
    source, target = (names[end] for end in ends)
    if len(names) > 2:
        warnings.append(f"{path.name}: edges were read from {source!r} to {target!r}. {cure}")
    return [source, target]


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
