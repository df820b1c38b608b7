"""The units that a method chose, as rows of the table `selections`."""

import json
import sqlite3
from itertools import repeat
from operator import itemgetter
from typing import Any

from ..adapters.contract import Selection, Side, Unit
from .file import as_stored

INSERT = "INSERT INTO selections VALUES (?, ?, ?, ?, ?, ?)"


def selection_row(round_number: int, step: str, selection: Selection) -> tuple[Any, ...]:
    unit, side, ids, chances, pages, design = selection
    units = list(zip(ids, chances or repeat(None), pages or repeat(None), strict=False))
    texts = (json.dumps(each, separators=(",", ":"), allow_nan=False) for each in (units, design))
    return round_number, step, unit.value, side.value, *texts


def read_selections(connection: sqlite3.Connection, round_number: int) -> dict[str, Selection]:
    rows = connection.execute(
        "SELECT step, unit, side, units, design FROM selections WHERE round = ? ORDER BY rowid",
        (round_number,),
    )
    with as_stored():
        return {step: _selection(*values) for step, *values in rows}


def _selection(unit: str, side: str, units: str, design: str) -> Selection:
    rows = json.loads(units)
    ids, chances, pages = (tuple(map(itemgetter(column), rows)) for column in range(3))
    told = (
        column if any(each is not None for each in column) else None for column in (chances, pages)
    )
    return Selection(Unit(unit), Side(side), ids, next(told), next(told), {**json.loads(design)})
