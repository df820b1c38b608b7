"""How far each figure moved between two results, and whether chance can explain it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ...adapters.contract import Interval
from ...estimators.stats.differences import difference, excludes_zero
from ..views.document import ResultDocument
from .figures import COUNT, SHARE, TAIL, FigureKey, figures_of

_CURVE = "curve"
# The chance of any false change among the summary's figures, and again among those by degree.
_FALSE_ALARM = 0.025

_Pairs = dict[FigureKey, tuple[Interval, Interval]]


@dataclass(frozen=True)
class Figure:
    old: Interval
    new: Interval
    changed: bool | None  # None where the intervals needed are missing
    difference: Interval  # new minus old


@dataclass(frozen=True)
class Shift(Figure):
    degree: int


@dataclass(frozen=True)
class FigureChanges:
    summary: Mapping[str, Figure]
    count_at_least: Sequence[Shift]
    share_at_least: Sequence[Shift]
    tail: Sequence[Shift]
    curve: Sequence[Shift]


def compare_figures(old: ResultDocument, new: ResultDocument) -> FigureChanges:
    pairs = _paired(_with_curve(old), _with_curve(new))
    summary = _judged({key: pair for key, pair in pairs.items() if key.degree is None})
    by_degree = _judged({key: pair for key, pair in pairs.items() if key.degree is not None})

    def shifts(wanted: str) -> Iterator[Shift]:
        for key in sorted(by_degree):
            if key.name == wanted and key.degree is not None:
                yield Shift(**vars(by_degree[key]), degree=key.degree)

    return FigureChanges(
        {key.name: figure for key, figure in summary.items()},
        *(list(shifts(name)) for name in (COUNT, SHARE, TAIL, _CURVE)),
    )


def _with_curve(result: ResultDocument) -> dict[FigureKey, Interval]:
    curve = {
        FigureKey(_CURVE, at.degree): Interval(at.count, at.low, at.high) for at in result.ccdh
    }
    return figures_of(result) | curve


def _paired(old: Mapping[FigureKey, Interval], new: Mapping[FigureKey, Interval]) -> _Pairs:
    found = ((key, _value(old, key), _value(new, key)) for key in {**old, **new})
    return {key: (before, after) for key, before, after in found if before and after}


def _value(figures: Mapping[FigureKey, Interval], key: FigureKey) -> Interval | None:
    """A last row of 0 is past the highest degree seen, so its bounds hold from there on."""
    if key in figures or key.degree is None or key.name == TAIL:
        return figures.get(key)
    last = max((other for other in figures if other.name == key.name), default=key)
    return figures[last] if last < key and figures[last].estimate == 0 else None


def _judged(pairs: _Pairs) -> dict[FigureKey, Figure]:
    """Bonferroni's rule: the uncertain figures share one chance of a false alarm."""
    changes = {key: difference(*pair) for key, pair in pairs.items()}
    uncertain = sum(change.low != change.high for change in changes.values())
    level = _FALSE_ALARM / max(uncertain, 1)
    return {
        key: Figure(*pairs[key], excludes_zero(change, level), change)
        for key, change in changes.items()
    }
