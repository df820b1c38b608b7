"""Attributes in replies. An account must get the same ones whichever endpoint tells of it.

Else only some of a sample would have them, such as the accounts that many lists name.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from ..contract import LONGEST_LABEL, Attribute
from ..web.values import credible_date
from .expressions import is_null, search

AttributePaths = Mapping[str, Mapping[str, str]]  # by endpoint, then by the attribute's name


class AttributeReader:
    def __init__(
        self, own: Mapping[str, str], of_look_up: Mapping[str, str], of_others: Mapping[str, str]
    ) -> None:
        """Paths that this endpoint leaves out are borrowed, from the look-up before the others."""
        self._paths = {**of_others, **of_look_up, **own}
        self._borrowed = [path for name, path in of_look_up.items() if name not in own]

    def read(self, item: Any) -> dict[str, Attribute] | None:
        found = ((name, _value(search(path, item))) for name, path in self._paths.items())
        return {name: value for name, value in found if value is not None} or None

    def tells_all(self, items: Sequence[Any]) -> bool:
        """False if these profiles seem shorter than those of a look-up."""
        return all(
            any(search(path, item) is not None or is_null(path, item) for item in items)
            for path in self._borrowed
        )


def _value(found: Any) -> Attribute | None:
    if isinstance(found, str):
        return credible_date(found) or found if len(found) <= LONGEST_LABEL else None
    return found if isinstance(found, int | float) else None
