"""The databases of a job that repeats: which is the latest, and when the next is due.

A jump of the clock, either way, brings at most one early repeat, and never holds one up for more
than two periods.
"""

import re
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from ...adapters.contract import NetcensusError
from ...state.file import reading
from ...state.ledger import read_first_sent
from ...state.whereabouts import NOTE_ENDING, note_of
from .status import read_status

_STAMP = "%Y%m%dT%H%M%SZ"
_STAMPED = r"\d{8}T\d{6}Z"


class Repeat(NamedTuple):
    db: Path
    started: float


def current_database(job: Path) -> Path:
    """The job's latest repeat, or else its path with `.db`."""
    repeats, now = _repeats(job), time.time()
    repeats = [repeat for repeat in repeats if repeat.started <= now] or repeats
    return repeats[-1].db if repeats else job.with_suffix(".db")


def database_meant(path: Path) -> Path:
    """A command that reads a crawl also takes its job."""
    return current_database(path) if path.suffix in (".yaml", ".yml") else path


def repeat_to_run(job: Path, every: float, now: float) -> Repeat:
    """The latest, unless it is finished and a period old. Periods that were missed stay missed."""
    # One that has gone missing still counts, or its budget would be spent twice in its period.
    repeats = sorted({*_repeats(job), *_repeats(job, NOTE_ENDING)})
    repeats = repeats or list(filter(None, [_undated(job.with_suffix(".db"))]))
    # Waiting for the date of a clock that has since been set back could take years.
    while repeats and repeats[-1].started > now + every:
        if not _is_done((ahead := repeats.pop()).db):
            return Repeat(ahead.db, int(now))
    latest = repeats[-1] if repeats else None
    if latest and (now < latest.started + every or not _is_done(latest.db)):
        return latest
    return Repeat(job.with_suffix(f".{time.strftime(_STAMP, time.gmtime(now))}.db"), int(now))


def job_of(db: Path) -> Path:
    """Where the job would be that gave the database its name. Any other path stays as it is."""
    return db.with_name(re.sub(rf"(\.{_STAMPED})?\.db$", ".yaml", db.name))


def all_repeats(path: Path) -> list[Repeat]:
    """Oldest first, given the job or any of its databases. Raises if the only one is damaged."""
    job = job_of(path)
    if job.suffix not in (".yaml", ".yml"):  # a database that --db named
        return list(filter(None, [_undated(path)]))
    dated = _repeats(job)
    try:
        first = _undated(job.with_suffix(".db"))
    except NetcensusError:
        if not dated:
            raise
        return dated  # without a date, it cannot be told from a later `run`
    return [first, *dated] if first and (not dated or first.started < dated[0].started) else dated


def _repeats(job: Path, ending: str = "") -> list[Repeat]:
    name = re.compile(rf"({re.escape(job.stem)}\.({_STAMPED})\.db){ending}")
    found = []
    for path in job.parent.glob(f"*Z.db{ending}"):
        if match := name.fullmatch(path.name):
            with suppress(ValueError):
                started = datetime.strptime(match[2], _STAMP).replace(tzinfo=UTC)
                found.append(Repeat(path.with_name(match[1]), started.timestamp()))
    return sorted(found)


def _undated(db: Path) -> Repeat | None:
    """A crawl from before the job had `every`, or from `run`, counts as the first repeat."""
    if not db.is_file() or not db.stat().st_size:
        return None
    with reading(db) as connection:
        started = read_first_sent(connection)
    return None if started is None else Repeat(db, started)


def _is_done(db: Path) -> bool:
    try:
        return read_status(db).status == "done"
    except NetcensusError:
        # Running it says what is wrong. A missing one does not hold up the next repeat.
        return note_of(db).exists()
