"""The report: one page that needs no other file, no script and no network."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import NamedTuple

from markupsafe import Markup

from ...result import Result
from ...views import figures, wording
from ...views.drawing import MOST_GROUPS, has_curve, upper_bounds
from ...views.labels import has_intervals, is_counted, labels_of, measured_population
from ...views.plot import groups_svg, inline_svg
from .methods import methods_paragraph, period, references
from .origin import Provenance
from .pages import environment, inlined, policy_hash
from .trend import Trend

_MEANINGS = {
    "mean_degree": "Those with none are included, here and in the percentiles.",
    "p90": "Nine in ten have this or less.",
    "gini": "0 if all have the same, and 1 if one has everything.",
    "h_index": "The largest d with a count of d or more.",
    "tail_exponent": "The curve's downward slope from the h-index up. For the density, add 1.",
    "z_index": "The smallest value of sqrt(d times the count at d), over all degrees d.",
    "precision_if_doubled": "A rough forecast of the precision.",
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
    result: Result,
    origin: Provenance,
    comparison: TruthComparison | None = None,
    trend: Trend | None = None,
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
        tiles=comparison.scores if comparison else (),
        groups=figures.groups_table(result),
        groups_plot=(drawn := groups_svg(result)) and Markup(drawn),
        counts=figures.counts_table(result) if result.at_least else None,
        tail=figures.tail_table(result),
        most_groups=MOST_GROUPS,
        trend=trend,
        frame=measured_population(result).frame,
        figures=list(_figures(result, truth)),
        period=origin.days and period(origin.days),
        cost=list(_cost(result)),
        methods=methods_paragraph(result, origin),
        references=references(result),
        version=version("netcensus"),
    )


def _figures(result: Result, truth: Result | None) -> Iterator[tuple[str, str, str]]:
    for key in figures.summary_keys(result):
        value = str(figures.summary_figure(key, result.summary[key], counted=is_counted(result)))
        if truth and (true := truth.summary.get(key)) and true.estimate is not None:
            value += f"; the truth is {figures.summary_figure(key, true, counted=True)}"
        yield figures.figure_name(key), value, _MEANINGS.get(key, "")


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
