"""A result on a pair of log-log axes. Marks differ in shape, so that they survive greyscale."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from math import isnan, log10, nan
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, FuncFormatter, LogLocator, NullFormatter

from ...estimators.estimate import Hub, Point
from .canvas import ACCENT, INK, frame
from .document import ResultDocument, Subgroup
from .labels import group_label, has_intervals, is_counted, labels_of
from .wording import visible

_GROUP_MARKS = tuple(
    zip((ACCENT, "#d9730d", "#1f9e77", "#c95b9c", "#8a7a3c", "#7f8896"), "os^DvP", strict=True)
)
MOST_GROUPS = len(_GROUP_MARKS)
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # for text from outside
_LONGEST_LABEL = 24
_BAND_ALPHA = 0.28
_TRUTH: dict[str, Any] = {"color": INK, "linewidth": 0.9, "dashes": (2.5, 2.5)}
_REACHES = (0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1)
_ESTIMATED = "Estimated degree"
_LEAST_BOUND = 0.5  # a bound below half an account only says that there is none
_MOST_MARKS = 150  # more would merge into a smear
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def can_draw(result: ResultDocument) -> bool:
    return has_curve(result) or any(hub.degree > 0 for hub in result.top)


def has_curve(result: ResultDocument) -> bool:
    return any(point.count > 0 and point.degree > 0 for point in result.ccdh)


def upper_bounds(result: ResultDocument) -> list[Point]:
    """The degrees that nobody was seen to reach, but somebody may."""
    return [p for p in result.ccdh if p.count <= 0 and (p.high or 0) >= _LEAST_BOUND]


def power_of_ten(value: float) -> str:
    exponent = round(log10(value))
    return f"10{str(exponent).translate(_SUPERSCRIPTS)}"


def abbreviated(value: float) -> str:
    for size, suffix in ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"


def draw(
    ax: Axes,
    result: ResultDocument,
    truth: ResultDocument | None = None,
    decade: Callable[[float], str] = power_of_ten,
) -> None:
    """The distribution, or degree against rank where there are only hubs."""
    names = labels_of(result)
    ax.set(xscale="log", yscale="log")
    if has_curve(result):
        _distribution(ax, result, truth)
        _name_degrees(ax, result)
        ax.set(ylabel=f"{names.nodes.capitalize()} with d or more")
    else:
        _ranks(ax, result.top)
        ax.set(xlabel="Rank", ylabel=f"{names.degree.capitalize()} ({names.unit})")
    _ticks(ax, decade)
    # A figure travels without its page, so it says for itself that it is not final.
    title = None if result.status == "done" else "Unfinished crawl"
    labels = ax.get_legend_handles_labels()[1]
    if title or len(labels) > 1 or _ESTIMATED in labels:
        corner = "lower left" if has_curve(result) else "upper right"
        ax.legend(loc=corner, frameon=False, title=title, alignment="left")


def drawn_groups(result: ResultDocument) -> list[Subgroup]:
    """The largest that have a curve, in the result's order."""
    curved = [group for group in result.groups if any(row.share for row in group.at_least)]
    largest = sorted(curved, key=lambda group: -(group.population.estimate or 0))[:MOST_GROUPS]
    return [group for group in curved if group in largest]


def draw_groups(
    ax: Axes, result: ResultDocument, decade: Callable[[float], str] = power_of_ten
) -> None:
    """Shares, so that groups of any size can be compared."""
    ax.set(xscale="log", yscale="log", ylabel="Share with d or more")
    groups = drawn_groups(result)
    floor = min(row.share for group in groups for row in group.at_least if row.share) / 2
    lines = []
    for group, (colour, marker) in zip(groups, _GROUP_MARKS, strict=False):
        rows = [row for row in group.at_least if row.share]
        degrees = [row.degree for row in rows]
        shares = [row.share or nan for row in rows]
        lines += ax.plot(degrees, shares, color=colour, marker=marker, markersize=3, linewidth=1.2)
        low = [nan if row.share_low is None else max(row.share_low, floor) for row in rows]
        high = [row.share_high or nan for row in rows]
        ax.fill_between(degrees, low, high, color=colour, alpha=_BAND_ALPHA / 2, linewidth=0)
    _name_degrees(ax, result)
    _ticks(ax, decade)
    ax.yaxis.set_major_formatter(lambda share, _: f"{Decimal(f'{100 * share:.3g}'):f}%")
    # Labels are set afterwards, since matplotlib drops one that starts with an underscore.
    title = None if result.status == "done" else "Unfinished crawl"
    legend = ax.legend(lines, ["-"] * len(lines), loc="lower left", frameon=False, title=title)
    for text, group in zip(legend.get_texts(), groups, strict=True):
        text.set(text=_short(group_label(group.value)), **_LITERAL)


