"""`netcensus check`."""

from dataclasses import replace
from typing import Annotated

import typer

from .options import AsJson, JobFile, Requests, other_caps
from .paths import job_meant


def _repeats(every: float | None, requests: float, money: float) -> str | None:
    from ..views import wording

    if every is None:
        return None
    times = 30 * 86_400 / every
    cost = f"{requests * times:,.0f} requests"
    cost += f" and {wording.money(money * times)}" if money else ""
    return (
        f"every {wording.duration(every)} under `netcensus daemon`. The budget applies to each "
        "repeat, and nothing caps their sum" + (f": about {cost} in 30 days" if requests else "")
    )


def check(
    job: JobFile,
    probe: Annotated[
        bool,
        typer.Option(
            "--probe", help="Also send a few requests, to test the job against the service."
        ),
    ] = False,
    budget: Requests = None,
    as_json: AsJson = False,
) -> None:
    """Validate a job, and forecast what it will cost.

    Nothing is sent without --probe, and no database is made.
    """
    from ..views import wording
    from .summary import warnings
    from .terminal import facts, show, working, write_document

    with working(f"Checking {job}"):
        from ..job.model import Job
        from ..planning.forecast import forecast

        loaded, proof = Job.load(job_meant(job), budget=budget), None
        outlook = forecast(loaded)
        if budget and (note := other_caps(loaded)):
            outlook = replace(outlook, warnings=(note, *outlook.warnings))
        if probe:
            from ..planning.probe import run_probe

            proof = run_probe(loaded)
    if as_json:
        write_document(vars(outlook) | {"probe": proof})
        return
    rows = [
        ("Job", f"{job} is valid" + ("" if proof else "; nothing was sent")),
        ("Method", f"{outlook.method}, {wording.degree(outlook.degree, outlook.kind)}"),
        ("Frame", outlook.frame),
        ("Requests", f"about {outlook.requests:,.0f}" if outlook.requests else "not known"),
        ("Records", f"about {outlook.records:,.0f}" if outlook.records else None),
        ("Money", f"about {wording.money(outlook.money)}" if outlook.money else None),
        ("Time", wording.duration(outlook.seconds) if outlook.seconds else None),
        ("Ends", f"when {wording.ending(outlook.ends_by)}"),
        ("Repeats", _repeats(outlook.every, outlook.requests, outlook.money)),
        *(("Note", note) for note in outlook.notes),
    ]
    if proof is None:
        show(facts(rows), warnings(outlook.warnings))
        return
    cost = f"{wording.spending(proof.spent, {})}, not counted against the crawl's budget"
    proved = facts([*(("Proved", finding) for finding in proof.proved), ("Probe", cost)])
    show(facts(rows), proved, warnings([*outlook.warnings, *proof.unproved]))
