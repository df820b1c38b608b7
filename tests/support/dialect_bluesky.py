"""An AppView, with a PLC directory or a relay's or a PDS's list of repos at the same address.

The graph's IDs become DIDs. An account's number is its row in the index, so gaps are unused rows,
of which some hold an inactive repo or one without a Bluesky profile. A directory gives each
row three numbers: the DID's creation, at times an update to an older DID, and one unused.
"""

import json
import math
import re
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property

from support.server_graph import ServedGraph
from support.server_service import Dialect, Response

_ENDPOINTS = {
    "app.bsky.actor.getProfiles": "profiles",
    "app.bsky.graph.getFollows": "follows",
    "app.bsky.graph.getFollowers": "followers",
    "com.atproto.sync.listRepos": "repos",
    "com.atproto.sync.getRepoStatus": "status",
    "/export": "export",
}
_ACTOR = re.compile(r"did:[a-z]+:[\w.:%-]+|([a-z0-9-]+\.)+[a-z][a-z0-9-]*", re.IGNORECASE)
_BORN = 1_700_000_000_000
_COMMIT = {"head": "bafyrei" + "a" * 52, "rev": "3kabcdefghij2"}


def did(number):
    return f"did:plc:{int(number):024d}"


def number_of(account):
    return int(account.rpartition(":")[2])


def xrpc_error(status, error="InvalidRequest", message="no"):
    return Response(status, {"error": error, "message": message})


