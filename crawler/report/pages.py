"""What every page is rendered with: its templates, filters and escaping."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from .. import wording
from .labels import labels_of
from .links import profile_link

_FILTERS = (
    wording.figure,
    wording.money,
    wording.counted,
    wording.duration,
    wording.with_bounds,
    wording.spending,
    wording.pace,
    wording.waiting,
    wording.current_waits,
    wording.ending,
    wording.summary_rows,
)


@cache
def environment() -> Environment:
    """Filters are named as in `wording`. Macros are in macros.html, and the look in style.css."""
    pages = Environment(
        loader=PackageLoader(__package__ or ""),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_as_text,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {function.__name__: function for function in _FILTERS}
    pages.globals.update(bounds=wording.bounds, labels_of=labels_of, profile_link=profile_link)
    return pages


def _as_text(value: object) -> object:
    """Autoescape stops markup. This stops what would reorder or hide the text around it."""
    if isinstance(value, str) and not isinstance(value, Markup):
        return "\n".join(map(wording.visible, value.split("\n")))
    return value
