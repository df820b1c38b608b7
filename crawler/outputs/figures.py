"""The figures of a result that can be followed from one crawl to the next."""

from typing import NamedTuple

from ...adapters.contract import Interval, Kind
from ..views.document import ResultDocument

COUNT, SHARE, TAIL = "count_at_least", "share_at_least", "tail_exponent_from"
_ABOUT_THE_CRAWL = frozenset({"precision", "precision_if_doubled", "expected_recall"})


class FigureKey(NamedTuple):
    name: str
    degree: int | None = None  # of a COUNT, SHARE or TAIL


def measure(result: ResultDocument) -> str:
    if result.question and result.question.of:
        return result.question.of
    return "degree" if result.kind == Kind.UNDIRECTED else f"{result.kind} {result.degree}-degree"


def figures_of(result: ResultDocument) -> dict[FigureKey, Interval]:
    """Those that describe the network, and have an estimate."""
    sizes = {"population": result.population, "group_population": result.group_population}
    found = {FigureKey(key): Interval(n.estimate, n.low, n.high) for key, n in sizes.items() if n}
    for name, value in result.summary.items():
        if name not in _ABOUT_THE_CRAWL:
            found[FigureKey(name)] = value
    for at in result.at_least or [point for point in result.ccdh if _is_round(point.degree)]:
        found[FigureKey(COUNT, at.degree)] = Interval(at.count, at.low, at.high)
    for at in result.at_least:
        found[FigureKey(SHARE, at.degree)] = Interval(at.share, at.share_low, at.share_high)
    for fit in result.tail:
        found[FigureKey(TAIL, fit.from_degree)] = Interval(fit.estimate, fit.low, fit.high)
    return {key: value for key, value in found.items() if value.estimate is not None}


def _is_round(degree: int) -> bool:
    return str(degree).rstrip("0") in ("1", "2", "5")
