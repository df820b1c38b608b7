"""How an adapter says what a reply means."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Generic, TypeVar

from ..contract import Status
from .messages import Reply

T = TypeVar("T", covariant=True)


class Action(StrEnum):
    # Answers, which go back to the adapter.
    OK = "ok"
    ABSENT = "absent"
    HIDDEN = "hidden"
    STALE = "stale"
    TOO_LARGE = "too large"  # the service will answer if it is asked for less
    # Failures, which the HTTP layer deals with.
    RETRY = "retry"
    WAIT = "wait"  # hold this credential's endpoint, then ask again
    REFRESH = "refresh"  # renew the token, or else disable it
    DISABLE = "disable"  # go on with another credential
    STOP = "stop"  # end the crawl as blocked
    FAILED = "failed"  # only as `otherwise`: the accounts become missing values
    MISFIT = "misfit"  # end the crawl: the job does not describe this API


_ANSWERS = frozenset({Action.OK, Action.ABSENT, Action.HIDDEN, Action.STALE, Action.TOO_LARGE})


@dataclass(frozen=True)
class Verdict(Generic[T]):
    action: Action
    reason: str = ""  # for the user; the status and the start of the body are added to it
    value: T | None = None
    records: int = 0  # how many the reply held
    # For WAIT, where the headers do not say. With an answer, a pause before the next request.
    seconds: float | None = None
    grows: bool = False  # `seconds` doubles each time that the limit is soon met again
    # Where the reply does not say whose trouble it is, the other reading, for `blame` to decide:
    # STOP or DISABLE beside an answer, and HIDDEN or FAILED beside one of those two.
    otherwise: Action | None = None

    @property
    def is_answer(self) -> bool:
        return self.action in _ANSWERS

    @property
    def status(self) -> Status:
        """An answer's status."""
        return Status(self.action.value)


Judge = Callable[[Reply], Verdict[T]]


def usual_failure(reply: Reply) -> Verdict[T] | None:  # pyright: ignore[reportInvalidTypeVarUse]
    """What a reply means at most services, or None for JSON that came with a 2xx.

    It never says absent or hidden: only the adapter knows what proves those.
    """
    if reply.succeeded:
        return None if reply.is_json else Verdict(Action.RETRY, "the reply is not JSON")
    if is_throttled(reply):
        return Verdict(Action.WAIT)
    if reply.status >= 500 or reply.status in (408, 425):
        return Verdict(Action.RETRY)
    if reply.status in (403, 404, 410) and reply.is_foreign:
        return Verdict(Action.RETRY, "the reply is not JSON, so it may be a proxy's")
    if reply.status in (401, 402):
        return Verdict(Action.REFRESH if reply.status == 401 else Action.DISABLE)
    return Verdict(Action.DISABLE if reply.status == 403 else Action.STOP, otherwise=Action.FAILED)


def is_throttled(reply: Reply) -> bool:
    """Some services refuse with 403 when a limit is reached, and only the headers tell."""
    limited = reply.rate.retry_after is not None or reply.rate.remaining == 0
    return reply.status == 429 or (reply.status == 403 and limited)
