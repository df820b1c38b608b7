"""One go at one job, on a thread and an event loop of its own.

Loading a graph, checking a database, waiting for its lock and estimating all block. Here they
block nobody else.
"""

import asyncio
import logging
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from ...adapters.contract import Blocked, Clock, InputError, NetcensusError
from ...state.lock import InUse
from ..engine.crawl import Crawl
from ..engine.repeats import current_database, repeat_to_run
from ..engine.status import read_status
from ..job.model import Job
from ..result import Result
from .logs import JOB
from .memory import give_back_memory
from .watch import Watched

log = logging.getLogger(__name__)

Ending = Literal["done", "paused", "blocked", "refused", "crashed"]


@dataclass(frozen=True)
class Surroundings:
    """What every job of a daemon is given."""

    clock: Clock
    shared: dict[str, Any]
    owner_of: Callable[[Path], str | None]  # the job to which a database belongs
    wake: Callable[[], None]  # tells the daemon, from any thread, that there is news


class JobAttempt:
    """Its thread writes the public attributes, and the daemon reads them."""

    def __init__(self, job_file: Path, surroundings: Surroundings) -> None:
        self.db = job_file.with_suffix(".db")
        self.inputs: list[Watched] = []
        self.next_repeat: float | None = None
        self.earlier: Result | None = None  # what the database held before
        self.result: Result | None = None
        self.ending: Ending | None = None
        self.message: str | None = None
        self.is_crawling = False  # until then it has sent nothing, and can be left behind
        self._job_file, self._surroundings = job_file, surroundings
        self._lock = threading.Lock()
        self._stopping = False
        self._stop_crawl: Callable[[], object] | None = None

    def start(self) -> None:
        try:
            threading.Thread(target=self._work, name=self._job_file.stem, daemon=True).start()
        except RuntimeError:
            self.message, self.ending = "the system allows no more threads.", "blocked"

    def stop(self) -> None:
        with self._lock:
            if self._stop_crawl and not self._stopping:
                self._stop_crawl()
            self._stopping = True

    def _work(self) -> None:
        JOB.set(self._job_file.stem)
        try:
            ending = self._run()
        except (Blocked, InUse) as error:
            ending, self.message = "blocked", str(error)
        except InputError as error:
            ending, self.message = "refused", str(error)
            if "--db" in self.message:
                self.message += " The daemon has no --db: rename the job, or move that file away."
        except BaseException as error:
            # Its text is left out, since it could hold a token.
            ending, self.message = "crashed", f"an unexpected {type(error).__name__} ended the run."
            trace = "".join(traceback.format_tb(error.__traceback__))
            log.error("Unexpected %s", type(error).__name__, extra={"facts": {"trace": trace}})
        give_back_memory()
        self.ending = ending
        self._surroundings.wake()

    def _run(self) -> Ending:
        self._look_at(current_database(self._job_file))
        job = Job.load(self._job_file)
        self.inputs = [Watched(path) for path in job.files() if path != job.path]
        while not (self._stopping or all(file.is_quiet() for file in self.inputs)):
            time.sleep(0.1)  # half a frame would be crawled as if it were all of it
        for file in self.inputs:
            file.accept()
        if job.every:
            repeat = repeat_to_run(self._job_file, job.every, time.time())
            self.next_repeat = repeat.started + job.every
            if repeat.db != self.db:
                self._look_at(repeat.db)
        around = self._surroundings
        if (owner := around.owner_of(self.db)) not in (None, self._job_file.stem):
            self.earlier = None
            raise InputError(f"{self.db} is also the database of the job {owner}. Remove the link.")
        crawl = Crawl(job, self.db, clock=around.clock, shared=around.shared, watch=self._see)
        return asyncio.run(self._crawl(crawl))

    def _look_at(self, db: Path) -> None:
        self.db, self.earlier = db, None
        with suppress(NetcensusError):
            self.earlier = read_status(db)

    async def _crawl(self, crawl: Crawl) -> Ending:
        loop = asyncio.get_running_loop()
        with self._lock:
            if self._stopping:
                return "paused"
            self.is_crawling = True
            self._stop_crawl = lambda: loop.call_soon_threadsafe(crawl.stop)
        try:
            self.result = result = await crawl.run()
        finally:
            with self._lock:
                self._stop_crawl = None
        self.message = result.message
        return "paused" if result.status == "running" else result.status

    def _see(self, result: Result) -> None:
        is_first, self.result = self.result is None, result
        if is_first:
            facts = {"event": "running", "database": str(self.db)}
            verb = "Resuming" if self.earlier else "Starting"
            log.info("%s %s", verb, self.db.name, extra={"facts": facts})
