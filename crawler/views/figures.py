"""A result's figures, named and rounded, in the rows that the terminal and the pages lay out."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from ...adapters.contract import Interval
from ...estimators.estimate import Hub, Point, RoundCount
from .document import ResultDocument, Subgroup
from .labels import group_label, is_counted, labels_of
from .rounding import Rounded, Scale, rounded

Row = TypeVar("Row")

_MOST_ROWS = 12
_LEAST_SHARE = 0.0001  # below it, a count says more than a row of zeros
_NAMES = {
    "zero_share": "Share with none",
    "median": "Median",
    "mean_degree": "Mean",
    "p90": "90th percentile",
    "p99": "99th percentile",
    "top1_share": "Top 1%'s share",
    "gini": "Gini coefficient",
    "h_index": "h-index",
    "z_index": "z-index",
    "tail_exponent": "Tail exponent",
    "expected_recall": "Expected recall",
    "precision": "Precision",
    "precision_if_doubled": "With twice the budget",
}
_RANKED = ("median", "p90", "p99", "h_index")  # these are some account's degree
_COMPARED = ("zero_share", "median", "mean_degree", "top1_share")  # between groups
_OF_THE_CRAWL = ("expected_recall", "precision", "precision_if_doubled")


class FigureTable(NamedTuple):
    title: str
    headers: Sequence[str]  # of the labels, and then of each figure
    rows: Sequence[tuple[str, Sequence[Rounded]]]


class HubList(NamedTuple):
    title: str
    hubs: Sequence[Hub]
    outside: bool  # of the frame
    is_certain: bool  # that none is missing


def figure_name(key: str) -> str:
    return _NAMES.get(key) or key.replace("_", " ").capitalize()


def scale_of(key: str, value: Interval) -> Scale:
    if key.endswith("share"):
        return "share"
    numbers = (number or 0 for number in (value.estimate, value.low, value.high))
    is_whole = key == "h_index" or (key in _RANKED and all(x == int(x) for x in numbers))
    return "whole" if is_whole else "real"


def summary_figure(key: str, value: Interval, *, counted: bool | None = None) -> Rounded:
    """`counted` is whether the result is a whole count, where that is known."""
    if key not in _OF_THE_CRAWL or value.estimate is None:
        figure = rounded(value, scale_of(key, value), counted=bool(counted))
        # A sample can pin a median to one value, which must not pass for a count.
        if counted is False and key in _RANKED and value.low == value.high is not None:
            return figure._replace(bounds=f"{figure.value} to {figure.value}")
        return figure
    if key == "expected_recall":
        return Rounded(f"{math.floor(round(100 * value.estimate, 6))}% of the true top list")
    percent = round(100 * value.estimate, 6)
    margin = f"±{math.ceil(percent) if percent >= 5 else math.ceil(10 * percent) / 10:,g}%"
    if key == "precision":
        return Rounded(f"Counts of 100 or more are good to {margin} or better")
    return Rounded(f"about {margin}" if percent else "a new crawl would count every account")


def summary_keys(result: ResultDocument) -> list[str]:
    """In reading order. A count has no precision to speak of."""
    keys = dict.fromkeys(key for key in (*_NAMES, *result.summary) if key in result.summary)
    return [key for key in keys if not (is_counted(result) and key.startswith("precision"))]


def summary_rows(
    summary: Mapping[str, Interval], *, counted: bool | None = None
) -> list[tuple[str, str]]:
    return [
        (figure_name(key), str(summary_figure(key, value, counted=counted)))
        for key, value in summary.items()
    ]


def count_of(point: Point, *, counted: bool = False) -> Rounded:
    return rounded(Interval(point.count, point.low, point.high), counted=counted)


def share_of(point: Point, *, counted: bool = False) -> Rounded | None:
    if not isinstance(point, RoundCount) or point.share is None:
        return None
    if 0 < (point.share_high or 0) < _LEAST_SHARE:
        return Rounded(f"under {_LEAST_SHARE:.2%}")
    share = Interval(point.share, point.share_low, point.share_high)
    return rounded(share, "share", counted=counted)


def selection(ccdh: Sequence[Point]) -> list[Point]:
    """The rows nearest to degrees 1, 3, 10, 30 and so on, up to the last that holds anybody."""
    points = [point for point in ccdh if point.count > 0]
    if len(points) <= _MOST_ROWS:
        return points
    last = points[-1]
    marks = (step * 10**power for power in range(12) for step in (1, 3))
    nearest = [
        min(points, key=lambda point: abs(point.degree - mark))
        for mark in marks
        if mark * 1.3 < last.degree
    ]
    return list(dict.fromkeys([*nearest, last]))


def counts_table(result: ResultDocument, *, brief: bool = False) -> FigureTable | None:
    """At round degrees, where the result has them. When brief, a long table keeps to 1, 10, 100."""
    names, counted = labels_of(result), is_counted(result)
    points = [row for row in result.at_least if row.count > 0] or selection(result.ccdh)
    if not points:
        return None
    if brief and result.at_least:
        points = _thinned(points, [point.degree for point in points])
    rows = [
        (f"{point.degree:,}+", [count_of(point, counted=counted), *filter(None, [share])])
        for point in points
        for share in [share_of(point, counted=counted)]
    ]
    headers = (names.heading, names.nodes.capitalize(), "Share")[: 1 + len(rows[0][1])]
    by = "the number that they follow" if names.have == "follow" else names.unit or names.degree
    return FigureTable(f"{names.nodes.capitalize()} by {by}", headers, rows)


def tail_table(result: ResultDocument, *, brief: bool = False) -> FigureTable | None:
    tail = _thinned(result.tail, [row.from_degree for row in result.tail]) if brief else result.tail
    rows = [
        (f"{row.from_degree:,}+", [rounded(row, "real", counted=is_counted(result))])
        for row in tail
    ]
    headers = (labels_of(result).heading, "Exponent")
    return FigureTable("The tail's exponent, by cut-off", headers, rows) if rows else None


def _thinned(rows: Sequence[Row], degrees: Sequence[int]) -> list[Row]:
    few = len(rows) <= _MOST_ROWS / 2
    return [row for row, d in zip(rows, degrees, strict=True) if few or str(d).strip("0") == "1"]


def groups_table(result: ResultDocument) -> FigureTable | None:
    if not result.groups:
        return None
    names, by = labels_of(result), (result.question and result.question.by) or "Group"
    keys = [key for key in _COMPARED if any(key in group.summary for group in result.groups)]

    def cells(group: Subgroup) -> Iterator[Rounded]:
        yield rounded(group.population)
        yield rounded(group.share, "share")
        for key in keys:
            yield summary_figure(
                key, group.summary.get(key, Interval(None)), counted=is_counted(result)
            )

    return FigureTable(
        f"{names.heading} by {by}",
        ("Group", names.nodes.capitalize(), "Share of all", *map(figure_name, keys)),
        [(group_label(group.value), list(cells(group))) for group in result.groups],
    )


def hub_lists(result: ResultDocument) -> list[HubList]:
    """Those that the figures count, and apart from them those outside the frame."""
    nodes = labels_of(result).nodes
    inside = [hub for hub in result.top if hub.in_frame is not False]
    outside = [hub for hub in result.top if hub.in_frame is False]
    certain = result.method == "exact" or (is_counted(result) and all(h.in_frame for h in inside))
    title = f"Biggest {nodes}{'' if certain else ' found'}{' in the population' if outside else ''}"
    lists = (
        HubList(title, inside, outside=False, is_certain=certain),
        HubList(f"Big {nodes} outside the population", outside, outside=True, is_certain=False),
    )
    return [each for each in lists if each.hubs]
