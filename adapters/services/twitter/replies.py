"""What X's replies mean. A 200 may hold accounts, problems, or both.

The 402 and `spend-cap-reached` are known from users' reports, and are not in X's OpenAPI spec.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...contract import Account, Page
from ...web.messages import Reply
from ...web.values import (
    checked_cursor,
    checked_name,
    credible_count,
    credible_date,
    is_text,
    told,
    truth,
)
from ...web.verdict import Action, Verdict, usual_failure
from .settings import is_id

Found = dict[str, Account | None]

_ABOUT_AN_ACCOUNT = {
    "resource-not-found": Action.ABSENT,
    "resource-unavailable": Action.ABSENT,
    "not-authorized-for-resource": Action.HIDDEN,
}
# Waiting mends none of these, whatever the status and the rate headers suggest.
_ABOUT_THE_TOKEN = {
    "usage-capped": "the daily or monthly usage cap is reached",
    "spend-cap-reached": "the spending limit set at X is reached",
    "credits-depleted": "the prepaid credits are used up",
    "credits": "the prepaid credits are used up",
    "client-forbidden": "the app's plan does not include this endpoint",
}
_MISSHAPEN: Verdict[Any] = Verdict(Action.RETRY, "the reply is not of the documented shape")


class _Problem(NamedTuple):
    kind: str
    account: str | None

    @property
    def action(self) -> Action | None:
        return _ABOUT_AN_ACCOUNT.get(self.kind)


def judge_look_up(reply: Reply, ids: Sequence[str]) -> Verdict[Found]:
    """IDs that the reply does not settle are left out.

    Absent or hidden, with no value, means that the batch was refused for an unnamed account's sake.
    """
    problems = _problems(reply)
    blamed = [problem for problem in problems if problem.action]
    found: Found = {
        problem.account: Account(problem.account, hidden=True)
        if problem.action is Action.HIDDEN
        else None
        for problem in blamed
        if problem.account in ids and problem.account is not None
    }
    if blamed and reply.status in (403, 404):
        return Verdict(Action.OK, value=found) if found else Verdict(blamed[0].action or Action.OK)
    if failure := _failure(reply, problems):
        return failure
    accounts = _accounts(reply.body)
    if accounts is None or not (accounts or problems):
        return _MISSHAPEN
    for account in accounts:
        if account.id in ids and None not in (account.in_degree, account.out_degree):
            found[account.id] = account
        else:
            found.pop(account.id, None)
    return Verdict(Action.OK, value=found, records=len(accounts))


@dataclass
class PageJudge:
    """A page of which part failed is billed all the same, so it is asked for only once more."""

    owner: str
    has_cursor: bool
    due: int  # how many entries the page holds if nothing is missing from it
    partial: Page | None = None  # the fullest of such pages

    def __call__(self, reply: Reply) -> Verdict[Page]:
        verdict = _judge_page(reply, self.owner, self.has_cursor)
        page, earlier = verdict.value, self.partial
        has_failed = any(problem.kind == "internal-error" for problem in _problems(reply))
        if page is None or len(page.ids) >= self.due or not has_failed:
            return verdict
        if page.ids and (earlier is None or len(page.ids) >= len(earlier.ids)):
            self.partial = page
        if earlier is None:
            return Verdict(Action.RETRY, "part of the page failed", records=verdict.records)
        return Verdict(Action.OK, value=self.partial, records=verdict.records)


def _judge_page(reply: Reply, owner: str, has_cursor: bool) -> Verdict[Page]:
    problems = _problems(reply)
    accounts = _accounts(reply.body)
    if not accounts and reply.status in (200, 403, 404):
        for problem in problems:
            if problem.action and problem.account in (owner, None):
                return Verdict(problem.action)
    if reply.status == 404 and reply.is_json:
        return Verdict(Action.ABSENT, otherwise=Action.STOP)
    if reply.status == 400 and reply.is_json and has_cursor:
        return Verdict(Action.STALE)
    if failure := _failure(reply, problems):
        return failure
    if accounts == [] and problems and "meta" not in reply.body and _are_unknown(problems):
        return Verdict(Action.STOP, otherwise=Action.FAILED)
    if accounts is None or not isinstance(meta := reply.body.get("meta", {}), dict):
        return _MISSHAPEN
    cursor = meta.get("next_token")
    if cursor is not None and not (is_text(cursor) and checked_cursor(cursor)):
        return _MISSHAPEN
    if not accounts and cursor is None and meta.get("result_count") != 0:
        return _MISSHAPEN
    page = Page(ids=tuple(each.id for each in accounts), next=cursor, accounts=tuple(accounts))
    return Verdict(Action.OK, value=page, records=len(accounts))


def _are_unknown(problems: list[_Problem]) -> bool:
    return not any(problem.action or problem.kind == "internal-error" for problem in problems)


def _failure(reply: Reply, problems: list[_Problem]) -> Verdict[Any] | None:
    if not (reply.succeeded and _accounts(reply.body)):
        for problem in problems:
            if problem.kind in _ABOUT_THE_TOKEN:
                return Verdict(Action.DISABLE, _ABOUT_THE_TOKEN[problem.kind])
    return usual_failure(reply)


def _problems(reply: Reply) -> list[_Problem]:
    """The body's own, and those that it lists. A type's host differs between versions."""
    if not isinstance(reply.body, dict):
        return []
    listed = reply.body.get("errors")
    return [
        _Problem(entry["type"].rpartition("/")[2], _named(entry))
        for entry in [reply.body, *(listed if isinstance(listed, list) else ())]
        if isinstance(entry, dict)
        and isinstance(entry.get("type"), str)
        and entry.get("resource_type", "user") == "user"
    ]


def _named(entry: dict[str, Any]) -> str | None:
    return next(filter(is_id, (entry.get("resource_id"), entry.get("value"))), None)


def _accounts(body: Any) -> list[Account] | None:
    """None where the body is not of the documented shape."""
    users = body.get("data", []) if isinstance(body, dict) else None
    if not isinstance(users, list):
        return None
    if not all(isinstance(user, dict) and is_id(user.get("id")) for user in users):
        return None
    return [
        Account(
            user["id"],
            checked_name(name) if isinstance(name := user.get("username"), str) else None,
            _count(user, "followers_count"),
            _count(user, "following_count"),
            hidden=user.get("protected") is True,
            attributes=told(
                posts=_count(user, "post_count", "tweet_count"),
                created=credible_date(user.get("created_at")),
                verified=truth(user.get("verified")),
            ),
        )
        for user in users
    ]


def _count(user: dict[str, Any], name: str, older_name: str = "") -> int | None:
    metrics = user.get("public_metrics")
    if not isinstance(metrics, dict):
        return None
    return credible_count(metrics.get(name, metrics.get(older_name)))
