"""The daemon: it keeps a job for each file in its folder, until it is told to stop."""

import asyncio
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

from filelock import FileLock, Timeout

from ...adapters.contract import InputError
from ..engine.clock import LoopClock
from .attempt import Surroundings
from .job_runner import JobRunner
from .records import FolderRecords
from .view import JobView

log = logging.getLogger(__name__)

_LOCK_FILE = ".netcensus-daemon.lock"
_LOOK_EVERY = 0.5  # seconds
_LATE_IMPORTS = (
    "httpcore",
    "pyarrow",
    "scipy.special",
    "sqlite_utils",
)


@contextmanager
def sole_daemon(folder: Path) -> Iterator[None]:
    """The system drops the lock however the process ends."""
    if not os.path.isdir(folder):  # noqa: PTH112 - unlike Path.is_dir, it never raises
        raise InputError(f"there is no folder {folder}. Name the folder that holds the jobs.")
    lock = FileLock(folder / _LOCK_FILE)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"another daemon is running the jobs in {folder}. Stop it first."
        ) from None
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}.") from None
    try:
        yield
    finally:
        lock.release()


def load_libraries() -> None:
    """Two threads that import parts of one package at once can each be left with half of it."""
    for name in _LATE_IMPORTS:
        import_module(name)


class Daemon:
    """Make it on the event loop that will run it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._loop = asyncio.get_running_loop()
        self._news = asyncio.Event()
        self._runners: dict[str, JobRunner] = {}
        self._complaints: set[str] = set()
        self._stopping = False
        clock = LoopClock()
        clock.now()  # sets it, before several threads could
        shared = {"records": FolderRecords(folder, clock)}
        self._surroundings = Surroundings(clock, shared, self._owner_of, self._wake)

    def views(self) -> list[JobView]:
        return [self._runners[name].view() for name in sorted(self._runners)]

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._stopping = True
        self._wake()

    async def run(self) -> None:
        log.info("Running the jobs in %s", self._folder, extra={"facts": {"event": "started"}})
        try:
            while not self._stopping:
                self._find_jobs()
                for runner in list(self._runners.values()):
                    runner.tend()
                    if runner.is_removed:
                        del self._runners[runner.name]
                await self._pause()
        finally:
            await self._land()

    async def _land(self) -> None:
        words = (
            "Stopping once the requests already sent are answered. A second signal quits at once"
        )
        log.info(words, extra={"facts": {"event": "stopping"}})
        while True:
            for runner in self._runners.values():
                runner.stop()
            if not any(runner.is_busy for runner in self._runners.values()):
                return
            await self._pause()

    def _find_jobs(self) -> None:
        complaints = set()
        try:
            names = os.listdir(self._folder)  # noqa: PTH208 - years of repeats make many names
        except OSError as error:
            names = []
            complaints.add(f"Cannot list {self._folder}: {error.strerror}")
        for name in names:
            if name.startswith("."):  # editors keep their drafts under such names
                continue
            if name.endswith(".yml"):
                complaints.add(f"{name} is ignored: a job's name must end in .yaml")
            elif name.endswith(".yaml") and name.removesuffix(".yaml") not in self._runners:
                runner = JobRunner(self._folder / name, self._surroundings)
                self._runners[runner.name] = runner
        for complaint in sorted(complaints - self._complaints):
            log.warning("%s", complaint)
        self._complaints = complaints

    def _owner_of(self, db: Path) -> str | None:
        """Of the jobs that lead to one file, the first by name of those that need no link."""
        real = os.path.realpath(db)
        rivals = [
            (os.path.islink(runner.db), runner.name)  # noqa: PTH114 - it never raises
            for runner in list(self._runners.values())
            if os.path.realpath(runner.db) == real
        ]
        return min(rivals)[1] if rivals else None

    async def _pause(self) -> None:
        timer = self._loop.call_later(_LOOK_EVERY, self._news.set)
        await self._news.wait()
        timer.cancel()
        self._news.clear()

    def _wake(self) -> None:
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._news.set)
