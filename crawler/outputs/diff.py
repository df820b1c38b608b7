"""What changed between two results. docs/outputs.md gives the rules."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...adapters.contract import Capabilities, Direction, InputError, Kind
from ...estimators.estimate import Hub
from ...state.file import reading
from ...state.journal import StoredAnswers
from ..engine.status import is_document, read_result
from ..result import Result
from .changes import FigureChanges, Shift, compare_figures
from .figures import measure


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
class Difference(FigureChanges):
    compared: int  # places of the top lists
    entered: Sequence[RankChange]
    left: Sequence[RankChange]
    moved: Sequence[RankChange]
    ccdh: Sequence[Shift] | None  # the curve's rows that changed; None where that cannot be told
    caveats: Sequence[str]  # those of the warnings that change what a difference means
    warnings: Sequence[str]


def compare_crawls(old_path: Path, new_path: Path) -> Difference:
    old, new = read_result(old_path), read_result(new_path)
    if measure(old) != measure(new):
        raise InputError(
            f"{old_path} measures {measure(old)} and {new_path} measures {measure(new)}. "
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
    changes = compare_figures(old, new)
    judged = [row for row in changes.curve if row.changed is not None]
    shifts = [row for row in judged if row.changed] if judged else None
    return Difference(
        **vars(changes),
        compared=compared,
        entered=[move for move in moves if move.old_rank is None],
        left=[move for move in moves if move.new_rank is None],
        moved=[m for m in moves if m.old_rank and m.new_rank and m.old_rank != m.new_rank],
        ccdh=shifts,
        caveats=(caveats := [*_caveats(old, new)]),
        warnings=[*caveats, *_warnings(old, new, moves, shifts)],
    )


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


def _caveats(old: Result, new: Result) -> Iterator[str]:
    if old.population.frame != new.population.frame:
        yield (
            f"The frames differ, which alone can change the counts: {old.population.frame}, and "
            f"then {new.population.frame}."
        )
    for label, result in (("old", old), ("new", new)):
        if result.status != "done":
            yield f"The {label} crawl is not finished: it is {result.status}."
        if result.reused:
            yield (
                f"The {label} crawl was made with --reuse. Answers that the two crawls share "
                "cannot show a change, so a difference may be too small, and its interval may "
                "miss the true one. To measure change, crawl without --reuse."
            )
    if _where(old) != _where(new):
        yield (
            f"These describe different accounts: {_where(old)}, and then {_where(new)}. If both "
            "come from one crawl, the intervals are only a guide, as they assume two samples."
        )
    elif old.seed is not None and old.seed == new.seed:
        yield (
            f"Both crawls have seed {old.seed}, so they tend to err the same way. The intervals "
            "assume independent samples, so they are probably too wide, and can hide a change."
        )


def _where(result: Result) -> str:
    return (result.question and result.question.where) or "all"


def _warnings(
    old: Result, new: Result, moves: Sequence[RankChange], shifts: Sequence[Shift] | None
) -> Iterator[str]:
    for label, result in (("old", old), ("new", new)):
        if not all(hub.exact for hub in result.top):
            yield f"Some degrees on the {label} top list are estimates, so its ranks are noisy."
    if shifts is None and (old.ccdh or new.ccdh):
        yield "The distributions were not compared: that needs intervals on both, as census gives."
    unseen = sum(move.old_degree is None or move.new_degree is None for move in moves)
    if unseen and {old.method, new.method} != {"exact"}:
        yield (
            f"For {unseen:,} of those who entered or left, the other crawl never saw a degree. It "
            "may simply have missed them, which also shifts the ranks below."
        )
    for warning in dict.fromkeys((*old.warnings, *new.warnings)):
        where = "old" if warning not in new.warnings else "new"
        both = warning in old.warnings and warning in new.warnings
        yield f"In {'both' if both else f'the {where} one'}: {warning}"
