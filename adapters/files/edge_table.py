"""Finds the separator and the header of an edge file."""

import re
from collections.abc import Sequence

from .head import (
    MARKS,
    SIGN_EVERY_ROW,
    SIGNS,
    SPACES,
    TITLE_ROWS,
    FileHead,
    Row,
    is_number,
    most,
    mostly_numbers,
    split,
)
from .headers import is_column_name, named_ends, readings
from .row_numbers import has_unnamed_index, is_pandas_header
from .table import FileTable, tables_under
from .text import refusal

SEPARATORS = (*MARKS, SPACES)


def under_known_header(head: FileHead) -> FileTable | None:
    for table in tables_under(head, SEPARATORS, readings):
        if (choice := named_ends(table)) and not _header_is_an_edge(head, table, choice.columns):
            return table
    return None


def _header_is_an_edge(head: FileHead, table: FileTable, ends: Sequence[int]) -> bool:
    """Whether words that could head the columns are really accounts."""
    *above, row = [each for each in head.rows(table.separator) if each.number < table.first_line]
    if table.is_numeric(ends):
        return any(all(is_number(title.at(end)) for end in ends) for title in above)
    if above and all(title.filled == row.filled for title in above):
        return True
    # A sentence in a title, such as "from users to groups", is wider than the table.
    if table.separator == SPACES and most(below.filled < row.filled for below in table.body):
        return True
    # `user1 user2` above `user1 user3`.
    patterns = {re.sub(r"\d+", "0", table.name(end)) for end in ends}
    return any(
        "0" in (pattern := re.sub(r"\d+", "0", below.at(end))) and pattern in patterns
        for below in table.body
        if below.fields != row.fields
        for end in ends
    )


def is_signed(row: Row) -> bool:
    """A log has + or - as a column of its own, and then the edge. So -5 is an ID."""
    return row.at(0) in SIGNS and bool(row.at(1)) and len(row.fields) > 2


def signed_table(head: FileHead) -> FileTable | None:
    for separator in SEPARATORS:
        rows = head.rows(separator)
        if signed := list(filter(is_signed, rows)):
            start = rows.index(signed[0])
            for row in rows[:start]:
                # Among names, a row of two may be an edge, and only one of three can be a header.
                is_heading = mostly_numbers(signed, (1, 2)) or (start == 1 and row.filled > 2)
                if not is_heading or is_number(row.at(0)) or is_number(row.at(1)):
                    raise refusal(head.path, row.number, f"there is no sign here. {SIGN_EVERY_ROW}")
            return FileTable(separator, rows[start - 1] if start else None, rows[start:])
    return None


def by_shape(head: FileHead, separator: str, chosen: Sequence[int] = ()) -> FileTable:
    """The table of a file whose header, if it has one, does not name the ends."""
    rows = head.rows(separator)
    commented = split(head.comments[-1].lstrip("#% "), separator) if head.comments else []
    start = _first_edge(rows, chosen) or int(
        not readings(commented) and begins_with_column_names(rows)
    )
    header, body = rows[start - 1] if start else None, rows[start:]
    width = len(body[0].fields)
    if header and len(header.fields) == width and header.filled > 1:
        return FileTable(separator, header, body, header.fields)
    if header and (
        has_unnamed_index(head, header, body)
        or (width > len(header.fields) and is_pandas_header(header, body))
    ):
        return FileTable(separator, header, body, ["", *header.fields])
    is_header = len(commented) == width and (header is None or readings(commented))
    return FileTable(separator, header, body, commented if is_header else ())


def _first_edge(rows: Sequence[Row], chosen: Sequence[int]) -> int:
    """How many rows are words above numbers, or a title of one cell."""
    numbered = [column for column in {0, 1, *chosen} if mostly_numbers(rows[1:], [column])]
    for place, row in enumerate(rows[: TITLE_ROWS + 1]):
        later = rows[place + 1 :]
        if is_pandas_header(row, later):
            continue
        is_words = not any(re.match(r"[-+=\"]*\d", row.at(at)) for at in {0, 1, 2, *chosen})
        is_alone = row.filled == 1 and bool(re.search(r"^sep=|\D \D", row.at(0)))
        above_weights = row.filled > 2 and later and all(r.at(2)[:1].isdigit() for r in later)
        if not is_words or not (is_alone or numbered or above_weights):
            return place
    return 0


def begins_with_column_names(rows: Sequence[Row]) -> bool:
    """Names above names are a header if one is a usual name for a column, and none recurs."""
    first, *body = rows
    known = [place for place, cell in enumerate(first.fields) if is_column_name(cell)]
    if not body or not known or (len(known) == 1 and known[0] > 1):
        return False
    below = {cell for row in body for cell in row.fields if cell}
    return below.isdisjoint(first.fields) and not re.search(r"\d", first.at(0) + first.at(1))


def likeliest_separators(head: FileHead) -> list[str]:
    """One, or several if the rows do not tell them apart."""
    marks = head.splitting(MARKS)
    if head.lines[0].text.startswith("\t0\t1") and "\t" in marks:  # pandas, over an index
        return ["\t"]
    if _mixes_spaces_and_tabs(head):
        return [SPACES]
    if "\t" in marks:  # a comma between tabs is a part of a value
        return ["\t"]
    for separator in (*marks, SPACES):
        if most(map(_begins_with_numbers, head.rows(separator))):
            return [separator]
    # A short file may be mostly title, or mostly broken: let its other lines decide.
    used = [mark for mark in MARKS if any(mark in line.text for line in head.lines)]
    return marks or head.splitting([SPACES]) or used[:1] or [SPACES]


def _mixes_spaces_and_tabs(head: FileHead) -> bool:
    """Whether numbers are set apart by both, as in KONECT. Else a tab can mark an empty cell."""
    spaced, tabbed = (
        {row.number for row in head.rows(mark) if _begins_with_numbers(row)}
        for mark in (SPACES, "\t")
    )
    odd = [text for number, text in head.lines if number in spaced and number not in tabbed]
    if len({row.filled for row in head.rows(SPACES) if _begins_with_numbers(row)}) == 1:
        return bool(odd)
    return bool(odd) and not any("\t" in text for text in odd)


def _begins_with_numbers(row: Row) -> bool:
    return is_number(row.at(0)) and is_number(row.at(1))
