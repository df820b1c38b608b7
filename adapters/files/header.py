"""Where a table's rows begin, and what its columns are called. The same for edges and IDs.

A header is a row that names the wanted columns. Without one, the rows at the top are skipped
for as long as they are unlike the rest: words above figures, or a phrase on its own.
"""

import re
from collections.abc import Callable, Iterator, Sequence

from .head import MARKS, SPACES, TITLE_ROWS, FileHead, Row, is_number, most, mostly_numbers, split
from .names import Choice, is_column_name, readings
from .row_numbers import has_unnamed_index, is_pandas_header
from .table import FEW, FileTable, is_measure
from .text import UNREADABLE

_FIGURE = re.compile(rf'[-+="{UNREADABLE}]*\d|#')  # also a spreadsheet's #N/A
_NO_WORD = re.compile(r"\W*(\d|(n/?a|nan|null|none|inf)?\W*$)", re.IGNORECASE)


def _tables_under(head: FileHead, separators: Sequence[str]) -> Iterator[FileTable]:
    """The table that each of the first rows would head."""
    for separator in separators:
        for place in range(len(head.rows(separator)[: TITLE_ROWS + 1])):
            yield _table_under(head, separator, place)


def table_by_names(
    head: FileHead,
    separators: Sequence[str],
    chosen: Sequence[str],
    choose: Callable[[FileTable], Choice | None],
) -> FileTable | None:
    """Under the row that has the chosen names, or else names by which `choose` finds columns."""
    if wanted := {name.casefold() for name in chosen if not is_number(name)}:
        for table in _tables_under(head, list(dict.fromkeys((*separators, *MARKS, SPACES)))):
            if wanted <= set(map(str.casefold, table.names)):
                return table
    for table in _tables_under(head, separators):
        if (choice := choose(table)) and not _header_is_data(head, table, choice.columns):
            return table
    return None


def table_by_shape(head: FileHead, separator: str, chosen: Sequence[str], count: int) -> FileTable:
    """`count` is how many columns hold IDs. They are the first, and any chosen by number."""
    rows = head.rows(separator)
    columns = {*range(count), *(int(each[:20]) - 1 for each in chosen if is_number(each))} - {-1}
    comment = split(head.comments[-1].lstrip("#% "), separator) if head.comments else []
    places = range(len(rows[: TITLE_ROWS + 1]))
    start = next((at for at in places if not _is_heading(rows[at], rows[at + 1 :], columns)), 0)
    if not start and not readings(comment) and begins_with_column_names(rows, count):
        start = 1
    table = _table_under(head, separator, start - 1) if start else FileTable(separator, None, rows)
    width = len(table.body[0].fields)
    if len(table.names) == width and any(table.names[1:]):
        return table
    is_header = count > 1 and len(comment) == width and (not start or readings(comment))
    return table._replace(names=comment if is_header else ())


def begins_with_column_names(rows: Sequence[Row], count: int) -> bool:
    """Names above names are a header if one is a usual name for a column, and none recurs."""
    first, *body = rows
    known = [place for place, cell in enumerate(first.fields) if is_column_name(cell)]
    if not body or not known or (len(known) == 1 and known[0] >= count):
        return False
    below = {cell for row in body for cell in row.fields if cell}
    has_digits = re.search(r"\d", first.at(0) + first.at(1)) or _is_figure(first.at(2))
    return below.isdisjoint(first.fields) and not has_digits


def _table_under(head: FileHead, separator: str, place: int) -> FileTable:
    header, *body = head.rows(separator)[place:]
    index = [""] * has_unnamed_index(head, header, body)
    return FileTable(separator, header, body, [*index, *header.fields])


def _header_is_data(head: FileHead, table: FileTable, columns: Sequence[int]) -> bool:
    """Whether words that could head the columns are really accounts."""
    *above, row = [each for each in head.rows(table.separator) if each.number < table.first_line]
    if table.is_numeric(columns):
        return any(all(is_number(title.at(at)) for at in columns) for title in above)
    if above and all(title.filled == row.filled for title in above):
        return not all(_is_title(title, table.body, set(columns)) for title in above)
    # A sentence in a title, such as "from users to groups", is wider than the table.
    if table.separator == SPACES and most(below.filled < row.filled for below in table.body):
        return True
    below = [each for each in table.body if each.fields != row.fields]
    # Labels after an edge, as in `1,2,friend,user`, come up again.
    if all(table.name(at) in _labels(below, at) for at in columns):
        return True
    # So does `user1`, in the form of `user7`.
    forms = {re.sub(r"\d+", "0", table.name(at)) for at in columns}
    forms &= {re.sub(r"\d+", "0", each.at(at)) for each in below for at in columns}
    return any("0" in form for form in forms)


def _labels(rows: Sequence[Row], column: int) -> set[str]:
    values = {row.at(column) for row in rows}
    return values if len(values) < min(len(rows), FEW) else set()


def _is_heading(row: Row, below: Sequence[Row], columns: set[int]) -> bool:
    if not below or is_pandas_header(row, below):
        return bool(below)
    words = (at for at, cell in enumerate(row.fields) if not _NO_WORD.match(cell))
    heads_figures = any(all(_is_figure(each.at(at)) for each in below) for at in words)
    if any(_FIGURE.match(row.at(column)) for column in columns):
        return heads_figures and row.fields[:2] == ["0", "1"]  # pandas, with a column added
    heads_numbers = any(mostly_numbers(below, [column]) for column in columns)
    return heads_numbers or heads_figures or _is_title(row, below, columns)


def _is_figure(cell: str) -> bool:
    return is_number(cell.removeprefix("-")) or (bool(cell) and is_measure(cell))


def _is_title(row: Row, below: Sequence[Row], columns: set[int]) -> bool:
    """A phrase where the IDs should be, unless most rows are such phrases."""

    def is_phrase(each: Row) -> bool:
        return " " in each.at(0) and not any(each.at(column) for column in columns - {0})

    return row.at(0).startswith("sep=") or (is_phrase(row) and not most(map(is_phrase, below)))
