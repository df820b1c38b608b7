"""Tells from an edge file's first rows where its edges are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..contract import InputError, Kind
from .head import (
    MARKS,
    SPACES,
    TITLE_ROWS,
    Head,
    Layout,
    Row,
    is_number,
    most,
    mostly_numbers,
    split,
)
from .headers import likely_ends, named_ends
from .text import refusal

_NAME_THEM = 'Put a header above the edges that names the columns "source" and "target".'
_DECLARED_KINDS = {
    Kind.BIPARTITE: r"% bip\b|# kind: bipartite",
    Kind.UNDIRECTED: r"% sym\b|# undirected graph|# kind: undirected",
    Kind.DIRECTED: r"% asym\b|# kind: directed",
}


@dataclass(frozen=True)
class EdgeLayout(Layout):
    doubts: tuple[str, ...] = ()  # what had to be guessed
    promised_edges: int | None = None
    mirrored: bool = False  # each line stands for both directions


def edge_layout(head: Head) -> EdgeLayout:
    if not head.lines:
        raise no_edges(head.path)
    if head.comments and re.match("%+matrixmarket", head.comments[0].casefold()):
        return _matrix_market(head)
    for separator in (*MARKS, SPACES):
        if layout := _under_named_header(head.rows(separator), separator):
            return layout
    return _by_shape(head)


def declared_kind(head: Head) -> Kind | None:
    """The kind of network that the comments of SNAP or KONECT announce."""
    for kind, pattern in _DECLARED_KINDS.items():
        if any(re.match(pattern, comment, re.IGNORECASE) for comment in head.comments):
            return kind
    return None


def no_edges(path: Path) -> InputError:
    return InputError(f"{path} holds no edges. Give a file with two IDs on each line.")


def _matrix_market(head: Head) -> EdgeLayout:
    banner, size = head.comments[0].casefold(), head.rows(SPACES)[0]
    if "coordinate" not in banner or [is_number(field) for field in size.fields] != [True] * 3:
        problem = 'expected "rows columns entries". Save the matrix in coordinate format.'
        raise refusal(head.path, size.number, problem)
    return EdgeLayout(
        SPACES,
        (0, 1),
        size.number + 1,
        numeric=True,
        promised_edges=int(size.fields[2][:20]),
        mirrored="symmetric" in banner or "hermitian" in banner,
    )


def _under_named_header(rows: Sequence[Row], separator: str) -> EdgeLayout | None:
    for place, row in enumerate(rows[: TITLE_ROWS + 1]):
        ends, body = named_ends(row.fields), rows[place + 1 :]
        if ends is None or (body and not most(len(below.fields) > max(ends) for below in body)):
            continue
        names = tuple(row.fields[end] for end in ends)
        # R, and pandas with spaces, leave the column of row numbers without a name.
        if most(len(below.fields) == len(row.fields) + 1 for below in body) and _counts_rows(body):
            ends = (ends[0] + 1, ends[1] + 1)
        numeric = mostly_numbers(body, ends)
        if numeric:
            is_data = any(all(is_number(above.at(end)) for end in ends) for above in rows[:place])
        else:
            is_data = _is_an_edge(row, rows[:place], body, ends, separator)
        if not is_data:
            return EdgeLayout(separator, ends, row.number + 1, numeric, names)
    return None


def _is_an_edge(
    row: Row, above: Sequence[Row], body: Sequence[Row], ends: tuple[int, int], separator: str
) -> bool:
    """Whether words that could head the columns are really accounts, among other names."""
    if above and all(title.filled == row.filled for title in above):
        return True
    # A sentence in a title, such as "from users to groups", is wider than the table.
    if separator == SPACES and most(below.filled < row.filled for below in body):
        return True
    words = {re.sub(r"\d+", "0", row.at(end)) for end in ends}
    return any(
        re.sub(r"\d+", "0", below.at(end)) in words
        for below in body
        if below.fields != row.fields
        for end in ends
    )


def _by_shape(head: Head) -> EdgeLayout:
    separator, doubts = _separator(head)
    rows = head.rows(separator)
    start = _first_edge(rows)
    body, ends, names = rows[start:], (0, 1), ()
    header = rows[start - 1] if start else None
    _refuse_other_shapes(head, header, body)
    if header and len(header.fields) == len(body[0].fields) and header.filled > 1:
        if (ends := likely_ends(header.fields)) is None:
            raise refusal(head.path, header.number, f"no two columns look like IDs. {_NAME_THEM}")
        names = tuple(header.fields[end] for end in ends)
    elif commented := _commented_ends(head, separator, len(body[0].fields)):
        ends = commented
    elif len(body[0].fields) > 2 and len(body) > 4 and _counts_rows(body):
        doubts.append("the first column may only number the rows, but was read as the source")
    if header:
        doubts.append(
            f"line {header.number} was skipped as a heading, and edges were read from column "
            f"{ends[0] + 1} to column {ends[1] + 1}"
        )
    advice = tuple(f"{head.path.name}: {doubt}. {_NAME_THEM}" for doubt in doubts)
    return EdgeLayout(separator, ends, body[0].number, mostly_numbers(body, ends), names, advice)


def _separator(head: Head) -> tuple[str, list[str]]:
    marks = head.splitting(MARKS)
    # Thousands in a tab-separated file must not be taken for columns.
    candidates = [mark for mark in marks if mark != "," or "\t" not in marks]
    for separator in (*candidates, SPACES):
        if most(is_number(row.at(0)) and is_number(row.at(1)) for row in head.rows(separator)):
            if separator != "\t" or not _mixes_spaces_and_tabs(head):
                return separator, []
    if not marks:
        # A short file may be mostly title, or mostly broken: let its other lines decide.
        used = [mark for mark in MARKS[1:] if any(mark in line.text for line in head.lines)]
        return (used[0] if used and not head.splitting([SPACES]) else SPACES), []
    return marks[0], [f"columns were split at {marks[0]!r}, not at {marks[1]!r}"] if marks[
        1:
    ] else []


def _mixes_spaces_and_tabs(head: Head) -> bool:
    """Whether tabs and spaces can both be taken as separators without hiding an empty cell."""
    return all(row.at(0) and (row.at(1) or len(row.fields) == 1) for row in head.rows("\t")) and (
        not any(re.search(r"\d \d{3}\b.*\t|\t.*\d \d{3}\b", line.text) for line in head.lines)
    )


def _first_edge(rows: Sequence[Row]) -> int:
    """How many rows are a title or a header whose names are unknown."""
    numbered = [column for column in range(3) if mostly_numbers(rows[1:], [column])]
    for place, row in enumerate(rows[: TITLE_ROWS + 1]):
        if row.fields[:3] == ["", "0", "1"]:  # what pandas calls columns without names
            continue
        is_words = not any(re.match(r"[-+=\"]*\d", field) for field in row.fields[:3])
        is_alone = row.filled == 1 and bool(re.search(r"^sep=|\D \D", row.at(0)))
        if not is_words or not (is_alone or (numbered and numbered != [2]) or _titles(row, rows)):
            return place
    return 0


def _titles(row: Row, rows: Sequence[Row]) -> bool:
    """Whether the row has words where all the later ones have a weight or a time."""
    later = [below for below in rows if below.number > row.number]
    return row.filled > 2 and bool(later) and all(below.at(2)[:1].isdigit() for below in later)


def _commented_ends(head: Head, separator: str, width: int) -> tuple[int, int] | None:
    text = head.comments[-1].lstrip("#% ") if head.comments else ""
    names = split(text, separator)
    return named_ends(names) if len(names) == width else None


def _counts_rows(rows: Sequence[Row]) -> bool:
    column = [row.at(0) for row in rows]
    return any(column == [str(first + n) for n in range(len(rows))] for first in (0, 1))


def _refuse_other_shapes(head: Head, header: Row | None, body: Sequence[Row]) -> None:
    widths = {row.filled for row in body}
    cells = {field for row in body for field in row.fields}
    labels = [row.at(0) for row in body]
    first = header or body[0]
    if any(label in ("+", "-") for label in labels):
        shape = "a log of additions and deletions"
    elif len(widths - {1}) > 2 and most(is_number(cell) for cell in cells) and not header:
        shape = "an adjacency list"
    elif (min(widths) > 2 and len(body) > 2 and cells <= {"0", "1"}) or (
        len(body) > 3
        and not first.at(0)
        and first.fields[1:4] == labels[not header :][:3]
        and len(first.fields) > len(body) - 1
    ):
        shape = "an adjacency matrix"
    else:
        return
    problem = f"this looks like {shape}. Write one edge a line, as two IDs."
    raise refusal(head.path, body[0].number, f"{problem} If it is an edge list: {_NAME_THEM}")
