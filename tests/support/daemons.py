"""The real daemon over a folder, followed through its JSON log."""

import json
import os
import time
from contextlib import contextmanager

from support.commands import running


def eventually(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)
    return found


def write_job(folder, name, **job):
    (folder / f"{name}.yaml").write_text(json.dumps(job, default=str))


class Followed:
    def __init__(self, process, log):
        self.process, self.log = process, log

    def events(self, job, event):
        lines = self.log.read_text().split("\n")[:-1]
        return [e for e in map(json.loads, lines) if (e["job"], e["event"]) == (job, event)]

    def told(self, job, event, times=1):
        """Waits until the log has told of this event so many times, and gives that entry."""
        try:
            eventually(lambda: len(self.events(job, event)) >= times or not self.process.is_alive())
            return self.events(job, event)[times - 1]
        except (AssertionError, IndexError, ValueError):
            raise AssertionError(f"no {event} of {job} in:\n{self.log.read_text()}") from None

    def end(self, signal):
        os.kill(self.process.pid, signal)
        self.process.join(60)
        return self.process.exitcode


@contextmanager
def daemon(folder, log_format="json"):
    """On leaving, it is killed if it has not ended."""
    log = folder / "log"
    log.write_text("")
    with running(
        "daemon", folder, "--log-format", log_format, outputs=(os.devnull, log)
    ) as process:
        yield Followed(process, log)
