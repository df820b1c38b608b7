"""`netcensus check`."""

import json
from dataclasses import asdict

from .options import AsJson, JobFile, Requests


def check(job: JobFile, budget: Requests = None, as_json: AsJson = False) -> None:
    """Validate a job, and forecast what it will cost.

    Nothing is sent, and no database is made.
    """
    from . import wording
    from .summary import warnings
    from .terminal import facts, show, working, write

    with working(f"Checking {job}"):
        from ..forecast import forecast
        from ..job import Job

        outlook = forecast(Job.load(job, budget=budget))
    if as_json:
        write(json.dumps(asdict(outlook), indent=2, allow_nan=False) + "\n")
        return
    rows = [
        ("Job", f"{job} is valid; nothing was sent"),
        ("Method", f"{outlook.method}, {wording.degree(outlook.degree, outlook.kind)}"),
        ("Frame", outlook.frame),
        ("Requests", f"about {outlook.requests:,.0f}"),
        ("Records", f"about {outlook.records:,.0f}" if outlook.records else None),
        ("Money", f"about {wording.money(outlook.money)}" if outlook.money else None),
        ("Time", wording.duration(outlook.seconds) if outlook.seconds else None),
        ("Ends", f"when {wording.ending(outlook.ends_by)}"),
        *(("Note", note) for note in outlook.notes),
    ]
    show(facts(rows), warnings(outlook.warnings))
