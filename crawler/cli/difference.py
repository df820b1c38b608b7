"""The difference between two results, laid out for reading."""

from collections.abc import Sequence

from rich.console import RenderableType

from ..outputs.diff import Difference, Figure, RankChange, Shift
from ..views import wording
from .summary import titled_table, warnings
from .terminal import facts, plain, show

_MOST_ROWS = 15
_VERDICTS = {True: "changed", False: "within the intervals", None: "no intervals to judge by"}


def print_difference(difference: Difference) -> None:
    top = f"the top {difference.compared:,}"
    moves = [
        _moves(f"Entered {top}", difference.entered),
        _moves(f"Left {top}", difference.left),
        _moves("Moved", sorted(difference.moved, key=_relative_move, reverse=True)),
    ]
    if difference.compared and not any(moves):
        moves = [plain(f"Nobody entered, left or moved in {top}.")]
    show(
        *moves,
        _shifts(difference.ccdh),
        facts(_figure(key, figure) for key, figure in difference.summary.items()),
        warnings(difference.warnings),
    )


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


def _shifts(shifts: Sequence[Shift] | None) -> RenderableType | None:
    if not shifts:
        return None if shifts is None else plain("No count changed by more than its intervals.")
    rows = [
        (
            f"{shift.degree:,}",
            wording.with_bounds(shift.old),
            wording.with_bounds(shift.new),
            f"{(shift.new.estimate or 0) / shift.old.estimate - 1:+.0%}"
            if shift.old.estimate
            else "",
        )
        for shift in shifts[:: -(-len(shifts) // _MOST_ROWS)]
    ]
    title = _titled("Counts that changed by more than their intervals", rows, shifts)
    return titled_table(title, ("d", "Old N(d)", "New N(d)", "Change"), rows)


def _figure(key: str, figure: Figure) -> tuple[str, str]:
    (name, old), (_, new) = (wording.summary_rows({key: x})[0] for x in (figure.old, figure.new))
    if figure.old == figure.new:
        return name, f"{old} in both"
    return name, f"{old}, then {new}: {_VERDICTS[figure.changed]}"


def _titled(title: str, shown: Sequence[object], every: Sequence[object]) -> str:
    if len(shown) == len(every):
        return title
    return f"{title} ({len(shown)} of {len(every):,}; --json has all)"
