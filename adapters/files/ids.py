"""Files that list IDs."""

import re
from pathlib import Path
from typing import NamedTuple

from ..contract import InputError
from .head import MARKS, ROUNDED, SPACES, FileHead, Layout, most, mostly_numbers, read_head
from .header import table_by_names, table_by_shape
from .names import Choice, id_column, named_id
from .table import FileTable, chosen_columns
from .text import refusal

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
        layout = _layout(head, [column] if column else [], doubts.warnings)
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


def _layout(head: FileHead, chosen: list[str], warnings: list[str]) -> Layout:
    separator, guesses = _separator(head), list[str]()
    table = table_by_names(head, [separator], chosen, id_column)
    table = table or table_by_shape(head, separator, chosen, 1)
    if chosen:
        columns = chosen_columns(head.path, table, chosen)
    else:
        columns, rivals = id_column(table) or _first_column(head, table, guesses)
        guesses += [f"{table.shown(rival)} could also hold the IDs" for rival in rivals[:4]]
        if table.lacks_names():
            guesses.append("the header has too few names")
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


def _first_column(head: FileHead, table: FileTable, guesses: list[str]) -> Choice:
    column = int(table.names[:1] == [""])  # pandas and R leave their row numbers unnamed
    first, *rest = values = table.values(column)
    counts_from_zero = values == list(map(str, range(len(values))))
    if not column and table.body[0].filled > 1 and (not rest or counts_from_zero):
        line = head.lines[0].number
        raise refusal(head.path, line, f"it is unclear which are the IDs. {_CHOOSE_IT}")
    if table.header:
        guesses.append(f"line {table.header.number} was skipped as a heading")
    elif len(styles := set(map(_style, rest))) == 1 and _style(first) not in styles:
        guesses.append(f"{first[:40]!r} was read as an ID, but may be a heading")
    if table.separator == _WHOLE_LINE and all(" " in value for value in rest or [first]):
        guesses.append("lines were not split at spaces, so a table needs commas")
    return Choice(
        (column,), [at for at in range(column + 1, table.width) if table.may_hold_ids(at)]
    )


def _style(name: str) -> tuple[bool, ...]:
    """What tells `Konto`, R's `x` or the `0` of pandas from the IDs below it."""
    return name[:1].isupper(), name.isalpha(), name.isdigit(), len(name) == 1 and name.isalpha()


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
