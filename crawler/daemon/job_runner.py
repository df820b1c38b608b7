"""One job's life in the daemon: when it starts, stops and starts again."""

import logging
import time
from dataclasses import replace
from pathlib import Path

from ...adapters.web.token_stores import RefreshTokenFile
from ...state.whereabouts import file_id, leave_note, note_of
from ..engine.status import at_rest
from ..result import Result
from .attempt import Ending, JobAttempt, Surroundings
from .backoff import Backoff
from .logs import moment
from .view import JobState, JobView
from .watch import Watched, stamp

log = logging.getLogger(__name__)

_STATES: dict[Ending, JobState] = {
    "done": "done",
    "paused": "paused",
    "blocked": "blocked",
    "refused": "broken",
    "crashed": "broken",
}
_LEVELS = {"blocked": logging.WARNING, "broken": logging.ERROR}
_CLOCK_SLACK = 60.0  # seconds


class JobRunner:
    def __init__(self, job_file: Path, surroundings: Surroundings) -> None:
        self.name = job_file.stem
        self._file, self._surroundings = Watched(job_file), surroundings
        self._attempt: JobAttempt | None = None  # while one is under way
        self._db = job_file.with_suffix(".db")
        self._at_rest = JobView(self.name, "starting")
        self._cures: list[Watched] = []  # files whose change is worth another attempt
        self._db_id: tuple[int, int] | None = None  # at rest, of a file that holds spending
        self._backoff = Backoff()
        self._rested_at = 0.0
        self._is_due = True
        self.is_removed = False

    @property
    def db(self) -> Path:
        return self._attempt.db if self._attempt else self._db

    @property
    def is_busy(self) -> bool:
        return self._attempt is not None

    def view(self) -> JobView:
        if (attempt := self._attempt) is None:
            return self._at_rest
        if attempt.result:
            return JobView(self.name, "running", attempt.result)
        return JobView(self.name, "starting", attempt.earlier)

    def tend(self) -> None:
        self._collect()
        self._look_for_database()
        if self._file.has_changed():
            self._file.accept()
            self._is_due = True
            self._backoff.reset()
            if not self._file.is_gone:
                self._say("changed", "Its file has changed")
        if self._attempt:
            if self._is_due:
                self.stop()
        elif self._file.is_quiet():
            if self._file.is_gone:
                self.is_removed = True
                self._say("removed", "Its file is gone. Its data stays")
            elif self._is_due or self._is_time() or any(map(_may_cure, self._cures)):
                self._start()

    def stop(self) -> None:
        self._collect()
        if self._attempt:
            self._attempt.stop()
            if not self._attempt.is_crawling:  # it now never will, and may load for a long time
                self._attempt = None

    def _look_for_database(self) -> None:
        """Between crawls, which look after their own. The next attempt reads the note."""
        result = self._at_rest.result
        if self._db_id and result and file_id(self._db) != self._db_id:
            self._db_id = None
            if not stamp(self._file.path):  # the job has gone with it
                return
            leave_note(self._db, result.spent.requests)
            self._is_due = True

    def _is_time(self) -> bool:
        if self._at_rest.next_start is None:
            return False
        # If the clock was set back, a new attempt works out the time anew.
        return not self._rested_at - _CLOCK_SLACK <= time.time() < self._at_rest.next_start

    def _start(self) -> None:
        self._file.accept()
        self._is_due, self._db_id = False, None
        self._attempt = JobAttempt(self._file.path, self._surroundings)
        self._attempt.start()

    def _collect(self) -> None:
        if (attempt := self._attempt) is None or (ending := attempt.ending) is None:
            return
        state, result = _STATES[ending], _stilled(attempt.result or attempt.earlier)
        self._attempt, self._db, self._rested_at = None, attempt.db, time.time()
        self._cures = [] if ending == "done" else attempt.inputs
        # Moving a refused database away is how a user starts afresh.
        if ending == "refused" or note_of(attempt.db).exists():
            self._cures += [Watched(attempt.db), Watched(note_of(attempt.db))]
        elif result and result.spent.requests:
            self._db_id = file_id(attempt.db)
        self._at_rest = JobView(self.name, state, result, attempt.message, self._next(attempt))
        self._report()

    def _next(self, attempt: JobAttempt) -> float | None:
        if attempt.ending == "done":
            self._backoff.reset()
            return attempt.next_repeat
        if attempt.ending in ("blocked", "crashed"):
            crashed = attempt.ending == "crashed"
            return time.time() + self._backoff.pause(attempt.earlier, attempt.result, crashed)
        # A finished file that refuses the job does not stand in the way of the next repeat.
        finished = attempt.result is None and attempt.earlier and attempt.earlier.status == "done"
        return attempt.next_repeat if finished else None

    def _report(self) -> None:
        view = self._at_rest
        requests = view.result.spent.requests if view.result else 0
        words = view.state.capitalize()
        words += f": {view.message.rstrip('.')}" if view.message else f" at {requests:,} requests"
        next_start = view.next_start and moment(view.next_start)
        if next_start:
            words += f". Next {'repeat' if view.state == 'done' else 'try'} at {next_start}"
        self._say(view.state, words, requests=requests, next_start=next_start)

    def _say(self, event: str, words: str, **facts: object) -> None:
        extra = {"job": self.name, "facts": {"event": event, **facts}}
        log.log(_LEVELS.get(event, logging.INFO), "%s", words, extra=extra)


def _may_cure(file: Watched) -> bool:
    """A renewal does not, or a blocked job would start itself again and spend its budget."""
    return file.has_changed() and not RefreshTokenFile(file.path).was_renewed_here()


def _stilled(result: Result | None) -> Result | None:
    """A run that could not store its end has last told of itself as running."""
    if result is None or result.status != "running":
        return result
    return replace(result, status="paused", progress=at_rest(result.progress))
