"""Files that list IDs."""

import re
from pathlib import Path
from typing import NamedTuple

from ..contract import InputError
from .head import (
    MARKS,
    ROUNDED,
    SPACES,
    TITLE_ROWS,
    FileHead,
    Layout,
    Row,
    most,
    mostly_numbers,
    read_head,
)
from .headers import id_column, is_column_name, named_id
from .row_numbers import counts_rows, has_unnamed_index
from .table import FileTable, chosen_columns, table_naming, tables_under
from .text import UNREADABLE, refusal

_WHOLE_LINE = "\x1f"  # a separator that no line holds
_CHOOSE_IT = "To choose the column, give its name or number as sample.column."


class IdFile(NamedTuple):
    ids: list[str]  # distinct, in the file's order
    warnings: list[str]  # what had to be guessed


def read_ids(path: Path, column: str | None = None) -> IdFile:
    """`column` is a name, or a number from 1."""
    # Late, because every adapter imports this module and few jobs have an ID file.
    from .columns import read_columns
    from .doubts import Doubts
    from .values import as_strings

    head, blocks = read_head(path, "ID file", may_be_tagged=column is not None)
    ids: dict[str, None] = {}
    doubts = Doubts(path)
    if head.lines:
        layout = _layout(head, column, doubts.warnings)
        for columns in read_columns(path, blocks, layout):
            doubts.note(columns, layout)
            ids.update(dict.fromkeys(as_strings(columns.ids[0]).to_pylist()))
    if not ids and head.tags:
        raise InputError(
            f"{path} holds no IDs: every line that begins with # or % was taken for a comment. "
            "If such lines are IDs, give sample.column: 1, or put quotes around them."
        )
    if not ids:
        raise InputError(f"{path} holds no IDs. Write one ID a line.")
    return IdFile(list(ids), doubts.warnings)


def _layout(head: FileHead, chosen: str | None, warnings: list[str]) -> Layout:
    separator, guesses = _separator(head), list[str]()
    table = table_naming(head, (separator, *MARKS, SPACES), [chosen]) if chosen else None
    table = table or _under_known_header(head, separator)
    if table is None:
        table = _by_shape(head, separator)
        if table.header and not chosen:
            guesses.append(f"line {table.header.number} was skipped as a heading")
    if chosen:
        columns = chosen_columns(head.path, table, [chosen])
        table = _without_heading(table, columns[0])
    elif choice := id_column(table):
        columns = choice.columns
        guesses += [f"{table.shown(rival)} could also hold the IDs" for rival in choice.rivals[:4]]
    else:
        columns = (_first_column(head, table, guesses),)
    if guesses:
        read = f"IDs were read from {table.shown(columns[0])}."
        warnings.append(f"{head.path.name}: {'; '.join(guesses)}. {read} {_CHOOSE_IT}")
    return Layout(
        table.separator,
        columns,
        table.first_line,
        table.is_numeric(columns),
        table.header_of(columns),
        tagged=head.tagged,
    )


def _under_known_header(head: FileHead, separator: str) -> FileTable | None:
    for table in tables_under(head, [separator], lambda names: named_id(names) is not None):
        column = named_id(table.names) or 0
        *titles, _ = [row for row in head.rows(separator) if row.number < table.first_line]
        reached = most([True, *(column < len(row.fields) for row in table.body)])
        numeric = table.is_numeric([column])
        if reached and all(_is_heading(title, column, numeric) for title in titles):
            return table
    return None


def _by_shape(head: FileHead, separator: str) -> FileTable:
    first, *rest = rows = head.rows(separator)
    if first.fields in (["", "0"], ["", "0", "1"], ["", "x"]):  # the unnamed of pandas and R
        return FileTable(separator, first, rest, first.fields)
    if has_unnamed_index(head, first, rest):
        return FileTable(separator, first, rest, ["", *first.fields])
    numeric = mostly_numbers(rows, [0]) or mostly_numbers(rest, [0])
    # Among names, a title cannot be told from a name with spaces, unless the rest have none.
    has_titles = numeric or not most(" " in row.at(0) for row in rows)
    titles = (has_titles and _is_heading(row, 0, numeric) for row in rows[:TITLE_ROWS])
    start = next((place for place, is_title in enumerate(titles) if not is_title), 0)
    if not start and rest and all(map(is_column_name, first.fields)):  # such as `follower`
        start = 1
    return FileTable(separator, rows[start - 1] if start else None, rows[start:])


def _without_heading(table: FileTable, column: int) -> FileTable:
    """A word above numbers heads the column, whatever stands beside it."""
    if table.header or not table.is_numeric([column]):
        return table
    first, *rest = table.body
    return FileTable(table.separator, first, rest) if _is_heading(first, column, True) else table


def _first_column(head: FileHead, table: FileTable, guesses: list[str]) -> int:
    if table.names:  # which begin with unnamed row numbers
        return 1
    body, top = table.body, head.rows(table.separator)[0]
    if body[0].filled > 1:
        counts_from_zero = table.values(0) == list(map(str, range(len(body))))
        if len(body) == 1 or counts_from_zero or not top.at(0):
            raise refusal(head.path, top.number, f"it is unclear which are the IDs. {_CHOOSE_IT}")
        counts = counts_rows(table.values(0))
        guesses.append("column 1 may only number the rows" if counts else "it has several columns")
    return 0


def _separator(head: FileHead) -> str:
    one_number = re.compile(rf"\d{{1,3}}([, ]\d{{3}})+|{ROUNDED}").fullmatch
    numbers = [text for _, text in head.lines if text[:1].isdigit()]
    if most(bool(one_number(text)) for text in numbers) and not _has_wide_header(head):
        return _WHOLE_LINE  # thousands or a decimal comma, which are then refused as such
    if marks := head.splitting(MARKS):
        return marks[0]
    is_table = head.splitting([SPACES]) and mostly_numbers(head.rows(SPACES), [0])
    return SPACES if is_table else _WHOLE_LINE


def _has_wide_header(head: FileHead) -> bool:
    return any(row.filled > 1 and named_id(row.fields) is not None for row in head.rows(",")[:1])


def _is_heading(row: Row, column: int, numeric: bool) -> bool:
    if numeric:
        return not re.match(rf'[-+="#{UNREADABLE}]*\d|#', row.at(column))
    return " " in row.at(0) or row.at(0).startswith("sep=")
