"""The report: one page that needs no other file, no script and no network."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import NamedTuple

from markupsafe import Markup

from ....adapters.contract import Interval
from ...result import Result
from ...views import wording
from ...views.document import Population
from ...views.drawing import has_curve, upper_bounds
from ...views.labels import has_intervals, labels_of
from ...views.plot import inline_svg
from .methods import methods_paragraph, period, references, size
from .origin import Provenance
from .pages import environment, inlined, policy_hash

_MEANINGS = {
    "mean_degree": "Over the population, degree 0 included.",
    "h_index": "The largest d with a count of d or more.",
    "tail_exponent": "The curve's downward slope from the h-index up. The density's is 1 more.",
    "z_index": "The least square root of d times the count at d.",
    "precision_if_doubled": "A rough forecast.",
}


class Tile(NamedTuple):
    label: str
    value: str
    note: str | None = None


class TruthComparison(NamedTuple):
    """The right answer, where it is known, and how near the estimate came."""

    truth: Result
    scores: Sequence[Tile] = ()


def report_page(
    result: Result, origin: Provenance, comparison: TruthComparison | None = None
) -> str:
    truth = comparison.truth if comparison else None
    style = inlined("style.css", "report.css")
    plot = inline_svg(result, truth, magnified=True)
    template = environment().get_template("report.html")
    return template.render(
        result=result,
        origin=origin,
        truth=truth,
        names=labels_of(result),
        style=style,
        style_hash=Markup(policy_hash(style)),
        plot=plot and Markup(plot),
        has_curve=has_curve(result),
        has_intervals=has_intervals(result),
        has_upper_bounds=bool(upper_bounds(result)),
        true_counts={point.degree: point.count for point in truth.ccdh} if truth else {},
        tiles=[*_tiles(result), *(comparison.scores if comparison else ())],
        figures=list(_figures(result, truth)),
        period=origin.days and period(origin.days),
        size=size,
        cost=list(_cost(result)),
        methods=methods_paragraph(result, origin),
        references=references(result),
        version=version("netcensus"),
    )


def _tiles(result: Result) -> Iterator[Tile]:
    yield _population("Users" if result.group_population else "Accounts", result.population)
    if result.group_population:
        yield _population("Groups", result.group_population)
    if result.top:
        names, hub = labels_of(result), result.top[0]
        label = "Biggest" if result.method == "exact" else "Biggest found"
        yield Tile(label, f"{'' if hub.exact else '~'}{hub.degree:,}", names.unit or "links")
    if result.spent.requests:
        cap = result.budget.get("requests")
        yield Tile(
            "Requests", f"{result.spent.requests:,}", f"of {cap:,.0f} allowed" if cap else None
        )


def _population(label: str, population: Population) -> Tile:
    between = wording.bounds(population.low, population.high)
    if between:
        return Tile(label, wording.figure(population.estimate), f"95%: {between}")
    return Tile(label, size(population), "in the population")


def _figures(result: Result, truth: Result | None) -> Iterator[tuple[str, str, str]]:
    rows = wording.summary_rows(result.summary)
    for key, (label, value) in zip(result.summary, rows, strict=True):
        true = truth.summary.get(key, Interval(None)).estimate if truth else None
        beside = "" if true is None else f"; the truth is {wording.figure(true)}"
        yield label, value + beside, _MEANINGS.get(key, "")


def _cost(result: Result) -> Iterator[tuple[str, str | None]]:
    if not (result.spent.requests or result.budget):
        return
    yield "Spent", wording.spending(result.spent, result.budget)
    if progress := result.progress:
        yield from wording.effort_rows(progress, result.budget)
    asked = (f"{count:,} {name}" for name, count in vars(result.queries).items() if count)
    yield "Logical queries", ", ".join(asked)
    if result.status == "done":
        yield "Ended", wording.ending(result.stopped_by)
