"""Columns of IDs: their compact form, and the values that cannot be IDs."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute
from numpy.typing import NDArray

from .head import FAILED_FORMULA, ROUNDED
from .text import SAVE_AS_UTF8, UNREADABLE

pc: Any = pyarrow.compute  # its functions are made at import, where a type checker sees none

# IDs are strings. Integers stand for them only where each prints back as it was written.
Ids: TypeAlias = "NDArray[np.int64] | pa.StringArray"
Signs: TypeAlias = NDArray[np.int8]  # 1 adds an edge, and -1 deletes it

_AS_TEXT = "Export the file again from the original data, with the ID columns as text."
WAS_ROUNDED = "{} is an ID that a spreadsheet or a float has rounded. " + _AS_TEXT
_MISSING = "{} stands for a missing value, not an ID. Fill it in, or remove the row."
_THOUSANDS = "{} has thousands separators. " + _AS_TEXT
_FAULTS = {
    r"^$": "an ID is missing. Fill it in or remove the row, and use one separator throughout.",
    ROUNDED: WAS_ROUNDED,
    UNREADABLE: "{} is not valid UTF-8: the file may be in a legacy code page. " + SAVE_AS_UTF8,
    r"^\?\?[? ]*$": "{} lost its letters in a legacy code page. Export the file again as UTF-8.",
    r"^\{(\}$|')|^\[(\d+(,.*)?|'.*')?\]$": (
        "{} is a part of an adjacency list, not an ID. Write one edge a line, as two IDs."
    ),
    r"^'\d+'?$": "{} has single quotes, which would become part of the ID. Remove them.",
    r"^\d+[.,]00?$": "{} is an ID that was stored as a decimal, and may be rounded. " + _AS_TEXT,
    r"^\d{1,3}([,' \x{a0}\x{202f}\x{2019}]\d{3})+$": _THOUSANDS,
    # With three points, it may be an IP address.
    r"^[1-9]\d{0,2}((\.\d{3}){1,2}|(\.\d{3}){4,})$": _THOUSANDS,
    f"^{FAILED_FORMULA}": _MISSING,
    r"[\x00-\x1f]": "{} holds a tab, a line break or a control character. Check its separators.",
}
_FAULTS_AMONG_NUMBERS = {
    r"^\d[eE]\d\d?$": WAS_ROUNDED,
    r"^(?i:nan|-?inf|na|n/a|<na>|null|none|\\N|-|\?)$": _MISSING,
    r"^\d+[\s,;|]": "{} is more than one value. Use one separator throughout.",
    r"^-?\d+\.\d+$": "{} is a decimal among whole numbers. " + _AS_TEXT,
    r"^(?i:(grand )?total|sum):?$|^\(\d+( rows?\))?$": "{} begins a footer. Remove the row.",
}


class Fault(NamedTuple):
    row: int
    problem: str


def compact(column: Any) -> Ids:
    """Strings as integers, if nothing is lost by that."""
    if not pc.all(pc.ascii_is_decimal(column), min_count=0).as_py():
        return column
    if pc.any(pc.and_(pc.starts_with(column, "0"), pc.not_equal(column, "0"))).as_py():
        return column
    try:
        return column.cast(pa.int64()).to_numpy()
    except pa.ArrowInvalid:  # past 2^63
        return column


def read_signs(column: Any) -> Signs:
    """0 for a cell that is neither + nor -."""
    places = pc.index_in(column.cast(pa.string()), pa.array(["-", "+"]))
    return np.array([-1, 1, 0], np.int8)[places.fill_null(2).to_numpy()]


def as_strings(ids: Ids) -> Any:
    return pa.array(ids).cast(pa.string()) if isinstance(ids, np.ndarray) else ids


def is_ascii(ids: Ids) -> bool:
    return isinstance(ids, np.ndarray) or pc.all(pc.string_is_ascii(ids), min_count=0).as_py()


def first_fault(columns: Sequence[Ids], numeric: bool) -> Fault | None:
    """The earliest value that cannot be an ID. `numeric` says that whole numbers are expected."""
    faults = _FAULTS | _FAULTS_AMONG_NUMBERS if numeric else _FAULTS
    found = [hit for column in columns if (hit := first_match(column, "|".join(faults)))]
    if not found:
        return None
    row, value = min(found)
    problem = next(faults[pattern] for pattern in faults if first_match(pa.array([value]), pattern))
    return Fault(row, problem.format(repr(value[:40])))


def first_match(ids: Ids, pattern: str) -> tuple[int, str] | None:
    """The row and value of the first name that matches."""
    if isinstance(ids, np.ndarray):
        return None
    row = pc.index(pc.match_substring_regex(ids, pattern), True).as_py()
    return None if row < 0 else (row, ids[row].as_py())
