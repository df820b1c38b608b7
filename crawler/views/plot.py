"""The plot as a file for a paper, as part of a page, or in a notebook."""

import io
import warnings
from collections.abc import Callable
from math import log10

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...adapters.contract import InputError
from .canvas import PAGE, PAPER, blank_figure, saved
from .document import ResultDocument
from .drawing import (
    abbreviated,
    can_draw,
    draw,
    draw_groups,
    drawn_groups,
    has_curve,
    magnify,
    power_of_ten,
)
from .labels import has_intervals, labels_of
from .svg import embeddable
from .wording import visible


def inline_svg(
    result: ResultDocument, truth: ResultDocument | None = None, *, magnified: bool = False
) -> str | None:
    """An <svg> element for a page, or None if there is nothing to draw. Any thread may call it."""
    if not can_draw(result):
        return None
    names = labels_of(result)
    shown = (
        f"how many {names.nodes} have each {names.degree} or more"
        if has_curve(result)
        else f"the {names.degree} of the biggest {names.nodes} against their rank"
    )
    with blank_figure(PAGE) as figure:
        _panels(figure, result, truth, abbreviated, magnified)
        return for_page(figure, f"Log-log plot of {visible(shown)}")


def groups_svg(result: ResultDocument) -> str | None:
    if not drawn_groups(result):
        return None
    with blank_figure(PAGE) as figure:
        draw_groups(figure.add_subplot(), result, abbreviated)
        return for_page(figure, "Log-log plot of the share of each group that reaches each value")


def for_page(figure: Figure, description: str, **margins: float) -> str:
    # Fixed margins, since the browser sets the text in a font and size of its own.
    bottom = 0.62 / figure.get_figheight()
    usual = {"left": 0.16, "right": 0.975, "bottom": bottom, "top": 0.98, "hspace": 0.09}
    figure.subplots_adjust(**usual | margins)
    for ax in figure.axes:
        ax.minorticks_off()
    drawn = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(drawn, format="svg", transparent=True)
    return embeddable(drawn.getvalue(), description)


def figure_file(result: ResultDocument, format: str, truth: ResultDocument | None = None) -> bytes:
    """One column wide, in one of `canvas.FORMATS`."""
    _refuse_empty(result)
    with blank_figure(PAPER) as figure:
        if drawn_groups(result):
            draw_groups(figure.add_subplot(), result)
        else:
            _panels(figure, result, truth, power_of_ten, magnified=truth is not None)
        return saved(figure, format)


def on_axes(result: ResultDocument, ax: Axes | None) -> Axes:
    """In the caller's own style."""
    _refuse_empty(result)
    if ax is None:
        from matplotlib import pyplot  # a notebook shows only the figures that pyplot knows

        ax = pyplot.figure(layout="constrained").add_subplot()
    # Their font may lack superscripts, and their LaTeX would refuse them.
    chosen = draw_groups if drawn_groups(result) else draw
    chosen(ax, result, decade=lambda value: f"$10^{{{round(log10(value))}}}$")
    return ax


def _panels(
    figure: Figure,
    result: ResultDocument,
    truth: ResultDocument | None,
    decade: Callable[[float], str],
    magnified: bool,
) -> None:
    if magnified and has_curve(result) and has_intervals(result):
        figure.set_figheight(1.25 * figure.get_figheight())
        above, below = figure.subplots(2, sharex=True, height_ratios=(3.2, 1))
        draw(above, result, truth, decade)
        magnify(below, above, result, truth)
        figure.align_ylabels()
    else:
        draw(figure.add_subplot(), result, truth, decade)


def _refuse_empty(result: ResultDocument) -> None:
    if not can_draw(result):
        cure = "" if result.status == "done" else " Try again once the crawl has finished a round."
        raise InputError(f"there is nothing to plot: the result has no degree above 0.{cure}")
