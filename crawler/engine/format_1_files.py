"""Release 1 misread some edge and ID files. What it stored shows whether it read them as we do."""

import sqlite3
from pathlib import Path
from typing import Any

from ...adapters.base import Adapter
from ...adapters.contract import InputError, Side
from ...adapters.frames import IdList, job_candidates
from ...adapters.settings import SampledSettings
from ...state.checkpoints import StoredCheckpoints
from ...state.file import as_stored

_DRAWN = "SELECT DISTINCT id FROM draws WHERE purpose LIKE ? AND id IS NOT NULL"
_DEGREES = """
    SELECT id, CASE :way WHEN 'in' THEN in_degree ELSE out_degree END AS degree FROM accounts
    WHERE side = :side AND degree IS NOT NULL
    UNION SELECT account, total FROM pages WHERE direction = :way AND total IS NOT NULL
"""


def id_file_read_otherwise(db: sqlite3.Connection, adapter: Adapter) -> str | None:
    """The name of an ID file of which release 1 counted or drew other IDs than it holds."""
    stored = _release_1_capabilities(db)
    if not stored or not isinstance(adapter.settings, SampledSettings):
        return None
    for side, file in job_candidates(adapter.settings).items():
        if isinstance(file, IdList):
            with as_stored():
                size = stored["frames"][side]["size"]
            if size != len(file.ids) or not all(key in file for key in _drawn(db, side)):
                return file.name
    return None


def edge_file_read_otherwise(db: sqlite3.Connection, adapter: Adapter) -> str | None:
    """The name of a mock's edge file in which release 1 found other sizes, IDs or degrees."""
    if not (stored := _release_1_capabilities(db)):
        return None
    # Late, because few crawls come this far.
    from ...adapters.files.labels import ABSENT
    from ...adapters.mock import MockAdapter

    if not isinstance(adapter, MockAdapter):
        return None
    graph = adapter.graph
    with as_stored():
        was_told = "edges" in (StoredCheckpoints(db).get("job") or {})["source"]
        whole = {
            Side(side): each["size"] for side, each in stored["frames"].items() if each["whole"]
        }
        agrees = was_told or stored["edges"] in (None, graph.edges)
    for side, size in whole.items():
        labels = graph.labels[side]
        agrees &= size == len(labels) and ABSENT not in labels.indexes(_drawn(db, side))
    for way in graph.directions:
        side = graph.owner_side(way)
        rows = db.execute(_DEGREES, {"way": way.value, "side": side.value}).fetchall()
        indexes = graph.labels[side].indexes([key for key, _ in rows])
        agrees &= ABSENT not in indexes
        agrees &= graph.degrees(way)[indexes].tolist() == [degree for _, degree in rows]
    return None if agrees else graph.name


def misread(path: Path | None, name: str, cure: str) -> InputError:
    return InputError(
        f"{path} was crawled by release 1, which read {name} differently from this version, so "
        f"its figures may be wrong. `status`, `report` and `export` still read it. {cure}"
    )


def _release_1_capabilities(db: sqlite3.Connection) -> dict[str, Any] | None:
    checkpoints = StoredCheckpoints(db)
    return checkpoints.get("capabilities") if checkpoints.is_format_1() else None


def _drawn(db: sqlite3.Connection, side: Side) -> list[str]:
    return [key for (key,) in db.execute(_DRAWN, [f"vertex/{side}/%"])]
