"""The `errors:` table, which says what a service's replies mean."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, model_validator

from ..settings import Keys
from ..web.messages import Reply
from ..web.verdict import Action, Verdict, is_throttled
from .expressions import Expression, holds


def _status(text: str) -> str:
    if not re.fullmatch(r"[245]([0-9]{2}|xx)", text):
        raise ValueError(f"{text!r} is not a status such as 403, or a class such as 5xx")
    return text


class Rule(Keys):
    status: Annotated[str, AfterValidator(_status)] | None = Field(None, description="403, or 4xx.")
    when: Expression | None = Field(None, description="A test of the JSON body.")
    contains: str | None = Field(None, min_length=1, description="Text in the body.")
    action: Literal["absent", "hidden", "stale", "retry", "wait", "disable", "stop"]
    seconds: PositiveFloat | None = Field(None, description="The wait, if no header gives one.")
    grows: bool = Field(False, description="Whether `seconds` doubles if the limit soon returns.")
    ambiguous: bool = Field(False, description="Whether the reply may concern one account alone.")
    message: str = Field("", description="What to tell the user if this ends the crawl.")

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.status is None and self.when is None and self.contains is None:
            raise ValueError("give status, when or contains")
        if self.seconds is not None and self.action != "wait":
            raise ValueError("seconds goes only with the action wait")
        if self.grows and self.seconds is None:
            raise ValueError("grows needs seconds")
        if self.ambiguous and self.action not in ("disable", "stop"):
            raise ValueError("ambiguous goes only with the actions disable and stop")
        return self

    def verdict(self) -> Verdict[Any]:
        action, other = Action(self.action), Action.FAILED if self.ambiguous else None
        return Verdict(
            action, self.message, seconds=self.seconds, grows=self.grows, otherwise=other
        )

    def matches(self, reply: Reply) -> bool:
        # Limits and refusals can share a status, and a rule for the status means the refusal.
        by_status_alone = self.when is None and self.contains is None
        if by_status_alone and self.status != "429" and is_throttled(reply):
            return self.action == "wait" and self._has_status(reply)
        return (
            self._has_status(reply)
            and (self.when is None or (reply.is_json and holds(self.when, reply.body)))
            and (self.contains is None or self.contains.encode() in reply.content)
        )

    def _has_status(self, reply: Reply) -> bool:
        return self.status in (None, str(reply.status), f"{reply.status // 100}xx")


def as_rules(table: Any) -> Any:
    """`{403: absent}` is short for `[{status: 403, action: absent}]`."""
    if not isinstance(table, dict):
        return table
    exact_first = sorted(table.items(), key=lambda row: str(row[0]).endswith("xx"))
    return [
        {"status": status, **(rule if isinstance(rule, dict) else {"action": rule})}
        for status, rule in exact_first
    ]


Rules = Annotated[tuple[Rule, ...], BeforeValidator(as_rules)]


def first_match(rules: Iterable[Rule], reply: Reply) -> Rule | None:
    return next((rule for rule in rules if rule.matches(reply)), None)
