"""Asks again until an attempt brings an answer."""

import random
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from ..contract import Meter, Unanswerable
from .verdict import Action, Verdict

_MOST_FAILURES = 14  # with a fifth of all requests failing, one query in six billion gets here
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 2.0  # seconds


class Attempt(NamedTuple):
    verdict: Verdict[Any]
    outage: bool = False  # the whole endpoint is failing, which `Health` bounds and paces


async def until_answered(
    attempt: Callable[[], Awaitable[Attempt]], endpoint: str, meter: Meter
) -> Verdict[Any]:
    """A plain loop, because tenacity took a tenth of a request's time even if nothing failed."""
    attempts = failures = 0
    while not (made := await attempt()).verdict.is_answer:
        if made.verdict.action is Action.RETRY and not made.outage:
            failures += 1
            if failures >= _MOST_FAILURES:
                raise unanswerable(endpoint, failures, made.verdict)
            longest = min(_FIRST_PAUSE * 2 ** min(attempts, _MOST_FAILURES), _LONGEST_PAUSE)
            await meter.wait(random.uniform(0, longest), endpoint, "retrying after a failure")
        attempts += 1
    return made.verdict


def unanswerable(endpoint: str, failures: int, verdict: Verdict[Any]) -> Unanswerable:
    return Unanswerable(
        f"One request to {endpoint} failed {failures} times while others were answered: "
        f"{verdict.reason}"
    )
