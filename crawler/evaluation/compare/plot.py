"""A comparison as a figure: the error at each degree, and the recall."""

from contextlib import suppress
from itertools import cycle
from pathlib import Path

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ....adapters.contract import InputError
from ...outputs.writing import replacing
from ...views.canvas import FORMATS, PAPER, blank_figure, frame, named_format, saved
from .contest import Outcome

_MARKERS = "os^vD<>pX"  # they tell methods apart in greyscale, and past the tenth colour
_MOST_BANDS = 4  # more would hide each other
_CURVES_INCHES, _ROW_INCHES, _AXIS_INCHES = 2.2, 0.16, 0.5

_Looks = dict[str, dict]


class _WritableError(Exception):
    """Leaves `replacing` with nothing written."""


def check_target(path: Path) -> None:
    """Before the trials, which may take an hour."""
    if named_format(path) not in FORMATS:
        raise InputError(f"cannot tell what to write from {path}. End it in .png, .svg or .pdf.")
    with suppress(_WritableError), replacing(path):
        raise _WritableError


def write_plot(path: Path, outcome: Outcome) -> None:
    curves = sum(bool(each.degree_errors) for each in outcome.methods)
    lists = sum(bool(each.recall) for each in outcome.methods)
    panels = {}
    if curves:
        panels[_errors] = _CURVES_INCHES
    if lists:
        panels[_recalls] = _ROW_INCHES * (lists + 1)
    if not panels:
        raise InputError("there is nothing to plot: no method gave an estimate. Raise the budget.")
    styles = zip(cycle(map(colormaps["tab10"], range(10))), cycle(_MARKERS))
    looks = {
        each.method: {"color": colour, "marker": marker, "markersize": 3}
        for each, (colour, marker) in zip(outcome.methods, styles, strict=False)
    }
    with blank_figure(PAPER) as figure:
        legend = _ROW_INCHES * (curves + 1) / 2
        figure.set_figheight(sum(panels.values()) + _AXIS_INCHES * len(panels) + legend)
        axes = figure.subplots(len(panels), squeeze=False, height_ratios=list(panels.values()))
        for draw, ax in zip(panels, axes[:, 0], strict=True):
            draw(ax, outcome, looks)
            frame(ax)
        if curves:
            figure.legend(loc="outside upper center", ncols=2, frameon=False, fontsize=6.5)
        content = saved(figure, named_format(path))
    with replacing(path) as draft:
        draft.write_bytes(content)


def _errors(ax: Axes, outcome: Outcome, looks: _Looks) -> None:
    shown = [each for each in outcome.methods if each.degree_errors]
    for each in shown:
        assert each.requests
        look, errors = looks[each.method], each.degree_errors
        # A figure travels without its table, so it says what each method spent.
        label = f"{each.method} ({each.requests.median:,.0f} req.)"
        medians = [error.median for error in errors]
        ax.plot(outcome.degrees, medians, linewidth=1.1, markevery=8, label=label, **look)
        if len(shown) <= _MOST_BANDS:
            low, high = [error.q1 for error in errors], [error.q3 for error in errors]
            ax.fill_between(outcome.degrees, low, high, color=look["color"], alpha=0.18, lw=0)
    ax.set(xscale="log", xlabel="Degree d", ylabel="Median error of N(d)", ylim=(0, None))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.tick_params(which="minor", labelbottom=False)
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")


def _recalls(ax: Axes, outcome: Outcome, looks: _Looks) -> None:
    recalls = {each.method: each.recall for each in outcome.methods if each.recall}
    for row, (name, recall) in enumerate(recalls.items()):
        ax.hlines(row, recall.q1, recall.q3, color=looks[name]["color"], linewidth=1.1)
        ax.plot(recall.mean, row, clip_on=False, **looks[name])
    ax.set_yticks(range(len(recalls)), list(recalls))
    ax.set(xlim=(0, 1), ylim=(len(recalls) - 0.4, -0.6))
    ax.set_xlabel(f"Mean recall of the top {outcome.top:,}")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
