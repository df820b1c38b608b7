"""Tells the row numbers that pandas and R put in front of a table from a column of IDs."""

from collections.abc import Sequence
from itertools import pairwise

from .head import FileHead, Row, is_number, most

_FEW_ROWS = 5  # up to here, any edge list may count by chance
_MANY_ROWS = 30
_LONG_ID = 9  # digits
_FIRST_TIME = 10**8  # larger numbers may be seconds since 1970


def is_pandas_header(row: Row, body: Sequence[Row]) -> bool:
    """Whether the row begins 0, 1: what pandas calls columns that have no names."""
    if row.fields[:3] in (["", "0"], ["", "0", "1"]):
        return True
    if row.fields[:2] != ["0", "1"]:
        return False
    if body and all(len(below.fields) == len(row.fields) + 1 for below in body):
        return _counts_from(0, body) and _could_be_ends(body)
    # Above small numbers, it is far more often an edge.
    ids = [below.at(end) for below in body for end in (0, 1)]
    return len(body) > 1 and not any(is_number(each) and len(each) < _LONG_ID for each in ids)


def has_unnamed_index(head: FileHead, header: Row, body: Sequence[Row]) -> bool:
    """Whether the header leaves out the row numbers, as R does, and pandas with spaces."""
    if not most(len(row.fields) == len(header.fields) + 1 for row in body):
        return False
    text = dict(head.lines)
    is_marked = text[header.number].startswith(" ") or text[body[0].number].startswith('"')
    if is_pandas_header(header, body) or (is_marked and _never_names_twice(body)):
        return True
    return are_surely_numbered(body, first=1)


def are_surely_numbered(rows: Sequence[Row], first: int = 0) -> bool:
    """Whether the second and third columns make a far likelier network than the first two."""
    if not _could_be_ends(rows):
        return False
    counts = len(rows) >= _FEW_ROWS and (_counts_from(0, rows) or _counts_from(first, rows))
    if is_number(rows[0].at(1)):
        return counts and _make_a_network(rows)
    sources, targets = ({row.at(column) for row in rows} for column in (1, 2))
    return bool(sources & targets) or (counts and _make_a_network(rows))


def are_likely_numbered(rows: Sequence[Row]) -> bool:
    """Filtering, sorting or joining tables leaves gaps in their numbers."""
    return (
        len(rows) >= _MANY_ROWS
        and _could_be_ends(rows)
        and _never_names_twice(rows)
        and all(len({row.at(column) for row in rows}) < len(rows) for column in (1, 2))
        and _make_a_network(rows)
    )


def counts_rows(values: Sequence[str]) -> bool:
    """Whether each is one more than the last."""
    if len(values) < 3 or not all(map(is_number, values)):
        return False
    return all(int(after[:20]) == int(before[:20]) + 1 for before, after in pairwise(values))


def _counts_from(first: int, rows: Sequence[Row]) -> bool:
    return all(row.at(0) == str(number) for number, row in enumerate(rows, first))


def _never_names_twice(rows: Sequence[Row]) -> bool:
    """Each number comes once, or else they count up and start again."""
    if not all(is_number(row.at(0)) for row in rows):
        return False
    numbers = [int(row.at(0)[:20]) for row in rows]
    steps = (after == before + 1 for before, after in pairwise(numbers))
    return len(set(numbers)) == len(numbers) or most(steps)


def _could_be_ends(rows: Sequence[Row]) -> bool:
    """After a number come two whole numbers or two names, and not an ID and a weight."""
    cells = [row.at(column) for row in rows for column in (1, 2)]
    if not all(is_number(row.at(0)) for row in rows) or not all(cells):
        return False
    has_letters = (cell[0] != "{" and any(map(str.isalpha, cell)) for cell in cells)
    are_names = not is_number(cells[0]) and all(has_letters)
    return are_names or all(map(is_number, cells))


def _make_a_network(rows: Sequence[Row]) -> bool:
    """Whether the third column behaves like the second, and not like a weight, time or role."""
    pairs = [(row.at(1), row.at(2)) for row in rows]
    if len(set(pairs)) < 0.9 * len(pairs) or len({target for _, target in pairs}) == 1:
        return False
    if not is_number(pairs[0][0]):
        return True
    numbers, sources, targets = ([int(row.at(at)[:20]) for row in rows] for at in range(3))
    is_path = most(source == number + 1 for number, source in zip(numbers, sources, strict=True))
    is_sparse = len(set(sources)) == len(rows) < _MANY_ROWS
    # The first rows of a sorted list hold only its smallest sources.
    highest = _FIRST_TIME if sources == sorted(sources) else 0
    fits = max(sources) / 2 <= max(targets) <= max(4 * max(sources), highest)
    return fits and not is_path and not is_sparse
