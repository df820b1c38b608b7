"""A recording that can be shared: see docs/export.md for what it hides, and what it cannot."""

import asyncio
import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...adapters.contract import Blocked, InputError
from ...state.file import explained
from ...state.ledger import NANOS
from ...state.store import Store
from ..output import replacing
from ..recording import CAPABILITIES, Recording
from ..result import Result
from ..status import is_document, read_status
from .disguise import Disguise
from .playback import Playback, play_back

_NOTE = (
    "IDs and names are replaced, but degrees and links are exact. They can identify a famous "
    "account, and through it the accounts in its lists."
)


def export_fixture(db: Path, path: Path) -> list[str]:
    """Gives what whoever shares it should be told."""
    if is_document(db):
        raise InputError(f"{db} is a result, which holds no answers. Give the crawl's database.")
    if path.suffix.lower() not in (".db", ".sqlite", ".sqlite3"):
        raise InputError(f"a fixture is a database, so {path} must end in .db or .sqlite.")
    status = read_status(db)
    # The scratch folder holds real IDs, and so stays out of the folder that may be shared.
    with replacing(path) as draft, TemporaryDirectory(prefix="netcensus-") as scratch:
        asyncio.run(_build(db, status, Path(scratch), draft))
    if status.status == "done":
        return [_NOTE]
    return [_NOTE, f"The crawl is {status.status}, so the fixture has its finished rounds only."]


async def _build(db: Path, status: Result, scratch: Path, draft: Path) -> None:
    top = len(status.top)
    with closing(Recording(db, frozen=True)) as recording, explained(db):
        if not recording.plans:
            raise InputError(f"{db} has no finished round to replay. Run its job further.")
        original = await _played(recording, scratch / "used.db", top, db)
    disguise = Disguise(recording.tape.capabilities)
    built = scratch / "fixture.db"
    with closing(Store(built)) as store, explained(built):
        disguise.copy(scratch / "used.db", store.connection, original.batches)
        _describe(store.connection, recording, disguise, original, status)
    with closing(Recording(built)) as fixture:
        replayed = (await _played(fixture, scratch / "check.db", top, db)).result
    if _figures(replayed) != _figures(original.result):
        raise InputError(
            f"{replayed.method} gives other figures once IDs are replaced, so no fixture can be "
            "made. A method must not depend on how IDs are spelt."
        )
    with closing(sqlite3.connect(built)) as connection, explained(draft):
        _put(connection, estimate=replayed)
        # Only live rows reach the new file.
        connection.execute("VACUUM INTO ?", (str(draft),))


async def _played(recording: Recording, used: Path, top: int, db: Path) -> Playback:
    try:
        return await play_back(recording, used, top)
    except Blocked as error:
        problem = str(error).split(". ")[0]
        raise InputError(f"no fixture can be made, as {db} does not replay: {problem}.") from None


def _describe(
    connection: sqlite3.Connection,
    recording: Recording,
    disguise: Disguise,
    original: Playback,
    status: Result,
) -> None:
    """All but the answers. Times, rate windows, notes and the job's source are left behind."""
    connection.executemany(
        "INSERT INTO rounds (plan, finished_at) VALUES (?, 0)",
        [(json.dumps(plan),) for plan in recording.plans],
    )
    spent = status.spent
    connection.execute(
        "UPDATE spent SET requests = ?1, answered = ?1, records = ?2, money_nanos = ?3",
        (spent.requests, spent.records, round(spent.money * NANOS)),
    )
    state = recording.state
    _put(
        connection,
        job={
            "source": {"fixture": disguise.alias("fixture", "")},
            "method": recording.identity.method,
            "seed": 0,
        },
        capabilities=CAPABILITIES.dump_python(disguise.capabilities(), mode="json"),
        streams={purpose: f"{key:x}" for purpose, key in sorted(original.keys.items())},
        state={
            "status": "done",
            "stopped_by": state["stopped_by"] if state["status"] == "done" else "exhausted",
            "budget": state["budget"],
        },
    )


def _put(connection: sqlite3.Connection, **values: Any) -> None:
    rows = [(key, json.dumps(value, default=vars)) for key, value in values.items()]
    connection.executemany("INSERT INTO crawl VALUES (?, ?)", rows)
    connection.commit()


def _figures(result: Result) -> tuple[Any, ...]:
    degrees = [hub.degree for hub in result.top]
    return result.ccdh, degrees, result.summary, replace(result.population, frame="")
