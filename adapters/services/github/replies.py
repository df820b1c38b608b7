"""What a GraphQL reply means. It may hold data and errors at once, all under HTTP 200."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import eq
from typing import Any, NamedTuple, TypeVar

from ...contract import Account, Page, Status
from ...rest.rules import Rule, first_match
from ...web.messages import Reply
from ...web.values import (
    checked_cursor,
    checked_id,
    checked_name,
    credible_count,
    credible_date,
    is_text,
    told,
)
from ...web.verdict import Action, Verdict, usual_failure

T = TypeVar("T")

_LEAST_WAIT = 60.0
_TIMEOUTS = (502, 504)
_TOO_LARGE = {"RESOURCE_LIMITS_EXCEEDED", "MAX_NODE_LIMIT_EXCEEDED"}
_REFUSED = {"FORBIDDEN", "INSUFFICIENT_SCOPES"}


class Unreadable(Exception):
    """This part of the reply failed, so it proves nothing."""


class User(NamedTuple):
    node_id: str
    account: Account


@dataclass(frozen=True)
class GraphqlData:
    """The fields that were answered, and the errors that explain the others."""

    fields: dict[str, Any]
    errors: Sequence[dict[str, Any]]

    @property
    def was_too_large(self) -> bool:
        return any(
            error.get("type") in _TOO_LARGE or "timeout" in str(error.get("message")).lower()
            for error in self.errors
        )

    def user(self, field: str, place: int) -> User | None:
        """One of `nodes`. None if there is no such account, or it is not a person's."""
        nodes = self.fields.get(field)
        if not isinstance(nodes, list) or place >= len(nodes):
            raise Unreadable
        return _user(nodes[place]) if self._is_user(nodes[place], field, place) else None

    def page(self, field: str, has_cursor: bool) -> tuple[Page, list[User]]:
        if has_cursor and any(e.get("type") == "INVALID_CURSOR_ARGUMENTS" for e in self._at(field)):
            return Page(Status.STALE), []
        if field not in self.fields:
            raise Unreadable
        if not self._is_user(self.fields[field], field):
            return Page(Status.ABSENT), []
        match self.fields[field].get("list"):
            case {"nodes": list(nodes), "pageInfo": {"hasNextPage": bool(more)} as info}:
                cursor = info.get("endCursor")
            case _:
                raise Unreadable
        if (None in nodes and self._at(field)) or (more and not is_text(cursor)):
            raise Unreadable
        users = [_user(node) for node in nodes if node is not None]
        accounts = tuple(user.account for user in users)
        following = checked_cursor(cursor) if more else None
        return Page(
            Status.OK, tuple(each.id for each in accounts), following, None, accounts
        ), users

    def _is_user(self, node: Any, *path: str | int) -> bool:
        if isinstance(node, dict) and is_text(node.get("__typename")):
            return node["__typename"] == "User"
        if node is not None or self._at(*path):
            raise Unreadable
        return False

    def _at(self, *path: str | int) -> list[dict[str, Any]]:
        """The failures that may concern this path. One without a path may concern any."""

        def concerns(told: Any) -> bool:
            return not isinstance(told, list) or all(map(eq, told, path))

        failures = (error for error in self.errors if error.get("type") != "NOT_FOUND")
        return [error for error in failures if concerns(error.get("path"))]


def _user(node: Any) -> User:
    match node:
        case {
            "id": str(node_id),
            "databaseId": int(number),
            "login": str(login),
            "followers": {"totalCount": followers},
            "following": {"totalCount": following},
        } if is_text(node_id):
            counts = credible_count(followers), credible_count(following)
            more = told(created=credible_date(node.get("createdAt")))
            account = Account(
                checked_id(str(number)), checked_name(login), *counts, attributes=more
            )
            return User(checked_id(node_id), account)
        case _:
            raise Unreadable


def judge_query(
    reply: Reply,
    rules: Sequence[Rule],
    read: Callable[[GraphqlData], Verdict[T]],
    may_shrink: bool,
) -> Verdict[T]:
    if may_shrink and reply.status in _TIMEOUTS and reply.rate.retry_after is None:
        return Verdict(Action.TOO_LARGE)
    rule = first_match(rules, reply)
    if rule and not rule.verdict().is_answer:
        return rule.verdict()
    failure: Verdict[T] | None = usual_failure(reply)
    if failure and failure.action is Action.STOP:
        return replace(
            failure, reason="if this server has no GraphQL, start anew with graphql: false"
        )
    if failure:
        return failure
    body = reply.body if isinstance(reply.body, dict) else {}
    errors = body["errors"] if isinstance(body.get("errors"), list) else []
    errors = [each | {"type": str(each.get("type"))} for each in errors if isinstance(each, dict)]
    data = GraphqlData(body["data"] if isinstance(body.get("data"), dict) else {}, errors)
    if any(value is not None for name, value in data.fields.items() if name != "rateLimit"):
        return read(data)
    types = {error["type"] for error in errors}
    if types & {"RATE_LIMITED", "RATE_LIMIT"} or "rate limit" in str(errors):
        return _wait(reply)
    if may_shrink and data.was_too_large:
        return Verdict(Action.TOO_LARGE)
    if data.fields:
        return read(data)
    if types & _REFUSED:
        return Verdict(Action.DISABLE, otherwise=Action.FAILED)
    if errors and "data" not in body and not data.was_too_large and "went wrong" not in str(errors):
        return Verdict(Action.STOP, "GitHub rejects the query", otherwise=Action.FAILED)
    return Verdict(Action.RETRY, "the reply holds no data")


def _wait(reply: Reply) -> Verdict[Any]:
    """The header counts points, so a few may remain and yet be too few for the query."""
    if reply.rate.reset and "secondary" not in reply.text() and (reply.rate.remaining or 0) < 100:
        return Verdict(Action.WAIT, seconds=reply.rate.reset)
    return Verdict(Action.WAIT, seconds=_LEAST_WAIT, grows=True)
