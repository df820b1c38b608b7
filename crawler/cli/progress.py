"""Runs a crawl while standard error tells how it goes."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from ..result import Result
from ..views import wording
from ..views.document import Progress
from .signals import signals
from .terminal import err, plain, say

if TYPE_CHECKING:
    from ..engine.crawl import Crawl

_POLL_SECONDS = 0.2
_FIRST_LINE_SECONDS = 2.0
_LONGEST_SILENCE_SECONDS = 300.0
_NOTABLE_WAIT_SECONDS = 2.0
_STOPPING = "Stopping once the requests already sent are answered. A second Ctrl-C quits at once."


def run_with_progress(crawl: "Crawl") -> Result:
    with signals.calling(crawl.stop), _display() as update:
        return asyncio.run(_watch(crawl, update))


async def _watch(crawl: "Crawl", update: Callable[[Result], None]) -> Result:
    running = asyncio.create_task(crawl.run())
    announced = False
    while True:
        await asyncio.wait([running], timeout=_POLL_SECONDS)
        if running.done():
            return running.result()
        if signals.received and not announced:
            announced = True
            say(_STOPPING)
        if snapshot := crawl.snapshot():
            update(snapshot)


@contextmanager
def _display() -> Iterator[Callable[[Result], None]]:
    if not err.is_interactive:
        yield _Log().update
        return
    with Live(console=err, auto_refresh=False, transient=True, redirect_stdout=False) as live:
        yield lambda snapshot: live.update(_panel(snapshot), refresh=True)


def _panel(snapshot: Result) -> Group:
    progress = snapshot.progress or Progress()
    bar = Table.grid(padding=(0, 1))
    if progress.share is not None:
        width = max(5, min(40, err.width - 6))
        bar.add_row(ProgressBar(1, progress.share, width), f"{progress.share:.0%}")
    waits = wording.current_waits(progress)
    return Group(
        bar,
        plain(_line(snapshot, progress)),
        *(plain(f"Waiting {wording.waiting(wait)}", "yellow") for wait in waits),
    )


def _line(snapshot: Result, progress: Progress) -> str:
    parts = (
        wording.spending(snapshot.spent, snapshot.budget, brief=True),
        f"{progress.failed_requests:,} failed" if progress.failed_requests else "",
        wording.pace(progress),
    )
    return ", ".join(filter(None, parts))


class _Log:
    """Plain lines for a file or a pipe: ever rarer, and one for each long wait."""

    def __init__(self) -> None:
        self._silence = _FIRST_LINE_SECONDS
        self._due = time.monotonic() + self._silence
        self._told_until: dict[tuple[str, str], float] = {}

    def update(self, snapshot: Result) -> None:
        progress = snapshot.progress or Progress()
        if time.monotonic() >= self._due:
            self._silence = min(self._silence * 2, _LONGEST_SILENCE_SECONDS)
            self._due = time.monotonic() + self._silence
            say(_line(snapshot, progress))
        for wait in wording.current_waits(progress):
            told = self._told_until.get((wait.endpoint, wait.reason), 0)
            if wait.until - max(time.time(), told) >= _NOTABLE_WAIT_SECONDS:
                self._told_until[wait.endpoint, wait.reason] = wait.until
                say(f"Waiting {wording.waiting(wait)}")
