"""The look that all figures share, and how one becomes a file."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK = "#1c2430"
ACCENT = "#2b7bc4"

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
PAPER: dict[str, Any] = {
    "figure.figsize": (3.33, 2.5),  # inches: a column of an ACM or IEEE paper
    "figure.constrained_layout.use": True,
    "font.size": 8,
    "pdf.fonttype": 42,  # TrueType, since publishers refuse Type 3
    "savefig.dpi": 600,
}
PAGE: dict[str, Any] = {
    "figure.figsize": (6.4, 4),
    "font.size": 13,  # for a phone; style.css makes it smaller where there is room
    "svg.fonttype": "none",
}

_SETTINGS_LOCK = threading.Lock()  # matplotlib's settings belong to the whole process


@contextmanager
def blank_figure(medium: dict[str, Any]) -> Iterator[Figure]:
    """For PAPER or PAGE, whatever the user's matplotlibrc says. Save it within the block."""
    with _SETTINGS_LOCK, style.context(["default", _COMMON, medium]):
        yield Figure()


def saved(figure: Figure, format: str) -> bytes:
    """In one of FORMATS."""
    file = io.BytesIO()
    figure.savefig(file, format=format, metadata=_METADATA[format])
    return file.getvalue()


def named_format(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")


def frame(ax: Axes) -> None:
    ax.grid(color=INK, alpha=0.12, linewidth=0.5)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
