"""`netcensus run`."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ...adapters.contract import Blocked, InputError
from .options import AsJson, Requests, other_caps, whole_number
from .paths import crawl_meant
from .signals import signals


def run(
    job: Annotated[
        Path,
        typer.Argument(
            metavar="JOB",
            help=(
                "The job's YAML file. Or a network's name, such as bluesky, to write a starter "
                "job and run it."
            ),
        ),
    ],
    db: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Where the crawl is kept. By default, job.db for job.yaml."
        ),
    ] = None,
    seed: Annotated[
        int | None, whole_number("--seed", "Fixes every random choice. Overrides the job's seed.")
    ] = None,
    budget: Requests = None,
    base_url: Annotated[
        str | None,
        typer.Option(metavar="URL", help="The server to crawl, when JOB is a network's name."),
    ] = None,
    reuse: Annotated[
        Path | None,
        typer.Option(
            metavar="DB",
            help="Take answers from this earlier crawl of the same network, at no cost.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Start a crawl, or resume it.

    Ctrl-C stops it with nothing lost. A larger budget continues a finished crawl.
    """
    again = _command(
        job,
        {"--db": db, "--seed": seed, "--budget": budget, "--base-url": base_url, "--reuse": reuse},
        as_json,
    )
    signals.farewell = f"Stopped. To resume: {again}"

    from .summary import print_result
    from .terminal import complain, say, working

    with working(f"Loading {job}"):
        from ..engine.crawl import Crawl
        from ..job.model import Job
        from .first_job import check_address, job_to_run
        from .progress import run_with_progress

    job = job_to_run(job, budget, base_url)
    with working(f"Loading {job}"):
        loaded = Job.load(job, seed=seed, budget=budget)
        check_address(loaded, base_url)
        db = db or job.with_suffix(".db")
        if db.resolve() == job.resolve():
            raise InputError(f"{job} cannot be both the job and its database. Give another --db.")
        crawl = Crawl(loaded, db, reuse=reuse and crawl_meant(reuse))
    if budget and (note := other_caps(loaded)):
        say(note)
    if loaded.every:
        say("This crawls once. Only `netcensus daemon` repeats a job with `every`.")
    result = run_with_progress(crawl)
    # Why a crawl is blocked, or has no result, is said last.
    print_result(result if as_json else replace(result, message=None), as_json)
    if result.status == "blocked":
        then = "Nothing is lost. To resume" if result.database == str(db) else "Then run"
        raise Blocked(f"{result.message}\n{then}: {again}")
    if result.status != "done":
        say(signals.farewell)
        raise typer.Exit(signals.exit_status)
    if result.message:
        complain("No result", result.message)


def _command(job: Path, flags: dict[str, object], as_json: bool) -> str:
    given = [str(word) for flag in flags.items() if flag[1] is not None for word in flag]
    return shlex.join(["netcensus", "run", str(job), *given, *(["--json"] if as_json else [])])
