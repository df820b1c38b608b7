"""The plot as a file for a paper, as part of a page, or in a notebook."""

import io
from collections.abc import Callable
from math import log10

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...adapters.contract import InputError
from .canvas import PAGE, PAPER, blank_figure, saved
from .document import ResultDocument
from .drawing import abbreviated, can_draw, draw, has_curve, magnify, power_of_ten
from .labels import has_intervals, labels_of
from .svg import embeddable


def inline_svg(
    result: ResultDocument, truth: ResultDocument | None = None, *, magnified: bool = False
) -> str | None:
    """An <svg> element for a page, or None if there is nothing to draw. Any thread may call it."""
    if not can_draw(result):
        return None
    drawn = io.BytesIO()
    with blank_figure(PAGE) as figure:
        axes = _panels(figure, result, truth, abbreviated, magnified)
        # Fixed margins, since the browser sets the text in a font and size of its own.
        bottom = 0.62 / figure.get_figheight()
        figure.subplots_adjust(left=0.16, right=0.975, bottom=bottom, top=0.98, hspace=0.09)
        for ax in axes:
            ax.minorticks_off()
        figure.savefig(drawn, format="svg", transparent=True)
    names = labels_of(result)
    shown = (
        f"how many {names.nodes} have each {names.degree} or more"
        if has_curve(result)
        else f"the {names.degree} of the biggest {names.nodes} against their rank"
    )
    return embeddable(drawn.getvalue(), f"Log-log plot of {shown}")


def figure_file(result: ResultDocument, format: str, truth: ResultDocument | None = None) -> bytes:
    """One column wide, in one of `canvas.FORMATS`."""
    _refuse_empty(result)
    with blank_figure(PAPER) as figure:
        _panels(figure, result, truth, power_of_ten, magnified=truth is not None)
        return saved(figure, format)


def on_axes(result: ResultDocument, ax: Axes | None) -> Axes:
    """In the caller's own style."""
    _refuse_empty(result)
    if ax is None:
        from matplotlib import pyplot  # a notebook shows only the figures that pyplot knows

        ax = pyplot.figure(layout="constrained").add_subplot()
    # Their font may lack superscripts, and their LaTeX would refuse them.
    draw(ax, result, decade=lambda value: f"$10^{{{round(log10(value))}}}$")
    return ax


def _panels(
    figure: Figure,
    result: ResultDocument,
    truth: ResultDocument | None,
    decade: Callable[[float], str],
    magnified: bool,
) -> list[Axes]:
    if magnified and has_curve(result) and has_intervals(result):
        figure.set_figheight(1.25 * figure.get_figheight())
        above, below = figure.subplots(2, sharex=True, height_ratios=(3.2, 1))
        draw(above, result, truth, decade)
        magnify(below, above, result, truth)
        figure.align_ylabels()
    else:
        draw(figure.add_subplot(), result, truth, decade)
    return figure.axes


def _refuse_empty(result: ResultDocument) -> None:
    if not can_draw(result):
        cure = "" if result.status == "done" else " Try again once the crawl has finished a round."
        raise InputError(f"there is nothing to plot: the result has no degree above 0.{cure}")
