"""The IDs, names, cursors and counts of a reply: what is believed, and how long each may be."""

from datetime import datetime
from typing import Any, TypeGuard

from ..contract import Attribute
from .bodies import OverLimit

LONGEST_ID = 512  # characters, like the name
LONGEST_NAME = 10_000
LONGEST_CURSOR = 16_000  # bytes; quoted, it still fits into an address
LARGEST_COUNT = 10**10  # more than there are people


def is_text(value: Any) -> TypeGuard[str]:
    """JSON can spell half a surrogate pair, which UTF-8 cannot, and NUL, which cuts SQL's text."""
    return isinstance(value, str) and value != "" and value == _storable(value)


def checked_id(text: str) -> str:
    _refuse_longer("an ID", len(text), LONGEST_ID, "characters")
    return text


def checked_cursor(text: str) -> str:
    _refuse_longer("a cursor", len(text.encode(errors="replace")), LONGEST_CURSOR, "bytes")
    return text


def checked_name(text: str) -> str:
    _refuse_longer("a name", len(text), LONGEST_NAME, "characters")
    return _storable(text)


def credible_count(value: Any) -> int | None:
    """Services write -1 or the largest integer for "unknown", and so does this read them."""
    return value if type(value) is int and 0 <= value <= LARGEST_COUNT else None


def credible_date(value: Any) -> str | None:
    """The day of an ISO date or time. Services write the year 1 for "unknown"."""
    if not isinstance(value, str) or value[4:5] != "-" or value.startswith("0001"):
        return None
    try:
        return datetime.fromisoformat(value).date().isoformat()
    except ValueError:
        return None


def truth(value: Any) -> bool | None:
    return value if isinstance(value, bool) else None


def told(**attributes: Attribute | None) -> dict[str, Attribute] | None:
    """Those that the profile gave, for `Account.attributes`."""
    return {name: value for name, value in attributes.items() if value is not None} or None


def _storable(text: str) -> str:
    return (text if text.isascii() else text.encode(errors="replace").decode()).replace("\0", "?")


def _refuse_longer(what: str, length: int, limit: int, unit: str) -> None:
    if length > limit:
        raise OverLimit(f"the reply holds {what} of {length:,} {unit}, and the limit is {limit:,}")
