"""Decides what a reply to one query means: by the job's `errors`, or else by the defaults.

An HTML error page is retried, and not taken for an absent account or a hidden list, on a batch and
on an endpoint whose errors have come as JSON.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Generic, TypeVar, cast

from ..web.messages import Reply
from ..web.verdict import Action, Verdict, is_throttled, usual_failure
from .evidence import Evidence
from .reading import Misfit
from .rules import Rule, first_match

T = TypeVar("T")

_DEFAULTS = {404: Action.ABSENT, 410: Action.ABSENT, 403: Action.HIDDEN, 400: Action.STALE}
_SECOND_CHANCES = 2


class Suspect(Exception):
    """A well-formed answer that is likely a glitch. It stands if the service repeats it."""

    def __init__(self, reason: str, answer: object) -> None:
        super().__init__(reason)
        self.answer = answer


@dataclass
class RestJudge(Generic[T]):
    endpoint: str
    rules: tuple[Rule, ...]
    evidence: Evidence
    read: Callable[[Reply], tuple[T, int]]  # the value, and how many records the reply held
    usual: Collection[Action] = ()  # the answers that a status alone can give
    by_rule: Collection[Action] = ()  # those that need a rule
    batch: bool = False
    expected: bool = False  # whether absence would be a surprise
    reads_empty: bool = False  # whether "204 No Content" is an answer
    _doubted: int = 0

    def __call__(self, reply: Reply) -> Verdict[T]:
        if rule := first_match(self.rules, reply):
            verdict: Verdict[T] = rule.verdict()
            if not verdict.is_answer or verdict.action in (*self.usual, *self.by_rule):
                return verdict
        action = _DEFAULTS.get(reply.status)
        if action and action in self.usual and not is_throttled(reply):
            return self._by_status(action, reply)
        if reply.status == 204 and self.reads_empty:
            return self._answer(reply)
        failure: Verdict[T] | None = usual_failure(reply)
        if failure and failure.action is Action.STOP:
            cure = f"check source.endpoints.{self.endpoint}, or give this reply a rule in errors"
            return replace(failure, reason=cure)
        return failure or self._answer(reply)

    def _by_status(self, action: Action, reply: Reply) -> Verdict[T]:
        speaks_json = f"{self.endpoint}.json_errors"
        if reply.is_json:
            self.evidence.confirm(speaks_json)
        elif reply.is_foreign and (self.batch or speaks_json in self.evidence):
            return Verdict(Action.RETRY, "the reply is not JSON, so it may be a proxy's")
        if action is Action.ABSENT and self.expected and self.evidence.refutes(self.endpoint):
            return Verdict(
                Action.MISFIT, f"source.endpoints.{self.endpoint}.path has found nothing so far"
            )
        return Verdict(action, otherwise=Action.STOP)

    def _answer(self, reply: Reply) -> Verdict[T]:
        try:
            value, records = self.read(reply)
        except Misfit as misfit:
            # Where the keys have fitted before, the service is more likely at fault than the job.
            again = self.endpoint in self.evidence and self._gets_another_chance()
            reason = f"source.endpoints.{self.endpoint}.{misfit}"
            return Verdict(Action.RETRY if again else Action.MISFIT, reason)
        except Suspect as suspect:
            if self._gets_another_chance():
                return Verdict(Action.RETRY, str(suspect))
            return Verdict(Action.OK, value=cast("T", suspect.answer))
        self.evidence.confirm(self.endpoint)
        return Verdict(Action.OK, value=value, records=records)

    def _gets_another_chance(self) -> bool:
        self._doubted += 1
        return self._doubted <= _SECOND_CHANCES
