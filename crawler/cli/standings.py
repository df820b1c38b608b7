"""What `compare` prints."""

from collections.abc import Callable, Sequence

from rich.console import Group

from ..evaluation.compare.contest import Outcome
from ..evaluation.compare.standing import Spread, Standing
from ..views import wording
from .summary import titled_table, warnings
from .terminal import facts, show


def print_outcome(outcome: Outcome) -> None:
    ran = [each for each in outcome.methods if not each.refused]
    caps = (f"{amount:,.12g} {cap}" for cap, amount in outcome.budget.items())
    degree = wording.degree(outcome.degree, outcome.kind)
    overview = [
        ("Truth", f"the {degree} of {outcome.frame} ({outcome.population:,})"),
        ("Budget", f"{' or '.join(caps)} a run"),
        ("Runs", f"{outcome.runs:,} of each method, from seed {outcome.seed}"),
        ("Figures", "medians, with the middle half of the runs in brackets"),
        *(("Keys", f"{each.method}: {_keys(each)}") for each in ran if each.settings),
    ]
    refusals = [("Refused", f"{s.method}: {s.refused}") for s in outcome.methods if s.refused]
    notes = [f"{each.method}: {text}" for each in ran for text in each.warnings]
    show(
        facts(overview),
        _table(
            "The distribution",
            ("Mean error", "Worst", "Hausdorff", "Coverage"),
            [each for each in ran if each.mean_error],
            _distribution_cells,
        ),
        _table(
            f"The top {outcome.top:,}",
            ("Mean recall", "First error"),
            [each for each in ran if each.recall],
            _top_cells,
        ),
        facts(refusals, "bold red"),
        warnings([*outcome.warnings, *notes]),
    )


def _table(
    title: str,
    headers: Sequence[str],
    standings: Sequence[Standing],
    cells: Callable[[Standing], Sequence[str]],
) -> Group | None:
    rows = [(each.method, _median(each.requests, ",.0f"), *cells(each)) for each in standings]
    return titled_table(title, ("Method", "Requests", *headers), rows) if rows else None


def _distribution_cells(each: Standing) -> Sequence[str]:
    return (
        f"{_median(each.mean_error, '.3f')} {_middle(each.mean_error, '.3f')}",
        _median(each.worst_error, ".2f"),
        _median(each.relative_hausdorff, ".2f"),
        "" if each.coverage is None else f"{each.coverage:.0%}",
    )


def _top_cells(each: Standing) -> Sequence[str]:
    assert each.recall
    return (
        f"{each.recall.mean:.1%} {_middle(each.recall, '.0%')}",
        f"{_median(each.first_error_index, ',.0f')} {_middle(each.first_error_index, ',.0f')}",
    )


def _median(spread: Spread | None, form: str) -> str:
    return format(spread.median, form) if spread else ""


def _middle(spread: Spread | None, form: str) -> str:
    return f"({spread.q1:{form}}-{spread.q3:{form}})" if spread else ""


def _keys(standing: Standing) -> str:
    return ", ".join(f"{key} {value}" for key, value in standing.settings.items())
