"""The plot as a file for a paper, as part of a page, or in a notebook."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ...adapters.contract import InputError
from ..result import Result
from .drawing import INK, abbreviated, can_draw, draw, has_curve
from .labels import labels_of
from .svg import embeddable

# Without dates, the same result always gives the same bytes.
_METADATA = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
FORMATS = tuple(_METADATA)

_COMMON: dict[str, Any] = {
    **dict.fromkeys(
        ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"), INK
    ),
    "text.parse_math": False,
    "axes.linewidth": 0.6,
    "axes.xmargin": 0.03,
    "axes.ymargin": 0.04,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.minor.width": 0.4,
    "ytick.minor.width": 0.4,
    "legend.labelspacing": 0.3,
    "legend.handlelength": 1.6,
    "svg.hashsalt": "netcensus",
}
_PAPER: dict[str, Any] = {
    "figure.figsize": (3.33, 2.5),  # inches: a column of an ACM or IEEE paper
    "font.size": 8,
    "pdf.fonttype": 42,  # TrueType, since publishers refuse Type 3
    "savefig.dpi": 600,
}
_PAGE: dict[str, Any] = {
    "figure.figsize": (6.4, 4),
    "font.size": 13,  # for a phone; style.css makes it smaller where there is room
    "svg.fonttype": "none",
}

_SETTINGS_LOCK = threading.Lock()  # matplotlib's settings belong to the whole process


def inline_svg(result: Result, truth: Result | None = None) -> str | None:
    """An <svg> element for a page, or None if there is nothing to draw. Any thread may call it."""
    if not can_draw(result):
        return None
    drawn = io.BytesIO()
    with _figure(_PAGE) as figure:
        ax = figure.add_axes((0.135, 0.16, 0.84, 0.82))
        draw(ax, result, truth, abbreviated)
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_minor_locator(NullLocator())
        figure.savefig(drawn, format="svg", transparent=True)
    names = labels_of(result)
    shown = (
        f"how many {names.nodes} have each {names.degree} or more"
        if has_curve(result)
        else f"the {names.degree} of the biggest {names.nodes} against their rank"
    )
    return embeddable(drawn.getvalue(), f"Log-log plot of {shown}")


def figure_file(result: Result, format: str, truth: Result | None = None) -> bytes:
    """One column wide, in one of FORMATS."""
    _refuse_empty(result)
    drawn = io.BytesIO()
    with _figure(_PAPER) as figure:
        figure.set_layout_engine("constrained")
        draw(figure.add_subplot(), result, truth)
        figure.savefig(drawn, format=format, metadata=_METADATA[format])
    return drawn.getvalue()


def on_axes(result: Result, ax: Axes | None) -> Axes:
    """In the caller's own style."""
    _refuse_empty(result)
    if ax is None:
        from matplotlib import pyplot  # a notebook shows only the figures that pyplot knows

        ax = pyplot.figure(layout="constrained").add_subplot()
    draw(ax, result)
    return ax


def _refuse_empty(result: Result) -> None:
    if not can_draw(result):
        cure = "" if result.status == "done" else " Try again once the crawl has finished a round."
        raise InputError(f"there is nothing to plot: the result has no degree above 0.{cure}")


@contextmanager
def _figure(settings: dict[str, Any]) -> Iterator[Figure]:
    """Whatever the user's matplotlibrc says, which may ask for LaTeX or a dark background."""
    with _SETTINGS_LOCK, style.context(["default", _COMMON, settings]):
        yield Figure()
