"""`netcensus compare`."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated

import typer

from .options import AsJson, JobFile, Requests, other_caps, whole_number
from .paths import job_meant
from .signals import signals

_FIRST_LINE_SECONDS = 2.0
_LONGEST_SILENCE_SECONDS = 60.0


def compare(
    job: JobFile,
    methods: Annotated[
        str, typer.Option("--methods", metavar="A,B", help="The methods, with commas between.")
    ],
    runs: Annotated[
        int,
        whole_number(
            "--runs", "How many times each method runs, each with its own seed.", 1, 100_000
        ),
    ] = 31,
    seed: Annotated[
        int | None, whole_number("--seed", "The first seed, in place of the job's.")
    ] = None,
    budget: Requests = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="A .png, .svg or .pdf plot."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run the trials on this Dask scheduler, or `local`."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Score methods against the truth of a mock job.

    Each gets the same budget and the same seeds. Nothing is sent, and no database is written.
    """
    from .terminal import say, working, write

    with working("Loading the graph"):
        from ..evaluation.compare.contest import Contest
        from ..job.model import Job
        from .standings import print_outcome

        loaded = Job.load(job_meant(job), seed=seed, budget=budget)
        if budget and (note := other_caps(loaded)):
            say(note)
        if output:
            from ..evaluation.compare.plot import check_target
            from ..outputs.inputs import refuse_input

            refuse_input(output, job_meant(job))
            check_target(output)
        contest = Contest(loaded, methods.replace(",", " ").split(), runs)
    try:
        # Only Dask leaves anything to clean up. Without it, a signal quits at once.
        stoppable = nullcontext() if scheduler is None else signals.unwinding()
        with stoppable, _progress(contest.trials) as finished:
            outcome = contest.run(scheduler, finished)
    finally:
        if signals.received:
            say(signals.farewell)
    if as_json:
        write(outcome.to_json() + "\n")
    else:
        print_outcome(outcome)
    if output:
        from ..evaluation.compare.plot import write_plot

        with signals.unwinding(), working("Drawing"):
            write_plot(output, outcome)
        say(f"Wrote {output}.")


@contextmanager
def _progress(trials: int) -> Iterator[Callable[[], None]]:
    from rich.progress import MofNCompleteColumn, Progress

    from .terminal import err, say

    if err.is_interactive:
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=err, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("Trials", total=trials)
            yield lambda: bar.advance(task)
        return

    done, silence, due = 0, _FIRST_LINE_SECONDS, 0.0

    def finished() -> None:
        nonlocal done, silence, due
        done += 1
        if time.monotonic() >= due:
            due, silence = time.monotonic() + silence, min(2 * silence, _LONGEST_SILENCE_SECONDS)
            say(f"{done:,} of {trials:,} trials")

    yield finished
