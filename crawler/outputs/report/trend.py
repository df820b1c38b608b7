"""A repeating job's main figures over time, as a table and a plot."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from math import nan
from pathlib import Path
from typing import NamedTuple

from markupsafe import Markup
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import MaxNLocator

from ....adapters.contract import Interval
from ...engine.repeats import all_repeats
from ...result import Result
from ...views.canvas import ACCENT, PAGE, blank_figure, frame
from ...views.drawing import abbreviated
from ...views.figures import FigureTable, figure_name, summary_figure
from ...views.plot import for_page
from ...views.rounding import Rounded, rounded
from ..series import read_series

_FIGURES = ("population", "zero_share", "median", "mean_degree", "top1_share", "h_index")
_MOST_FIGURES = 5

Repeats = Mapping[str, Mapping[str, Interval]]  # each one's figures, by when it started


class Trend(NamedTuple):
    table: FigureTable
    plot: Markup
    notes: Sequence[str]


def read_trend(job: Path, latest: Result) -> Trend | None:
    """None unless two repeats have finished."""
    if len(all_repeats(job)) < 2:
        return None
    series = read_series(job)
    repeats: dict[str, dict[str, Interval]] = {}
    for row in series.rows:
        if row.status == "done" and row.figure in _FIGURES and row.estimate is not None:
            figure = Interval(row.estimate, row.low, row.high)
            repeats.setdefault(row.started, {})[row.figure] = figure
    if len(repeats) < 2:
        return None
    keys = [key for key in _FIGURES if any(key in each for each in repeats.values())]
    keys = keys[:_MOST_FIGURES]
    rows = [
        (started[:16].replace("T", " "), [_cell(key, figures) for key in keys])
        for started, figures in repeats.items()
    ]
    table = FigureTable("Over time", ("Started (UTC)", *map(figure_name, keys)), rows)
    # The page has shown the latest repeat's own warnings already.
    notes = [note for note in series.notes if not note.endswith(latest.warnings)]
    return Trend(table, Markup(_plot(repeats, keys)), notes)


def _cell(key: str, figures: Mapping[str, Interval]) -> Rounded:
    figure = figures.get(key, Interval(None))
    return rounded(figure) if key == "population" else summary_figure(key, figure)


def _percent(share: float) -> str:
    return f"{100 * share:g}%"


def _plot(repeats: Repeats, keys: Sequence[str]) -> str:
    with blank_figure(PAGE) as figure:
        figure.set_figheight(0.6 + 1.15 * len(keys))
        panels = figure.subplots(len(keys), sharex=True, squeeze=False)[:, 0]
        for ax, key in zip(panels, keys, strict=True):
            known = {when: each[key] for when, each in repeats.items() if key in each}
            days = date2num([datetime.fromisoformat(when) for when in known])
            estimates, low, high = (
                [nan if number is None else number for number in column]
                for column in zip(*(vars(each).values() for each in known.values()), strict=True)
            )
            ax.plot(days, estimates, color=ACCENT, marker="o", markersize=3, linewidth=0.8)
            ax.vlines(days, low, high, color=ACCENT, linewidth=3, alpha=0.35)
            ax.set_title(figure_name(key), loc="left", pad=3)
            ax.yaxis.set_major_locator(MaxNLocator(2, steps=(1, 2, 5, 10)))
            tick = _percent if key.endswith("share") else abbreviated
            ax.yaxis.set_major_formatter(lambda y, _, tick=tick: tick(y))
            ax.margins(y=0.15)
            frame(ax)
        dates = AutoDateLocator(minticks=2, maxticks=6)
        panels[-1].xaxis.set(major_locator=dates, major_formatter=ConciseDateFormatter(dates))
        top = 1 - 0.3 / figure.get_figheight()
        return for_page(figure, "The main figures over time", top=top, hspace=0.5)
