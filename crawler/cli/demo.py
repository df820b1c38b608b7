"""`netcensus demo`."""

import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...adapters.contract import InputError
from .options import AsJson, whole_number
from .signals import signals

if TYPE_CHECKING:
    from ..evaluation.demo import Scored

_REPORT = Path("netcensus-demo.html")


def demo(
    accounts: Annotated[
        int, whole_number("--accounts", "The size of the network.", 100, 10_000_000)
    ] = 1_000_000,
    budget: Annotated[int, whole_number("--budget", "The most requests.", 100)] = 10_000,
    seed: Annotated[
        int, whole_number("--seed", "The same seed gives the same network and crawl.")
    ] = 1,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help=f"The report, in place of {_REPORT}."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Crawl a generated network, and compare with the truth.

    It needs no set-up and sends nothing. It writes a report with the truth drawn in.
    """
    from .terminal import say, working, write_document

    with working(f"Generating a network of {accounts:,} accounts"):
        from ..evaluation.demo import Demo
        from ..outputs.report.files import format_of
        from .progress import run_with_progress

        format_of(output or _REPORT)
        prepared = Demo(accounts, budget, seed)
    result = run_with_progress(prepared.crawl)
    if result.status != "done":
        say(signals.farewell)
        raise typer.Exit(signals.exit_status)
    scored = prepared.score(result)
    if as_json:
        write_document(scored.to_dict())
    else:
        _print(scored)
    with signals.unwinding(), working("Drawing"):
        written = _report(scored, output)
    if written:
        say(f"The report, with the truth drawn in, is {written.absolute()}")
    else:
        say("No report was written, as no folder would take it. Name a place with -o.")


def _report(scored: "Scored", asked: Path | None) -> Path | None:
    """Where nobody chose the place, any will do, and the demo does not fail for want of one."""
    if asked:
        return scored.write_report(asked)
    with suppress(InputError):
        return scored.write_report(_REPORT)
    with suppress(InputError, OSError):
        return scored.write_report(Path(tempfile.mkdtemp(prefix="netcensus-")) / _REPORT)
    return None


def _print(scored: "Scored") -> None:
    from ..views import wording
    from . import summary
    from .terminal import facts, plain, show

    estimate, truth = scored.estimate, scored.truth
    network = f"{wording.figure(truth.population.estimate)} accounts, {scored.edges:,} follows"
    overview = [
        ("Network", f"{network}; generated with seed {estimate.seed}"),
        ("Crawl", f"{estimate.spent.requests:,} requests to a mock API, by {estimate.method}"),
    ]
    scores = [
        (
            "Mean error",
            f"{scored.mean_error:.1%} in the counts, where the degree may be off by as much",
        ),
        ("Hub recall", f"{scored.recall:.0%} of the {len(truth.top)} most-followed accounts"),
    ]
    show(
        facts(overview),
        summary.lead(estimate),
        summary.titled_table(
            "Accounts with d or more followers",
            ("d", "Estimate", "95% interval", "Truth", "Error"),
            _distribution_rows(scored),
        ),
        summary.titled_table(
            "Most-followed accounts", ("#", "ID", "Followers", "Found"), _hub_rows(scored)
        ),
        facts(scores),
        summary.warnings(estimate.important_warnings),
        summary.notes(estimate.routine_warnings),
        plain("To crawl a real network, start from `netcensus init`."),
    )


def _distribution_rows(scored: "Scored") -> Iterator[tuple[str, ...]]:
    from ...estimators.estimate import Point
    from ..views.figures import count_of
    from ..views.wording import figure

    estimates = {point.degree: point for point in scored.estimate.at_least}
    for true in (row for row in scored.truth.at_least if row.count):
        point = estimates.get(true.degree, Point(true.degree, 0))
        yield (
            f"{true.degree:,}",
            *count_of(point),
            figure(true.count),
            f"{point.count / true.count - 1:+z.1%}",
        )


def _hub_rows(scored: "Scored") -> Iterator[tuple[str, ...]]:
    found = {hub.id for hub in scored.estimate.top}
    for rank, hub in enumerate(scored.truth.top[:5], 1):
        yield str(rank), hub.id, f"{hub.degree:,}", "yes" if hub.id in found else "no"
