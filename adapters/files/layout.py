"""Tells from an edge file's first rows where its edges are."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..contract import InputError, Kind
from .head import (
    MARKS,
    SIGN_EVERY_ROW,
    SIGNS,
    SPACES,
    TITLE_ROWS,
    FileHead,
    Layout,
    Row,
    is_number,
    most,
    mostly_numbers,
    split,
)
from .headers import likely_ends, named_ends
from .row_numbers import (
    are_likely_numbered,
    are_surely_numbered,
    has_unnamed_index,
    is_pandas_header,
    may_be_numbered,
)
from .shapes import NAME_THEM, may_be_lists, refuse_other_notations, refuse_other_shapes
from .text import refusal

_WIDEST_CHECKED = 16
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
    may_start_with_header: bool = False  # names above names


def edge_layout(head: FileHead) -> EdgeLayout:
    if not head.lines:
        raise no_edges(head.path)
    if head.comments and re.match("%+matrixmarket", head.comments[0].casefold()):
        return _matrix_market(head)
    for separator in (*MARKS, SPACES):
        if layout := _signed(head, separator):
            return layout
    named = (_under_named_header(head, mark) for mark in (*MARKS, SPACES))
    layout = next(filter(None, named), None) or _by_shape(head)
    rows = [row for row in head.rows(layout.separator) if row.number >= layout.first_line]
    doubts = (*layout.doubts, *_ignored_signs(head, rows, layout))
    return replace(layout, doubts=doubts, width=_usual_width(rows, layout))


def _usual_width(rows: Sequence[Row], layout: EdgeLayout) -> int | None:
    """None where a longer row says nothing, because the rows end in free text."""
    if not rows or any(row.fields[-1:] == ["{}"] for row in rows):
        return None
    widths = Counter(len(row.fields) for row in rows)
    width, narrowest = max(sorted(widths), key=widths.__getitem__), max(layout.columns) + 1
    widest = narrowest if layout.separator == SPACES else _WIDEST_CHECKED
    return width if narrowest <= width <= widest else None


def _ignored_signs(head: FileHead, rows: Sequence[Row], layout: EdgeLayout) -> list[str]:
    """A later column of signs may mean friend or foe, as well as added or deleted."""
    return [
        f"{head.path.name}: the + and - in column {column + 1} were ignored. If they add and "
        "delete edges, make that the first column."
        for column in range(1, len(rows[0].fields) if rows else 0)
        if all(row.at(column) in SIGNS for row in rows) and column not in layout.columns
    ]


def declared_kind(head: FileHead) -> Kind | None:
    """The kind of network that the comments of SNAP or KONECT announce."""
    for kind, pattern in _DECLARED_KINDS.items():
        if any(re.match(pattern, comment, re.IGNORECASE) for comment in head.comments):
            return kind
    return None


def no_edges(path: Path) -> InputError:
    return InputError(f"{path} holds no edges. Give a file with two IDs on each line.")


def _matrix_market(head: FileHead) -> EdgeLayout:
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


def _signed(head: FileHead, separator: str) -> EdgeLayout | None:
    """A log: + or -, as a column of its own, and then the edge. So -5 is an ID."""
    rows = head.rows(separator)
    signed = [row for row in rows if row.at(0) in SIGNS and row.at(1) and len(row.fields) > 2]
    if not signed:
        return None
    named = _under_named_header(head, separator)
    if named:
        return None if 0 in named.columns else replace(named, signed=True)
    first, numeric = signed[0], mostly_numbers(signed, (1, 2))
    above = rows[: rows.index(first)]
    for row in above:
        # Among names, a row of two may be an edge, and only one of three can be a header.
        is_heading = numeric or (len(above) == 1 and row.filled > 2)
        if not is_heading or is_number(row.at(0)) or is_number(row.at(1)):
            raise refusal(head.path, row.number, f"there is no sign here. {SIGN_EVERY_ROW}")
    skipped = f"{head.path.name}: the lines above {first.number} were skipped as a heading."
    doubts = (f"{skipped} {NAME_THEM}",) if above else ()
    return EdgeLayout(separator, (1, 2), first.number, numeric, doubts=doubts, signed=True)


def _under_named_header(head: FileHead, separator: str) -> EdgeLayout | None:
    rows = head.rows(separator)
    for place, row in enumerate(rows[: TITLE_ROWS + 1]):
        ends, body = named_ends(row.fields), rows[place + 1 :]
        if ends is None or (body and not most(len(below.fields) > max(ends) for below in body)):
            continue
        names = tuple(row.fields[end] for end in ends)
        doubts = []
        if has_unnamed_index(head, row, body):
            ends = (ends[0] + 1, ends[1] + 1)
        elif body and len(body[0].fields) > len(row.fields) and may_be_numbered(body):
            doubts.append(
                f"{head.path.name}: the header on line {row.number} has fewer names than there are "
                "columns, and was taken to name the first ones. Give every column a name."
            )
        numeric = mostly_numbers(body, ends)
        if numeric:
            is_data = any(all(is_number(above.at(end)) for end in ends) for above in rows[:place])
        else:
            is_data = _is_an_edge(row, rows[:place], body, ends, separator)
        if not is_data:
            return EdgeLayout(separator, ends, row.number + 1, numeric, names, tuple(doubts))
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
    # `user1 user2` above `user1 user3`.
    patterns = {re.sub(r"\d+", "0", row.at(end)) for end in ends}
    return any(
        "0" in (pattern := re.sub(r"\d+", "0", below.at(end))) and pattern in patterns
        for below in body
        if below.fields != row.fields
        for end in ends
    )


def _by_shape(head: FileHead) -> EdgeLayout:
    refuse_other_notations(head)
    separator, doubts = _separator(head)
    rows = head.rows(separator)
    start = _first_edge(rows)
    body, ends, names = rows[start:], (0, 1), ()
    header = rows[start - 1] if start else None
    refuse_other_shapes(head, header, body)
    if header and len(header.fields) == len(body[0].fields) and header.filled > 1:
        if (ends := likely_ends(header.fields)) is None:
            raise refusal(head.path, header.number, f"no two columns look like IDs. {NAME_THEM}")
        names = tuple(header.fields[end] for end in ends)
    elif header and (has_unnamed_index(head, header, body) or _is_narrow_pandas(header, body)):
        ends = (1, 2)
    elif commented := _commented_ends(head, separator, len(body[0].fields)):
        ends = commented
    elif may_be_lists(body):
        doubts.append("the rows differ in length like an adjacency list, but each gave one edge")
    elif not head.comments and are_surely_numbered(body):
        ends = (1, 2)
        doubts.append("the first column was skipped, because it seems to number the rows")
    elif not head.comments and are_likely_numbered(body):
        problem = f"the first column may number the rows, or hold IDs. {NAME_THEM}"
        raise refusal(head.path, body[0].number, problem)
    elif declared_kind(head) is None and may_be_numbered(body):
        doubts.append("the first column may only number the rows, but was read as the source")
    if header:
        doubts.append(
            f"line {header.number} was skipped as a heading, and edges were read from column "
            f"{ends[0] + 1} to column {ends[1] + 1}"
        )
    numeric = mostly_numbers(body, ends)
    after = max(ends) + 1
    if separator == SPACES and not numeric and any(row.at(after)[:1].isalpha() for row in body):
        doubts.append("columns were split at spaces, so a name that holds one needs quotes")
    advice = tuple(f"{head.path.name}: {doubt}. {NAME_THEM}" for doubt in doubts)
    unsure = not header and not any(is_number(body[0].at(end)) for end in ends)
    return EdgeLayout(
        separator, ends, body[0].number, numeric, names, advice, may_start_with_header=unsure
    )


def _is_narrow_pandas(header: Row, body: Sequence[Row]) -> bool:
    return len(body[0].fields) > len(header.fields) and is_pandas_header(header, body)


def _separator(head: FileHead) -> tuple[str, list[str]]:
    marks = head.splitting(MARKS)
    if head.lines[0].text.startswith("\t0\t1") and "\t" in marks:  # pandas, over an index
        return "\t", []
    if _mixes_spaces_and_tabs(head):
        return SPACES, []
    # Thousands in a tab-separated file must not be taken for columns.
    candidates = marks[:1] if "\t" in marks else [*marks, SPACES]
    for separator in candidates:
        if most(_begins_with_numbers(row) for row in head.rows(separator)):
            return separator, []
    if len(marks) > 1 and marks[0] != "\t":
        return marks[0], [f"columns were split at {marks[0]!r}, not at {marks[1]!r}"]
    # A short file may be mostly title, or mostly broken: let its other lines decide.
    used = [mark for mark in MARKS if any(mark in line.text for line in head.lines)]
    return (marks or head.splitting([SPACES]) or used or [SPACES])[0], []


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


def _first_edge(rows: Sequence[Row]) -> int:
    """How many rows are a title or a header whose names are unknown."""
    numbered = [column for column in range(3) if mostly_numbers(rows[1:], [column])]
    for place, row in enumerate(rows[: TITLE_ROWS + 1]):
        if is_pandas_header(row, rows[place + 1 :]):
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


def _commented_ends(head: FileHead, separator: str, width: int) -> tuple[int, int] | None:
    text = head.comments[-1].lstrip("#% ") if head.comments else ""
    names = split(text, separator)
    return named_ends(names) if len(names) == width else None