def _created(operation):
    """Neighbours share a millisecond, so that a page can end among them."""
    time = datetime(2023, 1, 1, tzinfo=UTC) + timedelta(milliseconds=operation[0] // 12 * 12)
    return time.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _operation(seq, number, creates):
    host = f"https://pds{number % 3}.test"
    if not creates:
        return {"type": "plc_operation" if seq % 5 else "plc_tombstone", "prev": _COMMIT["head"]}
    if number % 10 == 0:
        return {"type": "create", "prev": None, "service": host}
    return {"type": "plc_operation", "prev": None, "services": {"atproto_pds": {"endpoint": host}}}


@dataclass
class BlueskyDialect(Dialect):
    graph: ServedGraph
    index: str = "relay"  # or "pds", "plc", or "plc by time" for a directory without seq
    page_size: int = 100  # larger requests for a list are cut to this
    repos_size: int = 1000  # likewise, for repos and operations
    microseconds: bool = True  # a directory keeps times more exactly than it shows them
    uncounted: int = 0  # departed accounts that every count includes and no list shows

    def __post_init__(self):
        graph = self.graph
        live = {int(account) for account in graph.accounts}
        graph.edges = [(did(source), did(target)) for source, target in graph.edges]
        graph.accounts = list(map(did, graph.accounts))
        graph.private = set(map(did, graph.private))  # these ask not to be shown
        graph.lists = {
            way: {did(owner): list(map(did, listed)) for owner, listed in lists.items()}
            for way, lists in graph.lists.items()
        }
        unused = [n + 1 for n in sorted(live)[:-1] if n + 1 not in live]
        self.inactive, without_profile = set(unused[::4]), set(unused[1::4])
        shown = live | without_profile | (self.inactive if self.index != "relay" else set())
        self.rows = sorted(number + 1 for number in shown)
        self._by_handle = {self._view(each)["handle"]: each for each in graph.accounts}

    def source(self, url):
        rate = {"requests": 100_000, "per": 1}
        key = "plc_url" if self.index.startswith("plc") else "repos_url"
        return {"adapter": "bluesky", "base_url": url, key: url, "rate": rate}

    def endpoint(self, request):
        return _ENDPOINTS.get(request.path.removeprefix("/xrpc/"))

    def unauthorized(self, request):
        return xrpc_error(401, "AuthMissing", "Authentication Required")

    def throttled(self, request):
        return xrpc_error(429, "RateLimitExceeded", "Rate Limit Exceeded")

    def rate_headers(self, limit, remaining, reset, now):
        told = {"Limit": limit.requests, "Remaining": remaining, "Reset": math.ceil(reset)}
        told["Policy"] = f"{limit.requests};w={limit.per:g}"
        return {f"RateLimit-{name}": str(value) for name, value in told.items() if limit.headers}

    def answer(self, request):
        if request.endpoint is None:
            return xrpc_error(501, "MethodNotImplemented")
        if request.endpoint == "profiles":
            return self._profiles([value for key, value in request.pairs if key == "actors"])
        if request.endpoint == "export":
            return self._export(request)
        if request.endpoint == "status":
            return self._status(request.query["did"])
        most, usual = (1000, 500) if request.endpoint == "repos" else (100, 50)
        limit = int(request.query.get("limit", usual))
        if not 1 <= limit <= most:
            return xrpc_error(400, message="limit is out of range")
        if request.endpoint != "repos":
            return self._list(request, min(limit, self.page_size))
        return self._repos(request, min(limit, self.repos_size))

    def _live(self, actor):
        return actor if actor in self.graph.lists["out"] else self._by_handle.get(actor.lower())

    def _view(self, account):
        view = {"did": account, "handle": f"user{number_of(account)}.test", "labels": []}
        if account in self.graph.private:
            label = {"src": account, "uri": f"at://{account}/app.bsky.actor.profile/self"}
            view["labels"] = [label | {"val": "!no-unauthenticated", "cts": "2024-01-01T00:00:00Z"}]
        return view

    def _profiles(self, actors):
        if not 1 <= len(actors) <= 25 or not all(map(_ACTOR.fullmatch, actors)):
            return xrpc_error(400, message="bad actors")
        counted = {
            "followersCount": self.graph.lists["in"],
            "followsCount": self.graph.lists["out"],
        }
        profiles = [
            self._view(account)
            | {key: len(lists[account]) + self.uncounted for key, lists in counted.items()}
            | {"postsCount": 3, "createdAt": "2023-04-05T06:07:08.009Z"}
            for account in filter(None, map(self._live, reversed(actors)))
        ]
        return Response(200, {"profiles": profiles})

    def _list(self, request, size):
        actor, cursor = request.query.get("actor", ""), request.query.get("cursor", "0__")
        if not _ACTOR.fullmatch(actor):
            return xrpc_error(400, message="bad actor")
        if (owner := self._live(actor)) is None:
            return xrpc_error(400, message=f"Actor not found: {actor}")
        if not re.fullmatch(r"\d+__(a \+&=)*", cursor):  # it needs quoting
            return xrpc_error(500, "InternalServerError")
        listed = self.graph.lists["out" if request.endpoint == "follows" else "in"][owner]
        start = int(cursor.partition("_")[0])
        filtered = request.fault == "empty"
        page = [] if filtered else listed[start : start + size]
        body = {"subject": self._view(owner), request.endpoint: list(map(self._view, page))}
        if start + len(page) < len(listed):
            body["cursor"] = (cursor if filtered else f"{start + len(page)}__") + "a +&="
        return Response(200, body)

    def _repos(self, request, size):
        relay, cursor = self.index == "relay", request.query.get("cursor")
        form = re.fullmatch(r"(\d+)" if relay else r"(\d+)::.+", cursor or "")
        if cursor and not form:
            return xrpc_error(400, message="Malformed cursor")
        start = bisect_right(self.rows, int(form[1]) - (0 if relay else _BORN)) if form else 0
        rows = [] if request.fault == "empty" else self.rows[start : start + size]
        body = {"repos": [self._repo(row - 1) for row in rows]}
        if relay and len(rows) == size > 1:
            body["cursor"] = str(rows[-1])
        elif rows and not relay:
            body["cursor"] = f"{_BORN + rows[-1]}::{did(rows[-1] - 1)}"
        return Response(200, body)

    @cached_property
    def operations(self):
        """Each one's seq, the number of its DID, and whether it creates that."""
        creations = [(3 * row, row - 1, True) for row in self.rows]
        updates = [(3 * row + 1, self.rows[at // 7] - 1, False) for at, row in enumerate(self.rows)]
        return sorted(creations + updates[::2])

    def _export(self, request):
        after, by_time = request.query["after"], self.index == "plc by time"
        if by_time:
            seek = bisect_left if self.microseconds else bisect_right
            start = 0 if after == "0" else seek(self.operations, after, key=_created)
        else:
            start = bisect_right(self.operations, (int(after), math.inf))
        size = 0 if request.fault == "empty" else min(int(request.query["count"]), self.repos_size)
        lines = [
            {"did": did(each[1]), "createdAt": _created(each), "operation": _operation(*each)}
            | ({"nullified": False} if by_time else {"type": "sequenced_op", "seq": each[0]})
            for each in self.operations[start : start + size]
        ]
        body = "\n".join(map(json.dumps, lines)).encode()
        return Response(200, body, {"Content-Type": "application/jsonlines"})

    def _status(self, account):
        row = number_of(account) + 1
        if self.rows[bisect_right(self.rows, row) - 1] != row:
            return xrpc_error(404, "RepoNotFound", "account not found")
        return Response(200, {"did": account, "active": row - 1 not in self.inactive})

    def _repo(self, number):
        state = {"active": False, "status": "deactivated"} if number in self.inactive else {}
        return {"did": did(number), **_COMMIT, "active": True} | state


_AWKWARD = {"dialect": BlueskyDialect, "gaps": 0.3, "page_size": 4}
CONTRACT_CASES = {
    "bluesky/relay": (_AWKWARD | {"faults": 0.03, "private": 0.2}, ["directed"]),
    "bluesky/plc": (_AWKWARD | {"index": "plc", "faults": 0.03}, ["directed"]),
    "bluesky/pds": (_AWKWARD | {"index": "pds"}, ["directed"]),
}
