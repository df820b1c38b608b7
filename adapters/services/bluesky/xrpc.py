"""Bluesky's wire format: what its replies hold, and what its errors mean."""

import re
from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any, NamedTuple, TypeVar

from ...contract import Account, Page
from ...web.messages import Reply
from ...web.values import checked_cursor, checked_id, credible_count, credible_date, told
from ...web.verdict import Action, Judge, Verdict, usual_failure

T = TypeVar("T")

_DID = re.compile(r"did:[a-z]+:[a-zA-Z0-9._:%-]{0,2000}[a-zA-Z0-9._-]")
_LABEL_END = r"([a-zA-Z0-9-]{0,61}[a-zA-Z0-9])?"
_HANDLE = re.compile(rf"([a-zA-Z0-9]{_LABEL_END}\.)+[a-zA-Z]{_LABEL_END}")
_ROW = re.compile(r"[0-9]{1,19}")
_LONGEST_HANDLE = 253
_UNVERIFIED_HANDLE = "handle.invalid"
_NOT_FOUND = ("Profile not found", "Actor not found")
_NO_REPO = ("RepoNotFound", "RepoTakendown", "RepoSuspended", "RepoDeactivated")
_HOSTS = {"plc_url": "a PLC directory", "repos_url": "a relay or PDS"}
_TOKEN_ERRORS = {"ExpiredToken": Action.REFRESH, "InvalidToken": Action.DISABLE}


class Malformed(Exception):
    """JSON that is not the answer to what was asked."""


class IndexPage(NamedTuple):
    """A page of repos, or of a directory's operations."""

    dids: list[str]
    counted: list[bool]  # for each, whether it is an active repo, or a creation
    cursor: str | None
    rows: Sequence[int] = ()  # where each entry tells its own

    @property
    def row(self) -> int | None:
        """Of the last entry, where the cursor is that."""
        return int(self.cursor) if self.cursor and _ROW.fullmatch(self.cursor) else None

    @property
    def accounts(self) -> list[str]:
        return list(compress(self.dids, self.counted))


def is_did(text: object) -> bool:
    return isinstance(text, str) and _DID.fullmatch(text) is not None


def is_handle(text: str) -> bool:
    return len(text) <= _LONGEST_HANDLE and _HANDLE.fullmatch(text) is not None


def judge(read: Callable[[Any], tuple[T, int]], *, one_actor: bool = False) -> Judge[T]:
    """`read` gives a body's value and its records. Only `one_actor` can be called absent."""

    def verdict(reply: Reply) -> Verdict[T]:
        body = reply.body if isinstance(reply.body, dict) else {}
        error, message = str(body.get("error")), str(body.get("message"))
        if reply.status == 400 and error in _TOKEN_ERRORS:
            return Verdict(_TOKEN_ERRORS[error])
        if reply.status == 400 and one_actor and _is_gone(error, message):
            return Verdict(Action.ABSENT)
        if reply.status == 401:
            return Verdict(Action.DISABLE)
        if reply.status == 501:
            return Verdict(Action.STOP, "source.base_url must be an AppView")
        if error == "UpstreamFailure":
            return Verdict(Action.RETRY)
        if failure := usual_failure(reply):
            return failure
        try:
            value, records = read(body)
        except Malformed as problem:
            return Verdict(Action.RETRY, str(problem))
        return Verdict(Action.OK, value=value, records=records)

    return verdict


def index_judge(
    key: str, read: Callable[[Reply], tuple[T, int]], *, one_repo: bool = False
) -> Judge[T]:
    """For the host that the job's `key` names, which is never sent a token."""

    def verdict(reply: Reply) -> Verdict[T]:
        error = reply.body.get("error") if isinstance(reply.body, dict) else None
        if one_repo and error in _NO_REPO and reply.status in (400, 404):
            return Verdict(Action.ABSENT)
        if error == "UpstreamFailure":
            return Verdict(Action.RETRY)
        if not reply.succeeded:
            failure: Verdict[T] | None = usual_failure(reply)
            if failure and failure.action in (Action.RETRY, Action.WAIT) and reply.status != 501:
                return failure
            return Verdict(Action.STOP, f"source.{key} must be {_HOSTS[key]} that needs no token")
        try:
            value, records = read(reply)
        except Malformed as problem:
            return Verdict(Action.RETRY, str(problem))
        return Verdict(Action.OK, value=value, records=records)

    return verdict


def read_profiles(body: Any) -> tuple[list[tuple[str, Account]], int]:
    """Each account, after the handle that it answers to."""
    profiles = _entries(body, "profiles")
    return [(str(each.get("handle")).lower(), _account(each)) for each in profiles], len(profiles)


def read_list(key: str, body: Any) -> tuple[Page, int]:
    ids = tuple(entry["did"] for entry in _entries(body, key))
    return Page(ids=ids, next=_cursor(body)), len(ids)


def read_repos(reply: Reply) -> tuple[IndexPage, int]:
    repos = _entries(reply.body, "repos")
    active = [repo.get("active") is not False for repo in repos]
    page = IndexPage([repo["did"] for repo in repos], active, _cursor(reply.body))
    if page.row is not None and not repos:
        raise Malformed("the relay gave a cursor and no account")
    return page, len(repos)


def read_status(reply: Reply) -> tuple[bool, int]:
    """Whether `listRepos` would give this repo as active."""
    active = reply.body.get("active") if isinstance(reply.body, dict) else None
    if not isinstance(active, bool):
        raise Malformed("the reply does not say whether the repo is active")
    return active, 1


def _is_gone(error: str, message: str) -> bool:
    not_found = error == "InvalidRequest" and message.startswith(_NOT_FOUND)
    return not_found or error in ("AccountTakedown", "AccountDeactivated")


def _entries(body: Any, key: str) -> list[dict[str, Any]]:
    entries = body.get(key) if isinstance(body, dict) else None
    if not isinstance(entries, list):
        raise Malformed(f"the reply has no list of {key}")
    if not all(isinstance(entry, dict) and is_did(entry.get("did")) for entry in entries):
        raise Malformed(f"one of the {key} has no DID")
    for entry in entries:
        checked_id(entry["did"])
    return entries


def _cursor(body: Any) -> str | None:
    cursor = body.get("cursor")
    if cursor is not None and not (isinstance(cursor, str) and cursor.isprintable()):
        raise Malformed("the cursor is not text")
    return checked_cursor(cursor) if cursor else None


def _account(profile: dict[str, Any]) -> Account:
    followers, follows = (
        credible_count(profile.get(key)) for key in ("followersCount", "followsCount")
    )
    attributes = told(
        posts=credible_count(profile.get("postsCount")),
        created=credible_date(profile.get("createdAt")),
    )
    return Account(profile["did"], _name(profile), followers, follows, attributes=attributes)


def _name(profile: dict[str, Any]) -> str | None:
    """None for an account that asks not to be shown to those who are logged out."""
    handle, labels = profile.get("handle"), profile.get("labels")
    shy = isinstance(labels, list) and any(
        isinstance(label, dict)
        and label.get("val") == "!no-unauthenticated"
        and not label.get("neg")
        for label in labels
    )
    usable = isinstance(handle, str) and is_handle(handle) and handle != _UNVERIFIED_HANDLE
    return handle if usable and not shy else None