def _name_degrees(ax: Axes, result: ResultDocument) -> None:
    names = labels_of(result)
    if names.unit:
        ax.set_xlabel(f"{names.degree.capitalize()} d ({names.unit})")
    else:
        ax.set_xlabel(f"d ({_short(names.degree)})", **_LITERAL)


def _short(label: str) -> str:
    label = visible(label)
    return label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"


def magnify(ax: Axes, above: Axes, result: ResultDocument, truth: ResultDocument | None) -> None:
    """The band as a share of the estimate. Over six decades, 10% is thinner than the line.

    The two axes share their x axis.
    """
    points = [point for point in result.ccdh if point.count > 0]
    true = {point.degree: point.count for point in truth.ccdh} if truth else {}
    degrees = [point.degree for point in points]
    low, high, off = (
        [
            nan if value is None else value / p.count - 1
            for value, p in zip(row, points, strict=True)
        ]
        for row in ([p.low for p in points], [p.high for p in points], map(true.get, degrees))
    )
    ax.fill_between(degrees, low, high, color=ACCENT, alpha=_BAND_ALPHA, linewidth=0)
    ax.plot(degrees, [0] * len(degrees), color=ACCENT, linewidth=1.4)
    if truth:
        ax.plot(degrees, off, **_TRUTH)
    widest = max((abs(share) for share in (*low, *high, *off) if not isnan(share)), default=0)
    reach = next((step for step in _REACHES if step >= widest), _REACHES[-1])
    ax.set(ylim=(-1.15 * reach, 1.15 * reach), yticks=(-reach, 0, reach))
    ax.yaxis.set_major_formatter(
        lambda share, _: Formatter.fix_minus(f"{share:+.0%}") if share else "0"
    )
    ax.set(xlabel=above.get_xlabel(), ylabel="Relative")
    above.set_xlabel("")
    above.tick_params(labelbottom=False)
    frame(ax)


def _colour(ax: Axes) -> str:
    """Further results on the same axes take the next colours."""
    return f"C{len(ax.lines)}" if ax.lines else ACCENT


def _distribution(ax: Axes, result: ResultDocument, truth: ResultDocument | None) -> None:
    points = [point for point in result.ccdh if point.count > 0]
    bounds = upper_bounds(result)
    true = [point for point in truth.ccdh if point.count > 0] if truth else []
    heights = [point.count for point in (*points, *true)]
    heights += [bound for p in (*points, *bounds) for bound in (p.low, p.high) if bound]
    floor = max(min(heights), min(_LEAST_BOUND, *(point.count for point in points))) / 1.6

    colour = _colour(ax)
    ax.plot(
        [point.degree for point in points],
        [point.count for point in points],
        color=colour,
        linewidth=1.4,
        marker="o" if len(points) < 12 else "",
        markersize=3,
        label="Exact count" if is_counted(result) else "Estimate",
    )
    if has_intervals(result):
        banded = [*points, *bounds]
        ax.fill_between(
            [point.degree for point in banded],
            [nan if point.low is None else max(point.low, floor) for point in banded],
            [nan if point.high is None else max(point.high, floor) for point in banded],
            color=colour,
            alpha=_BAND_ALPHA,
            linewidth=0,
            label="95% interval",
        ).sticky_edges.y.append(floor)
    if bounds:
        ax.scatter(
            [point.degree for point in bounds],
            [point.high or nan for point in bounds],
            marker="v",
            s=16,
            facecolors="none",
            edgecolors=colour,
            linewidths=0.9,
            label="Upper bound (none seen)",
        )
    if true:
        degrees, counts = [point.degree for point in true], [point.count for point in true]
        ax.plot(degrees, counts, label="Truth", **_TRUTH)


def _ranks(ax: Axes, hubs: Sequence[Hub]) -> None:
    colour = _colour(ax)
    ranked = [(rank, hub) for rank, hub in enumerate(hubs, 1) if hub.degree > 0]
    for exact, label in ((True, "Known degree"), (False, _ESTIMATED)):
        if chosen := [(rank, float(hub.degree)) for rank, hub in ranked if hub.exact == exact]:
            ax.plot(
                *zip(*chosen, strict=True),
                linestyle="none",
                marker="o" if exact else "x",
                markersize=3 if len(ranked) <= _MOST_MARKS else 1.5,
                markeredgewidth=0.8,
                color=colour,
                label=label,
            )


def _ticks(ax: Axes, decade: Callable[[float], str]) -> None:
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        # A short axis may hold no power of ten at all.
        short = high < 40 * low
        name = abbreviated if short else decade
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if short else (1,), numticks=9))
        axis.set_major_formatter(FuncFormatter(lambda value, _, name=name: name(value)))
        axis.set_minor_formatter(NullFormatter())
    frame(ax)
