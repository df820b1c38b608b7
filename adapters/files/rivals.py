"""Which columns could hold IDs, to judge by their values."""

import re
from collections.abc import Sequence

from .head import is_number, most
from .row_numbers import counts_rows
from .table import FEW, FileTable, is_measure

# Seconds or milliseconds since 1970, from 1989 to 2033; a year; a date such as 20240131.
_TIME = re.compile(r"([6-9]\d{8}|1\d{9})(\d{3})?|(19|20)\d\d([01]\d[0-3]\d)?")
_HEAVIEST = 10_000


def rivals_by_value(table: FileTable, ends: Sequence[int]) -> list[int]:
    """The other columns that could be an end, as the first two are."""
    source, target = ends
    others = [at for at in range(source, table.width) if at not in ends and table.may_hold_ids(at)]
    is_doubtful = (
        not all(map(table.may_hold_ids, ends))
        or counts_rows(table.values(source))
        or (table.distinct(source) > 1 and _describes_edges(table, source, target))
    )
    return [at for at in others if is_doubtful or not _describes_edges(table, at, target)]


def _describes_edges(table: FileTable, column: int, end: int) -> bool:
    """Whether, beside the IDs in `end`, the column looks like times, weights or labels."""
    values, ids = [value for value in table.values(column) if value], table.values(end)
    if all(map(_TIME.fullmatch, values)):
        return not most(bool(_TIME.fullmatch(each)) for each in ids)
    numbers = [abs(int(value[:20])) for value in values if is_number(value.removeprefix("-"))]
    if not most(is_number(value.removeprefix("-")) or is_measure(value) for value in values):
        labels = set(values)
        return len(labels) <= min(FEW, len(values) / 2) and labels.isdisjoint(ids)
    if len(numbers) > FEW and numbers[0] < numbers[-1] and numbers == sorted(numbers):
        return False  # the first IDs of a sorted list
    highest = max((int(each[:20]) for each in ids if is_number(each)), default=4 * _HEAVIEST)
    return max(numbers, default=0) <= max(FEW, min(highest / 4, _HEAVIEST))
