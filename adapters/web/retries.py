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
_UNANSWERED = retry_if_result(lambda made: not made.verdict.is_answer)


class Attempt(NamedTuple):
    verdict: Verdict[Any]
    outage: bool  # the whole endpoint is failing, which `Health` bounds and paces
    reply: Reply | None
    credential: Credential
    token: str | None
    sent: float
    heard: float

    @property
    def is_outdated(self) -> bool:
        """Whether its token has been dropped or replaced since."""
        return bool(self.credential.problem) or self.credential.token != self.token


async def until_answered(
    attempt: Callable[[], Awaitable[Attempt]], endpoint: str, meter: Meter
) -> Verdict[Any]:
    failures = 0

    def pause(state: RetryCallState) -> float:
        return _BACKOFF(state) if _is_own_failure(state) else 0.0

    def gives_up(state: RetryCallState) -> bool:
        nonlocal failures
        failures += _is_own_failure(state)
        return failures >= _MOST_FAILURES

    # It only decides, and the waiting is done here: AsyncRetrying takes twice the CPU.
    pauses: list[float] = []
    last = None
    for turn in Retrying(
        retry=_UNANSWERED,
        wait=pause,
        stop=gives_up,
        sleep=pauses.append,
        retry_error_callback=_last,
    ):
        if pauses and pauses[-1]:
            await meter.wait(float(pauses[-1]), endpoint, "retrying after a failure")
        turn.retry_state.set_result(last := await attempt())
    assert last is not None
    if not last.verdict.is_answer:
        raise unanswerable(endpoint, failures, last.verdict)
    return last.verdict


def unanswerable(endpoint: str, failures: int, verdict: Verdict[Any]) -> Unanswerable:
    return Unanswerable(
        f"One request to {endpoint} failed {failures} times while others were answered: "
        f"{verdict.reason}"
    )


def _last(state: RetryCallState) -> Attempt:
    assert state.outcome is not None
    return state.outcome.result()


def _is_own_failure(state: RetryCallState) -> bool:
    last = _last(state)
    return last.verdict.action is Action.RETRY and not last.outage
