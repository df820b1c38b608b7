"""Files that list IDs."""

import re
from pathlib import Path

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
from .headers import named_id
from .text import UNREADABLE, refusal

_WHOLE_LINE = "\x1f"  # a separator that no line holds
_NAME_IT = 'Write one ID a line, or put a header above them that names their column "id".'


def read_ids(path: Path) -> list[str]:
    """The distinct IDs, in the file's order."""
    # Late, because every adapter imports this module and few jobs have an ID file.
    from .columns import read_columns
    from .values import as_strings

    head, blocks = read_head(path, "ID file")
    ids: dict[str, None] = {}
    if head.lines:
        for columns in read_columns(path, blocks, _layout(head)):
            ids.update(dict.fromkeys(as_strings(columns.ids[0]).to_pylist()))
    if not ids:
        raise InputError(f"{path} holds no IDs. Write one ID a line.")
    return list(ids)


def _layout(head: FileHead) -> Layout:
    separator = _separator(head)
    rows = head.rows(separator)
    for place, row in enumerate(rows[: TITLE_ROWS + 1]):
        column, body = named_id(row.fields), rows[place + 1 :]
        if column is not None and most([True, *(column < len(below.fields) for below in body)]):
            numeric = mostly_numbers(body, [column])
            if all(_is_heading(title, column, numeric) for title in rows[:place]):
                return Layout(separator, (column,), row.number + 1, numeric, (row.fields[column],))
    return _without_names(head, separator, rows)


def _without_names(head: FileHead, separator: str, rows: list[Row]) -> Layout:
    if rows[0].fields in (["", "0"], ["", "0", "1"]):  # pandas: an index, then unnamed columns
        return Layout(separator, (1,), rows[0].number + 1, mostly_numbers(rows[1:], [1]))
    numeric = mostly_numbers(rows, [0]) or mostly_numbers(rows[1:], [0])
    # Among names, a title cannot be told from a name with spaces, unless the rest have none.
    has_titles = numeric or not most(" " in row.at(0) for row in rows)
    titles = (has_titles and _is_heading(row, 0, numeric) for row in rows[:TITLE_ROWS])
    start = next((place for place, is_title in enumerate(titles) if not is_title), 0)
    body = rows[start:]
    counts_rows = [row.at(0) for row in body] == [str(number) for number in range(len(body))]
    if body[0].filled > 1 and (len(body) == 1 or counts_rows or not rows[0].at(0)):
        raise refusal(head.path, rows[0].number, f"it is unclear which are the IDs. {_NAME_IT}")
    return Layout(separator, (0,), body[0].number, numeric)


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
