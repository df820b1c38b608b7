"""What every page is rendered with: its templates, filters and escaping."""

from base64 import b64encode
from functools import cache
from hashlib import sha256

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ...views import wording
from ...views.answers import answers, reading_note
from ...views.figures import count_of, hub_lists
from ...views.labels import is_counted, labels_of
from .links import profile_link

_FILTERS = (
    wording.figure,
    wording.counted,
    wording.spending,
    wording.waiting,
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
    pages.globals.update(
        answers=answers,
        reading_note=reading_note,
        count_of=count_of,
        hub_lists=hub_lists,
        is_counted=is_counted,
        labels_of=labels_of,
        profile_link=profile_link,
    )
    return pages


def inlined(*names: str) -> Markup:
    """These style sheets or scripts, to stand in a page."""
    return Markup("\n".join(environment().get_template(name).render() for name in names))


def policy_hash(source: str) -> str:
    """How a Content-Security-Policy allows one inline style or script."""
    return f"'sha256-{b64encode(sha256(source.encode()).digest()).decode()}'"


def _as_text(value: object) -> object:
    """Autoescape stops markup. This stops what would reorder or hide the text around it."""
    if isinstance(value, str) and not isinstance(value, Markup):
        return "\n".join(map(wording.visible, value.split("\n")))
    return value
