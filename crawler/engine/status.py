"""A crawl's result document, read from its database. Light to import, and safe while it runs."""

import json
import math
import sqlite3
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...adapters.contract import InputError
from ...adapters.files.text import read_text
from ...state.checkpoints import StoredCheckpoints
from ...state.file import as_stored, explained, reading
from ...state.ledger import NANOS, Totals, read_totals
from ...state.lock import is_locked
from ..result import Result
from ..views.document import FORMAT, Progress, Spent

_LARGEST_DOCUMENT = 32 << 20
_DIED = "The crawl's process ended without warning. Nothing stored is lost: run the job again."


def read_result(path: Path) -> Result:
    """From a crawl's database, or from the document that a command printed with --json."""
    if not is_document(path):
        return read_status(path)
    from pydantic import TypeAdapter, ValidationError

    text = read_text(path, "saved result", _LARGEST_DOCUMENT)
    try:
        document = json.loads(text, parse_constant=_finite, parse_float=_finite)
        if document["format"] > FORMAT:
            raise InputError(f"{path} was written by a newer netcensus. Upgrade to read it.")
        return TypeAdapter(Result).validate_python(document)
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno} is not valid JSON"
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"{'.'.join(map(str, first['loc']))}: {first['msg'].lower()}"
    except RecursionError:
        cause = "it is nested too deep"
    except ValueError:
        cause = "a number is NaN, infinite or too long"
    except (LookupError, TypeError):
        cause = 'it has no "format" number'
    raise InputError(
        f"{path} is not a whole netcensus result ({cause}). Give a crawl's database, or what a "
        "command printed with --json."
    )


def is_document(path: Path) -> bool:
    return path.suffix.lower() == ".json"


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def read_status(db: Path, snapshot: sqlite3.Connection | None = None) -> Result:
    """`snapshot` is a connection from which the caller reads more, in the same transaction."""
    # Asked first and last, since a crawl may start or end while we read.
    was_running = is_locked(db)
    with nullcontext(snapshot) if snapshot else reading(db) as connection:
        connection.execute("SAVEPOINT status")  # begins a transaction, unless one is open
        checkpoints = StoredCheckpoints(connection)
        estimate, state = checkpoints.get("estimate"), checkpoints.get("state")
        totals = read_totals(connection)
    if estimate is None or state is None:
        raise InputError(f"{db} holds no crawl yet. `netcensus run JOB` starts one.")
    with explained(db), as_stored():
        result = with_state(Result.from_dict({**estimate, **state}), totals, db)
    if result.status != "running" or was_running or is_locked(db):
        return result
    return replace(result, status="paused", message=_DIED, progress=at_rest(result.progress))


def with_state(result: Result, totals: Totals, db: Path | None, **state: Any) -> Result:
    spent = Spent(totals.requests, totals.records, totals.money_nanos / NANOS)
    return replace(result, spent=spent, database=db and str(db), **state)


def at_rest(progress: Progress | None) -> Progress | None:
    return progress and replace(progress, requests_per_second=None, seconds_left=None, waits=())
