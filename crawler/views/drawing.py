"""A result on a pair of log-log axes. Marks differ in shape, so that they survive greyscale."""

from collections.abc import Callable, Sequence
from math import isnan, log10, nan
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, FuncFormatter, LogLocator, NullFormatter

from ...estimators.estimate import Hub, Point
from .canvas import INK, frame
from .document import ResultDocument
from .labels import has_intervals, labels_of

_ACCENT = "#2b7bc4"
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
    labels = ax.get_legend_handles_labels()[1]
    if title or len(labels) > 1 or _ESTIMATED in labels:
        corner = "lower left" if has_curve(result) else "upper right"
        ax.legend(loc=corner, frameon=False, title=title, alignment="left")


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
    ax.fill_between(degrees, low, high, color=_ACCENT, alpha=_BAND_ALPHA, linewidth=0)
    ax.plot(degrees, [0] * len(degrees), color=_ACCENT, linewidth=1.4)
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
    return f"C{len(ax.lines)}" if ax.lines else _ACCENT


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
        label="Exact count" if result.method == "exact" else "Estimate",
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
