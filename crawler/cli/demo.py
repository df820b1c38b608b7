"""`netcensus demo`."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from .options import AsJson, whole_number
from .signals import signals

if TYPE_CHECKING:
    from ..demo import Scored


def demo(
    accounts: Annotated[
        int, whole_number("--accounts", "The size of the network.", 100, 10_000_000)
    ] = 1_000_000,
    requests: Annotated[int, whole_number("--requests", "The budget.", 100)] = 10_000,
    seed: Annotated[int, whole_number("--seed", "Fixes the network and the crawl.")] = 1,
    as_json: AsJson = False,
) -> None:
    """Crawl a generated network, and compare with the truth.

    It needs no set-up, sends nothing and writes no file.
    """
    from .terminal import say, working, write

    with working(f"Generating a network of {accounts:,} accounts"):
        from ..demo import Demo
        from .progress import run_with_progress

        prepared = Demo(accounts, requests, seed)
    result = run_with_progress(prepared.crawl)
    if result.status != "done":
        say(signals.farewell)
        raise typer.Exit(signals.exit_status)
    scored = prepared.score(result)
    if as_json:
        write(json.dumps(scored.to_dict(), indent=2, allow_nan=False) + "\n")
    else:
        _print(scored)


def _print(scored: "Scored") -> None:
    from . import summary, wording
    from .terminal import facts, plain, show

    estimate, truth = scored.estimate, scored.truth
    network = f"{wording.figure(truth.population.estimate)} accounts, {scored.edges:,} follows"
    overview = [
        ("Network", f"{network}; generated with seed {estimate.seed}"),
        ("Crawl", f"{estimate.spent.requests:,} requests to a mock API, by {estimate.method}"),
    ]
    scores = [
        ("Mean error", f"{scored.mean_error:.1%}, allowing as much slack in d as in the count"),
        ("Hub recall", f"{scored.recall:.0%} of the {len(truth.top)} most-followed accounts"),
    ]
    show(
        facts(overview),
        summary.titled_table(
            "Accounts with d or more followers",
            ("d", "Estimate", "95% interval", "Truth", "Error"),
            _distribution_rows(scored),
        ),
        summary.titled_table(
            "Most-followed accounts", ("#", "ID", "Followers", "Found"), _hub_rows(scored)
        ),
        facts(scores),
        summary.warnings(estimate.warnings),
        plain("To crawl a network of your own, start from `netcensus init rest`."),
    )


def _distribution_rows(scored: "Scored") -> Iterator[tuple[str, ...]]:
    from ...estimators.estimate import Point
    from .summary import selection
    from .wording import bounds, figure

    estimates = {point.degree: point for point in scored.estimate.ccdh}
    for true in selection(scored.truth.ccdh):
        point = estimates.get(true.degree, Point(true.degree, 0))
        yield (
            f"{true.degree:,}",
            figure(point.count),
            bounds(point.low, point.high),
            figure(true.count),
            f"{point.count / true.count - 1:+z.1%}",
        )


def _hub_rows(scored: "Scored") -> Iterator[tuple[str, ...]]:
    found = {hub.id for hub in scored.estimate.top}
    for rank, hub in enumerate(scored.truth.top[:5], 1):
        yield str(rank), hub.id, f"{hub.degree:,}", "yes" if hub.id in found else "no"
