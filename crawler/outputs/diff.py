"""What changed between two results. docs/diff.md gives the rules."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...adapters.contract import Capabilities, Direction, InputError, Interval, Kind
from ...estimators.estimate import Hub, Point
from ...state.file import reading
from ...state.journal import StoredAnswers
from ..engine.status import is_document, read_result
from ..result import Result

_FIGURES = ("mean_degree", "h_index", "z_index", "tail_exponent")


@dataclass(frozen=True)
class RankChange:
    """A rank of None is off that list, and a degree of None was never learnt."""

    id: str
    name: str | None
    old_rank: int | None
    new_rank: int | None
    old_degree: int | None
    new_degree: int | None


@dataclass(frozen=True)
class Shift:
    degree: int
    old: Interval
    new: Interval


@dataclass(frozen=True)
class Figure:
    old: Interval
    new: Interval
    changed: bool | None  # None where either has no interval


@dataclass(frozen=True)
class Difference:
    compared: int  # places of the top lists
    entered: Sequence[RankChange]
    left: Sequence[RankChange]
    moved: Sequence[RankChange]
    ccdh: Sequence[Shift] | None  # the rows that changed; None where that cannot be told
    summary: Mapping[str, Figure]
    warnings: Sequence[str]


def compare_crawls(old_path: Path, new_path: Path) -> Difference:
    old, new = read_result(old_path), read_result(new_path)
    if _measure(old) != _measure(new):
        raise InputError(
            f"{old_path} measures {_measure(old)} and {new_path} measures {_measure(new)}. "
            "Give two crawls of the same thing."
        )
    compared = min(len(old.top), len(new.top))
    before, after = _ranks(old.top, compared), _ranks(new.top, compared)
    hubs = {hub.id: hub for hub in (*old.top, *new.top)}
    old_degrees, new_degrees = _degrees(old_path, old, hubs), _degrees(new_path, new, hubs)
    moves = [
        RankChange(
            key, hubs[key].name, *(d.get(key) for d in (before, after, old_degrees, new_degrees))
        )
        for key in after | before
    ]
    shifts = _shifts(old.ccdh, new.ccdh)
    return Difference(
        compared,
        entered=[move for move in moves if move.old_rank is None],
        left=[move for move in moves if move.new_rank is None],
        moved=[m for m in moves if m.old_rank and m.new_rank and m.old_rank != m.new_rank],
        ccdh=shifts,
        summary=_figures(old, new),
        warnings=[*_warnings(old, new, moves, shifts)],
    )


def _measure(result: Result) -> str:
    return "degree" if result.kind == Kind.UNDIRECTED else f"{result.kind} {result.degree}-degree"


def _ranks(top: Sequence[Hub], compared: int) -> dict[str, int]:
    """Equal degrees share a rank, since their order means nothing."""
    first: dict[int, int] = {}
    ranks = {hub.id: first.setdefault(hub.degree, at) for at, hub in enumerate(top, 1)}
    return {key: rank for key, rank in ranks.items() if rank <= compared}


def _degrees(path: Path, result: Result, hubs: Mapping[str, Hub]) -> dict[str, int | None]:
    """A database may know an account that is not on its top list."""
    listed: dict[str, int | None] = {hub.id: hub.degree for hub in result.top}
    if is_document(path):
        return listed
    direction = Direction.OUT if result.kind == Kind.UNDIRECTED else Direction(result.degree)
    side = Capabilities(Kind(result.kind)).owner_side(direction)
    with reading(path) as connection:
        stored = StoredAnswers(connection).accounts(side, list(hubs))
    return {key: account.degree(direction) for key, account in stored.items() if account} | listed


def _apart(old: Interval, new: Interval) -> bool | None:
    if old.low is None or old.high is None or new.low is None or new.high is None:
        return None
    return old.high < new.low or new.high < old.low


def _shifts(old: Sequence[Point], new: Sequence[Point]) -> list[Shift] | None:
    if not (old and new):
        return None
    degrees = sorted({point.degree for point in (*old, *new)})
    rows = [Shift(degree, _at(old, degree), _at(new, degree)) for degree in degrees]
    verdicts = [_apart(row.old, row.new) for row in rows]
    if None in verdicts:
        return None
    return [row for row, apart in zip(rows, verdicts, strict=True) if apart]


def _at(ccdh: Sequence[Point], degree: int) -> Interval:
    """The last row is past the highest degree seen, so its bounds hold from there on."""
    point = next((point for point in ccdh if point.degree >= degree), ccdh[-1])
    return Interval(point.count, point.low, point.high)


def _figures(old: Result, new: Result) -> dict[str, Figure]:
    def of(result: Result) -> dict[str, Interval]:
        sizes = {"population": result.population, "group_population": result.group_population}
        found = {key: Interval(n.estimate, n.low, n.high) for key, n in sizes.items() if n}
        found |= {key: result.summary[key] for key in _FIGURES if key in result.summary}
        return {key: value for key, value in found.items() if value.estimate is not None}

    before, after = of(old), of(new)
    return {
        key: Figure(before[key], after[key], _apart(before[key], after[key]))
        for key in before
        if key in after
    }


def _warnings(
    old: Result, new: Result, moves: Sequence[RankChange], shifts: Sequence[Shift] | None
) -> Iterator[str]:
    if old.population.frame != new.population.frame:
        yield (
            f"The frames differ, which alone can change the counts: {old.population.frame}, and "
            f"then {new.population.frame}."
        )
    for label, result in (("old", old), ("new", new)):
        if result.status != "done":
            yield f"The {label} crawl is not finished: it is {result.status}."
        if not all(hub.exact for hub in result.top):
            yield f"Some degrees on the {label} top list are estimates, so its ranks are noisy."
    if shifts is None and (old.ccdh or new.ccdh):
        yield "The distributions were not compared: that needs intervals on both, as census gives."
    unseen = sum(move.old_degree is None or move.new_degree is None for move in moves)
    if unseen and {old.method, new.method} != {"exact"}:
        yield (
            f"For {unseen:,} of those who entered or left, one crawl has no degree. It may simply "
            "have missed them, which also shifts the ranks below."
        )
    for warning in dict.fromkeys((*old.warnings, *new.warnings)):
        where = "old" if warning not in new.warnings else "new"
        both = warning in old.warnings and warning in new.warnings
        yield f"In {'both' if both else f'the {where} one'}: {warning}"
