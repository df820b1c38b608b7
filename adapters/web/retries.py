"""Asks again until an attempt brings an answer."""

from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from tenacity import RetryCallState, Retrying, retry_if_result, wait_random_exponential

from ..contract import Meter, Unanswerable
from .credentials import Credential
from .messages import Reply
from .verdict import Action, Verdict

_MOST_FAILURES = 14  # with a fifth of all requests failing, one query in six billion gets here
_BACKOFF = wait_random_exponential(multiplier=0.05, max=2)


class Attempt(NamedTuple):
    verdict: Verdict[Any]
    outage: bool  # the whole endpoint is failing, which `Health` bounds and paces
    reply: Reply | None
    credential: Credential
    token: str | None
    sent: float
    heard: float

    @property
    def is_own_failure(self) -> bool:
        return self.verdict.action is Action.RETRY and not self.outage

    @property
    def is_outdated(self) -> bool:
        """Whether its token has been dropped or replaced since."""
        return bool(self.credential.problem) or self.credential.token != self.token


def _pause(state: RetryCallState) -> float:
    assert state.outcome is not None
    return _BACKOFF(state) if state.outcome.result().is_own_failure else 0.0


# Shared by all queries, which do their own waiting: an AsyncRetrying for each is slow to make.
_RETRYING = Retrying(
    retry=retry_if_result(lambda made: not made.verdict.is_answer),
    wait=_pause,
    sleep=lambda _: None,
)


async def until_answered(
    attempt: Callable[[], Awaitable[Attempt]], endpoint: str, meter: Meter
) -> Verdict[Any]:
    failures, made = 0, None
    for turn in _RETRYING:
        if pause := turn.retry_state.upcoming_sleep:
            await meter.wait(pause, endpoint, "retrying after a failure")
        turn.retry_state.set_result(made := await attempt())
        if (failures := failures + made.is_own_failure) >= _MOST_FAILURES:
            raise unanswerable(endpoint, failures, made.verdict)
    assert made is not None
    return made.verdict


def unanswerable(endpoint: str, failures: int, verdict: Verdict[Any]) -> Unanswerable:
    return Unanswerable(
        f"One request to {endpoint} failed {failures} times while others were answered: "
        f"{verdict.reason}"
    )
