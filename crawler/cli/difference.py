"""The difference between two results, laid out for reading."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from rich.console import Group, RenderableType

from ...adapters.contract import Interval
from ..outputs.changes import Figure, Shift
from ..outputs.diff import Difference, RankChange
from ..views import wording
from ..views.figures import scale_of, summary_rows
from ..views.rounding import Scale, rounded, rounded_change
from .summary import titled_table, warnings
from .terminal import facts, plain, show

_MOST_ROWS = 15
_COUNTS = ("population", "group_population")
_VERDICTS = {True: "changed", False: "no change shown", None: "no interval to judge by"}
_MANY_FIGURES = (
    "Among so many 95% intervals, a few will leave out 0 by chance. So a figure is marked as "
    "changed only if it passes a stricter test, which allows for the number of figures."
)


def print_difference(difference: Difference) -> None:
    top = f"the top {difference.compared:,}"
    moves = [
        _moves(f"Entered {top}", difference.entered),
        _moves(f"Left {top}", difference.left),
        _moves("Moved", sorted(difference.moved, key=_relative_move, reverse=True)),
    ]
    if difference.compared and not any(moves):
        moves = [plain(f"No account entered {top}, left it or changed its rank.")]
    show(
        Group(*(plain(sentence, "bold") for sentence in _findings(difference))),
        warnings(difference.caveats),
        facts(_figure(key, figure) for key, figure in difference.summary.items()),
        _by_degree("Accounts of degree d or more", difference.count_at_least),
        _by_degree(
            "Their share of all (differences in points)", difference.share_at_least, "share"
        ),
        _by_degree("The tail's exponent from degree d", difference.tail, "real"),
        _shifts(difference.ccdh or ()),
        plain(_MANY_FIGURES, "dim") if _judged(difference) else None,
        *moves,
        warnings([each for each in difference.warnings if each not in difference.caveats]),
    )


def _judged(difference: Difference) -> list[Figure]:
    rows = (difference.count_at_least, difference.share_at_least, difference.tail, difference.curve)
    figures = [*difference.summary.values(), *(row for each in rows for row in each)]
    return [figure for figure in figures if figure.changed is not None]


def _findings(difference: Difference) -> Iterator[str]:
    judged = _judged(difference)
    if not judged:
        yield "No change can be shown: these results have no intervals to judge by."
    elif not any(figure.changed for figure in judged):
        yield (
            f"No change can be shown in the {wording.counted(len(judged), 'figure')} with "
            "intervals. A change may still have been missed, if it lies within the interval on "
            "its difference."
        )
    for key, figure in difference.summary.items():
        if figure.changed:
            name, _ = summary_rows({key: figure.new})[0]
            yield f"{name} {_direction(figure)}: {_summary_change(key, figure)}."
    counts = {row.degree: row for row in (*difference.curve, *difference.count_at_least)}
    yield from _stretches(
        "The number of accounts of degree d or more", [counts[d] for d in sorted(counts)]
    )
    yield from _stretches("The share of degree d or more", difference.share_at_least)
    yield from _stretches("The tail's exponent from degree d", difference.tail)


def _stretches(subject: str, rows: Sequence[Shift]) -> Iterator[str]:
    """One sentence for each run of changes in one direction."""
    for direction, run in groupby((row for row in rows if row.changed), _direction):
        degrees = [row.degree for row in run]
        first, last = degrees[0], degrees[-1]
        between = sum(first <= row.degree <= last for row in rows)
        which = "" if between == len(degrees) else "some "
        where = f"d = {first:,}" if first == last else f"{which}d from {first:,} to {last:,}"
        yield f"{subject} {direction}, for {where}."


def _direction(figure: Figure) -> str:
    return "rose" if (figure.difference.estimate or 0) > 0 else "fell"


def _relative_move(move: RankChange) -> float:
    """From 2nd to 1st is more news than from 90th to 80th."""
    ranks = move.old_rank or 1, move.new_rank or 1
    return max(ranks) / min(ranks)


def _moves(title: str, moves: Sequence[RankChange]) -> RenderableType | None:
    def cell(number: int | None, otherwise: str) -> str:
        return otherwise if number is None else f"{number:,}"

    rows = [
        (
            *(cell(rank, "") for rank in (move.old_rank, move.new_rank)),
            *(cell(degree, "unknown") for degree in (move.old_degree, move.new_degree)),
            move.id,
            move.name or "",
        )
        for move in moves[:_MOST_ROWS]
    ]
    headers = ("Old #", "New #", "Old degree", "New degree", "ID", "Account")
    return titled_table(_titled(title, rows, moves), headers, rows) if rows else None


def _shifts(shifts: Sequence[Shift]) -> RenderableType | None:
    shown = shifts[:: -(-len(shifts) // _MOST_ROWS) or 1]
    return _by_degree(_titled("Points of the curve that changed", shown, shifts), shown)


def _by_degree(
    title: str, shifts: Sequence[Shift], scale: Scale = "whole"
) -> RenderableType | None:
    def row(shift: Shift) -> tuple[str, ...]:
        change, between = rounded_change(shift.difference, scale)
        old, new = (each.estimate or 0 for each in (shift.old, shift.new))
        return (
            f"{shift.degree:,}",
            *(rounded(each, scale, counted=True).value for each in (shift.old, shift.new)),
            change,
            between,
            f"{new / old - 1:+.0%}" if shift.changed and old else "yes" if shift.changed else "",
        )

    headers = ("d", "Old", "New", "Difference", "95% interval", "Changed")
    return titled_table(title, headers, map(row, shifts)) if shifts else None


def _figure(key: str, figure: Figure) -> tuple[str, str]:
    (name, old), (_, new) = (summary_rows({key: x})[0] for x in (figure.old, figure.new))
    values = f"{old} in both" if figure.old == figure.new else f"{old}, then {new}"
    if figure.difference == Interval(0, 0, 0):
        return name, values
    return name, f"{values}. Difference {_summary_change(key, figure)}: {_VERDICTS[figure.changed]}"


def _summary_change(key: str, figure: Figure) -> str:
    scale = scale_of(key, figure.new)
    change, between = rounded_change(figure.difference, "whole" if key in _COUNTS else scale)
    points = " points" if scale == "share" else ""
    return change + points + (f" (95%: {between})" if between else "")


def _titled(title: str, shown: Sequence[object], every: Sequence[object]) -> str:
    if len(shown) == len(every):
        return title
    return f"{title} ({len(shown)} of {len(every):,}; --json has all)"
