"""A table's header and first rows, and the columns that a user chose in it."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..contract import InputError
from .head import Row, is_number, most, mostly_numbers

DATE = re.compile(r"\d{4}-\d\d-\d\d(\b|T)|\d\d?/\d\d?/\d{2,4}\b")
_MEASURE = re.compile(r"[-+]?(\d*[.,]\d+([eE][-+]?\d+)?)?|\d\d?(:\d\d)+|\{\}")
FEW = 10  # labels, or points of a rating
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

    def may_hold_ids(self, column: int) -> bool:
        return most(not is_measure(value) for value in self.values(column))

    def distinct(self, column: int) -> int:
        return len(set(self.values(column)))

    def repeats(self, column: int) -> bool:
        return self.distinct(column) < len(self.body)

    def determines(self, key: int, column: int) -> bool:
        """Whether rows that agree in `key` also agree in `column`."""
        keys = self.values(key)
        return len(set(zip(keys, self.values(column), strict=True))) == len(set(keys))

    def lacks_names(self) -> bool:
        """Whether the header is too short to show which column each name belongs to."""
        return bool(self.names) and most(row.filled > len(self.names) for row in self.body)

    def name(self, column: int) -> str:
        return self.names[column] if column < len(self.names) else ""

    def header_of(self, columns: Sequence[int]) -> tuple[str, ...]:
        return tuple(map(self.name, columns)) if self.header and self.names else ()

    def shown(self, column: int) -> str:
        name = self.name(column)
        return f'"{name[:40]}"' if name and not is_number(name) else f"column {column + 1}"


def is_measure(cell: str) -> bool:
    """Nothing, a date, a fraction, a sign or NetworkX's attributes: what an ID hardly ever is."""
    return bool(DATE.match(cell) or _MEASURE.fullmatch(cell))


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
