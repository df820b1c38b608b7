"""A table's header and first rows, and the columns that a user chose in it."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..contract import InputError
from .head import TITLE_ROWS, FileHead, Row, is_number, most, mostly_numbers
from .row_numbers import has_unnamed_index

_LISTED = 12  # names in a message


class FileTable(NamedTuple):
    separator: str
    header: Row | None
    body: list[Row]
    names: Sequence[str] = ()  # in step with the body's cells: "" above unnamed row numbers

    @property
    def first_line(self) -> int:
        return self.header.number + 1 if self.header else self.body[0].number

    @property
    def width(self) -> int:
        return max([len(self.names), *(len(row.fields) for row in self.body)])

    def values(self, column: int) -> list[str]:
        return [row.at(column) for row in self.body]

    def holds(self, columns: Sequence[int]) -> bool:
        """Whether most rows reach these columns."""
        return not self.body or most(len(row.fields) > max(columns) for row in self.body)

    def is_numeric(self, columns: Sequence[int]) -> bool:
        return mostly_numbers(self.body, columns)

    def repeats(self, column: int) -> bool:
        return len(set(self.values(column))) < len(self.body)

    def determines(self, key: int, column: int) -> bool:
        """Whether rows that agree in `key` also agree in `column`."""
        keys = self.values(key)
        return len(set(zip(keys, self.values(column), strict=True))) == len(set(keys))

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""

    def header_of(self, columns: Sequence[int]) -> tuple[str, ...]:
        return tuple(map(self.name, columns)) if self.header and self.names else ()

    def shown(self, column: int) -> str:
        name = self.name(column)
        return f'"{name[:40]}"' if name and not is_number(name) else f"column {column + 1}"


def tables_under(
    head: FileHead, separators: Sequence[str], is_header: Callable[[Sequence[str]], object]
) -> Iterator[FileTable]:
    """The table below each of the first rows whose cells `is_header` accepts."""
    for separator in separators:
        rows = head.rows(separator)
        for place, row in enumerate(rows[: TITLE_ROWS + 1]):
            if is_header(row.fields):
                body = rows[place + 1 :]
                index = [""] * has_unnamed_index(head, row, body)
                yield FileTable(separator, row, body, [*index, *row.fields])


def table_naming(
    head: FileHead, separators: Sequence[str], chosen: Sequence[str]
) -> FileTable | None:
    """The table whose header has every column that was chosen by name."""
    wanted = {name.casefold() for name in chosen if not is_number(name)}
    tables = tables_under(head, separators, lambda names: wanted <= set(map(str.casefold, names)))
    return next(tables, None) if wanted else None


def column_pair(given: str | Sequence[str]) -> tuple[str, str]:
    """`SOURCE,TARGET` as its two parts."""
    parts = re.split(r"\s*,\s*", given.strip()) if isinstance(given, str) else list(given)
    if len(parts) != 2 or not all(parts):
        raise ValueError("give two columns, by name or number from 1, such as from,to or 2,1")
    return parts[0], parts[1]


def chosen_columns(path: Path, table: FileTable, chosen: Sequence[str]) -> tuple[int, ...]:
    """The places of columns given by name, or by number from 1."""
    places = tuple(_place(path, table, column) for column in chosen)
    if len(set(places)) < len(places):
        raise InputError(f"{' and '.join(chosen)} are the same column of {path}. Choose two.")
    return places


def _place(path: Path, table: FileTable, column: str) -> int:
    if is_number(column):
        if not 0 < int(column[:20]) <= table.width:
            raise InputError(
                f"{path} has no column {column}. Its columns are numbered from 1 to {table.width}."
            )
        return int(column) - 1
    for spelling in (str, str.casefold):
        places = [at for at, name in enumerate(table.names) if spelling(name) == spelling(column)]
        if len(places) == 1:
            return places[0]
        if places:
            raise InputError(f'{path} has several columns "{column}". Give a number from 1.')
    cells = table.names or (table.header or table.body[0]).fields
    start = ", ".join(cell[:40] for cell in cells[:_LISTED])
    raise InputError(
        f'{path} has no column "{column}". It begins with: {start}. '
        "Give a name from its header, or a number from 1."
    )
