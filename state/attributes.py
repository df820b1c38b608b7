"""Accounts' attributes as they are stored: one JSON object each, and a note of their types."""

import json
import math
import sqlite3
from collections.abc import Mapping
from datetime import date
from typing import Any

from ..adapters.contract import LONGEST_LABEL, Attribute, attribute_name_fault
from .file import as_stored, stored_json

NOTE = "attributes"

_TYPES: dict[str, type] = {kind.__name__: kind for kind in (bool, int, float, str)}
_compact = json.JSONEncoder(separators=(",", ":"), ensure_ascii=False).encode


def attribute_types(connection: sqlite3.Connection) -> dict[str, type]:
    """Each stored attribute's name, with bool, int, float or str. It reads one row.

    A date is a str. So is an attribute of mixed types, whose values stay as they came.
    """
    row = connection.execute("SELECT value FROM notes WHERE key = ?", (NOTE,)).fetchone()
    with as_stored():
        noted = dict(stored_json(row[0])) if row else {}
        return {name: _TYPES[noted[name]] for name in noted if not attribute_name_fault(name)}


def attribute_sql(name: str, column: str = "attributes") -> str:
    """The expression that reads one of `attribute_types`. True and false come as 1 and 0."""
    return f"json_extract({column}, '$.\"{name}\"')"


class AttributeEncoder:
    """Keeps what may be stored of any adapter's attributes, and tracks their types."""

    def __init__(self, types: Mapping[str, type]) -> None:
        self.types = dict(types)

    def encode(self, attributes: Mapping[str, Any] | None) -> str | None:
        if not attributes:
            return None
        kept = {}
        for name, given in attributes.items():
            value = _storable(given)
            if value is not None and (
                self.types.get(name) is type(value) or self._admit(name, type(value))
            ):
                kept[name] = value
        return _compact(kept) if kept else None

    def note(self) -> dict[str, str]:
        # Sorted, so that the order of columns does not depend on the order of replies.
        return {name: self.types[name].__name__ for name in sorted(self.types)}

    def _admit(self, name: str, kind: type) -> bool:
        if name in self.types:
            self.types[name] = float if {self.types[name], kind} == {int, float} else str
        elif not attribute_name_fault(name, self.types):
            self.types[name] = kind
        return name in self.types


def _storable(value: Any) -> Attribute | None:
    kind = type(value)
    if kind is int or kind is bool:
        return value if abs(value) < 2**63 else None
    if isinstance(value, str):
        # Neither a NUL nor half an emoji survives SQLite's JSON functions.
        is_label = 0 < len(value) <= LONGEST_LABEL and "\0" not in value
        return value.encode(errors="replace").decode() if is_label else None
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value.isoformat() if isinstance(value, date) else None
