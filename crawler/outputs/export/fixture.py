"""A recording that can be shared: see docs/outputs.md for what it hides, and what it cannot."""

import asyncio
import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ....adapters.contract import Blocked, InputError
from ....state.file import NoRoom, explained
from ....state.selections import INSERT, selection_row
from ....state.store import Store
from ...engine.recording import Recording
from ...engine.status import is_document, read_status
from ...engine.stored_rounds import as_json
from ...result import Result
from ..writing import replacing
from .playback import Playback, play_back
from .pseudonyms import Pseudonyms

_NOTE = (
    "IDs and names are replaced, but degrees and links are exact. They can identify a famous "
    "account, and through it the accounts in its lists."
)
_OTHER_FIGURES = (
    "The fixture gives other figures than the crawl stored, as this version of netcensus weighs "
    "the same sample differently. Run the job again to renew the stored ones; that costs nothing."
)


def export_fixture(db: Path, path: Path) -> list[str]:
    """Gives what whoever shares it should be told."""
    if is_document(db):
        raise InputError(f"{db} is a result, which holds no answers. Give the crawl's database.")
    if path.suffix.lower() not in (".db", ".sqlite", ".sqlite3"):
        raise InputError(f"a fixture is a database, so {path} must end in .db or .sqlite.")
    status = read_status(db)
    top = len(status.top)
    # The scratch folder holds real IDs, and so stays out of the folder that may be shared.
    with replacing(path) as draft, TemporaryDirectory(prefix="netcensus-") as scratch:
        notes = [_NOTE, *asyncio.run(_build(db, top, Path(scratch), draft))]
    if status.status != "done":
        notes.append(f"The crawl is {status.status}, so the fixture has its finished rounds only.")
    return notes


async def _build(db: Path, top: int, scratch: Path, draft: Path) -> list[str]:
    """Its notes hold the source's caveats, which are free text and may name a file or account."""
    with closing(Recording(db, frozen=True)) as recording, explained(db):
        if not recording.finished:
            raise InputError(f"{db} has no finished round to replay. Run its job further.")
        original = await _played(recording, scratch / "used.db", top, db)
    notes = [
        f"The fixture leaves out this warning, so pass it on if it matters: {each}"
        for each in recording.tape.capabilities.caveats
    ]
    if recording.estimate and Result.from_dict(recording.estimate).ccdh != original.result.ccdh:
        notes.append(_OTHER_FIGURES)
    pseudonyms = Pseudonyms(recording.tape.capabilities)
    built = scratch / "fixture.db"
    with closing(Store(built)) as store, explained(built):
        pseudonyms.copy(scratch / "used.db", store.connection, original.batches)
        _describe(store.connection, recording, pseudonyms, original)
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
    return notes


async def _played(recording: Recording, used: Path, top: int, db: Path) -> Playback:
    try:
        return await play_back(recording, used, top)
    except NoRoom:
        raise
    except Blocked as error:
        problem = str(error).split(". ")[0]
        raise InputError(f"no fixture can be made, as {db} does not replay: {problem}.") from None


def _describe(
    connection: sqlite3.Connection, recording: Recording, pseudonyms: Pseudonyms, original: Playback
) -> None:
    """All but the answers. Times, rate windows, notes and the job's source are left behind."""
    for number, (plan, capabilities, selections) in enumerate(original.scripts, 1):
        connection.execute(
            "INSERT INTO rounds (plan, capabilities, finished_at) VALUES (?, ?, 0)",
            (json.dumps(plan), json.dumps(as_json(pseudonyms.capabilities(capabilities)))),
        )
        for step, selection in selections.items():
            connection.execute(INSERT, selection_row(number, step, pseudonyms.selection(selection)))
    connection.execute(
        "UPDATE spent SET (requests, records, money_nanos, answered, failed) = (?, ?, ?, ?, ?)",
        recording.spent,
    )
    state = recording.state
    _put(
        connection,
        job={
            "source": {"fixture": pseudonyms.alias("fixture", "")},
            "method": recording.identity.method,
            "seed": 0,
        },
        capabilities=as_json(pseudonyms.capabilities(recording.tape.capabilities)),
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
