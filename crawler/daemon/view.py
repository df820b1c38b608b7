"""What the daemon shows of each job. Its page, its JSON and its metrics see nothing else."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from ..result import Result

# blocked: the service or a credential stops it. broken: its job file or database is bad.
JobState = Literal["starting", "running", "done", "paused", "blocked", "broken"]


@dataclass(frozen=True)
class JobView:
    name: str  # the job file's, without its extension
    state: JobState
    result: Result | None = None  # the latest, with spending, progress and waits
    message: str | None = None  # why it is blocked or broken
    next_start: float | None = None  # of a retry or a repeat, in seconds since the epoch


Views = Callable[[], Sequence[JobView]]  # quick, and called on the daemon's event loop
