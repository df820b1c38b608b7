"""A result on a pair of log-log axes. Marks differ in shape, so that they survive greyscale."""

from collections.abc import Callable, Sequence
from math import log10, nan

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ...estimators.estimate import Hub
from ..result import Result
from .labels import has_intervals, labels_of

INK = "#1c2430"
_ACCENT = "#2b7bc4"
_LEAST_BOUND = 0.5  # a bound below half an account only says that there is none
_MOST_MARKS = 150  # more would merge into a smear
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def can_draw(result: Result) -> bool:
    return has_curve(result) or any(hub.degree > 0 for hub in result.top)


def has_curve(result: Result) -> bool:
    return any(point.count > 0 and point.degree > 0 for point in result.ccdh)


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
    result: Result,
    truth: Result | None = None,
    decade: Callable[[float], str] = power_of_ten,
) -> None:
    """The distribution, or degree against rank where there are only hubs."""
    names = labels_of(result)
    degree = names.degree.capitalize()
    unit = f" ({names.unit})" if names.unit else ""
    ax.set(xscale="log", yscale="log")
    if has_curve(result):
        _distribution(ax, result, truth)
        ax.set(xlabel=f"{degree} d{unit}", ylabel=f"{names.nodes.capitalize()} with d or more")
    else:
        _ranks(ax, result.top)
        ax.set(xlabel="Rank", ylabel=degree + unit)
    _ticks(ax, decade)
    # A figure travels without its page, so it says for itself that it is not final.
    title = None if result.status == "done" else "Unfinished crawl"
    if title or len(ax.get_legend_handles_labels()[0]) > 1 or not _all_exact(result):
        ax.legend(loc="lower left", frameon=False, title=title, alignment="left")


def _all_exact(result: Result) -> bool:
    return has_curve(result) or all(hub.exact for hub in result.top)


def _distribution(ax: Axes, result: Result, truth: Result | None) -> None:
    points = [point for point in result.ccdh if point.count > 0]
    bounds = [p for p in result.ccdh if p.count <= 0 and (p.high or 0) >= _LEAST_BOUND]
    true = [point for point in truth.ccdh if point.count > 0] if truth else []
    heights = [point.count for point in (*points, *true)]
    heights += [bound for p in (*points, *bounds) for bound in (p.low, p.high) if bound]
    floor = max(min(heights), min(_LEAST_BOUND, *(point.count for point in points))) / 1.6

    # Further results on the same axes take the next colours.
    colour = f"C{len(ax.lines)}" if ax.lines else _ACCENT
    ax.plot(
        [point.degree for point in points],
        [point.count for point in points],
        color=colour,
        linewidth=1.4,
        marker="o" if len(points) < 12 else "",
        markersize=3,
        label="Exact count" if result.method == "exact" else "Estimate",
    )
    if has_intervals(result):
        banded = [*points, *bounds]
        ax.fill_between(
            [point.degree for point in banded],
            [nan if point.low is None else max(point.low, floor) for point in banded],
            [nan if point.high is None else max(point.high, floor) for point in banded],
            color=colour,
            alpha=0.28,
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
        ax.plot(degrees, counts, color=INK, linewidth=0.9, dashes=(2.5, 2.5), label="Truth")


def _ranks(ax: Axes, hubs: Sequence[Hub]) -> None:
    ranked = [(rank, hub) for rank, hub in enumerate(hubs, 1) if hub.degree > 0]
    for exact, label in ((True, "Known degree"), (False, "Estimated degree")):
        if chosen := [(rank, float(hub.degree)) for rank, hub in ranked if hub.exact == exact]:
            ax.plot(
                *zip(*chosen, strict=True),
                linestyle="none",
                marker="o" if exact else "x",
                markersize=3 if len(ranked) <= _MOST_MARKS else 1.5,
                markeredgewidth=0.8,
                color=_ACCENT if exact else INK,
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
    ax.grid(color=INK, alpha=0.12, linewidth=0.5)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
