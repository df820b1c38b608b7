"""Warnings about rows that were read, though perhaps not as they were meant."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np

from .columns import Columns
from .head import Layout
from .values import Ids, first_match, is_ascii, pc

# Spaces other than the usual one, characters of no width, and accents apart from their letters.
_UNSEEN = r"[^\P{Z} ]|\p{Cf}|\pL[\x{300}-\x{30c}\x{327}]|  "
_PAIRS_TRIED = 10


class Doubts:
    """Each kind is told once, with the first line that shows it."""

    def __init__(self, path: Path) -> None:
        self.warnings: list[str] = []
        self._path, self._told = path, set[str]()

    def note(self, columns: Columns, layout: Layout) -> None:
        if columns.doubtful_comment:
            doubt = "skipped as a comment. Put quotes around IDs that begin with # or %."
            self.warn(columns.doubtful_comment, doubt)
        if columns.long_row:
            doubt = (
                "this row has more cells than the others, and the rest were ignored. Put quotes "
                "around an ID that holds the separator, and write one edge a line."
            )
            self.warn(columns.long_row, doubt)
        # A single name, unlike a pair of them, could well be an account's.
        if columns.repeated_header and len(layout.columns) == 1 and not layout.numeric:
            doubt = (
                "{!r} was skipped, as a repeat of the header. If it is an account, give the "
                "column another name."
            )
            self.warn(columns.repeated_header, doubt, layout.header[0][:40])
        for ids in columns.ids:
            if odd := _first_lookalike(ids):
                doubt = (
                    "{!a} and {!a} look the same, but count as different IDs. If they are one "
                    "account, write it one way throughout."
                )
                self.warn(int(columns.lines[odd[0]]), doubt, odd[1][:60], _as_seen(odd[1])[:60])
            elif layout.numeric and (odd := first_match(ids, r"[^-\d]")):
                doubt = "a name among numbers, {!r}, was read as an ID. If it is none, remove it."
                self.warn(int(columns.lines[odd[0]]), doubt, odd[1][:40])

    def warn(self, line: int, doubt: str, *examples: str) -> None:
        if doubt not in self._told:
            self._told.add(doubt)
            self.warnings.append(f"{self._path.name}, line {line}: {doubt.format(*examples)}")


def spelling_warnings(where: str, names: Any, what: str = "IDs") -> list[str]:
    """Of distinct names, two that differ only in case, in width or by a final full stop."""
    plain = names if is_ascii(names) else pc.utf8_normalize(names, "NFKC")
    keys = pc.utf8_rtrim(pc.utf8_lower(plain), ".").dictionary_encode().indices.to_numpy()
    for key in np.flatnonzero(np.bincount(keys) > 1)[:_PAIRS_TRIED]:
        first, second = names.take(np.flatnonzero(keys == key)[:2]).to_pylist()
        if _as_seen(first) != _as_seen(second):  # those are told with their line
            return [
                f"{where}: {first[:60]!r} and {second[:60]!r} count as different {what}. If they "
                "mean the same, write it one way throughout."
            ]
    return []


def _first_lookalike(ids: Ids) -> tuple[int, str] | None:
    if isinstance(ids, np.ndarray):
        return None
    text = ids.buffers()[2]  # all the names in a row, which is far quicker to search
    if text is None or (is_ascii(ids) and b" " not in text.to_pybytes()):
        return None
    found = first_match(ids, _UNSEEN)
    return found if found and _as_seen(found[1]) != found[1] else None


def _as_seen(name: str) -> str:
    visible = "".join(letter for letter in name if unicodedata.category(letter) != "Cf")
    return re.sub(r"\s+", " ", unicodedata.normalize("NFC", visible)).strip()
