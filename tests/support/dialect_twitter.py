"""X's API v2, in the wording of either version of its spec."""

import re
from dataclasses import dataclass

from support.server_graph import ServedGraph
from support.server_service import Dialect, Response

VERSIONS = {"2.167": ("api.x.com", "post_count"), "2.159": ("api.twitter.com", "tweet_count")}
_LISTS = {"following": ("neighbors", "out"), "followers": ("followers", "in")}
_ID = re.compile(r"[0-9]{1,19}")


@dataclass
class TwitterDialect(Dialect):
    graph: ServedGraph
    version: str = "2.167"
    page_size: int = 1000  # larger requests are cut to this

    def __post_init__(self):
        self.billed = 0  # accounts returned
        self.cursors = {}  # clear it, and every page token has expired

    def source(self, url):
        return {
            "adapter": "twitter",
            "base_url": url,
            "sample": {"id_range": self.graph.id_range()},
            "rate": {"requests": 1_000_000, "per": 1},
        }

    def endpoint(self, request):
        match request.segments:
            case ["2", "users"]:
                return "accounts"
            case ["2", "users", _, what] if what in _LISTS:
                return _LISTS[what][0]
        return None

    def answer(self, request):
        if request.endpoint is None:
            return Response(404, {"code": 34, "message": "No such page"})
        response = self._look_up(request) if request.endpoint == "accounts" else self._page(request)
        self.billed += len(response.body.get("data", ()))
        return response

    def unauthorized(self, request):
        return Response(401, {"code": 89, "message": "Invalid or expired token"})

    def throttled(self, request):
        return Response(429, {"code": 88, "message": "Rate limit exceeded"})

    def rate_headers(self, limit, remaining, reset, now):
        usual = super().rate_headers(limit, remaining, reset, now)
        return {name.replace("RateLimit", "Rate-Limit"): value for name, value in usual.items()}

    def problem(self, kind, account=None, **more):
        host = VERSIONS[self.version][0]
        entry = {"type": f"https://{host}/2/problems/{kind}", "title": kind, "detail": kind}
        if account is not None:
            entry |= {"resource_type": "user", "resource_id": account, "value": account}
            entry |= {"parameter": "id", "section": "data"}
        return entry | more

    def refusal(self, status, kind, account=None, **more):
        body = self.problem(kind, account, status=status, **more)
        return Response(status, body, {"Content-Type": "application/problem+json"})

    def user(self, account, fields="public_metrics,protected"):
        user = {"id": account, "name": f"User {account}", "username": f"u{account[-14:]}"}
        if "protected" in fields.split(","):
            user["protected"] = account in self.graph.private
        if "created_at" in fields.split(","):
            user["created_at"] = "2013-12-14T04:35:55.000Z"
        if "verified" in fields.split(","):
            user["verified"] = False
        if "public_metrics" in fields.split(","):
            user["public_metrics"] = {
                "followers_count": len(self.graph.lists["in"][account]),
                "following_count": len(self.graph.lists["out"][account]),
                "listed_count": 0,
                VERSIONS[self.version][1]: 0,
            }
        return user

    def _users(self, request, ids):
        return [self.user(each, request.query.get("user.fields", "")) for each in ids]

    def _look_up(self, request):
        ids = request.query.get("ids", "").split(",")
        if len(ids) > 100 or not all(map(_ID.fullmatch, ids)):
            return self.refusal(400, "invalid-request")
        errors, known = [], self.graph.lists["out"]
        if request.fault == "empty":
            ids, errors = ids[: len(ids) // 2], [self.problem("internal-error")]
        errors += [self.problem("resource-not-found", each) for each in ids if each not in known]
        users = self._users(request, sorted(set(ids) & known.keys()))
        return _reply(data=users, errors=errors)

    def _page(self, request):
        owner, direction = request.segments[2], _LISTS[request.segments[3]][1]
        size, token = request.query.get("max_results", "100"), request.query.get("pagination_token")
        start = 0 if token is None else self.cursors.get((owner, direction, token))
        if start is None or not (_ID.fullmatch(owner) and size.isdigit() and 0 < int(size) <= 1000):
            return self.refusal(400, "invalid-request")
        if owner not in self.graph.lists[direction]:
            return _reply(errors=[self.problem("resource-not-found", owner)])
        if self.graph.hides(owner, direction):
            return _reply(errors=[self.problem("not-authorized-for-resource", owner)])
        listed, serial = self.graph.lists[direction][owner][::-1], request.chance.randrange(10**12)
        glitch = request.fault == "empty"
        ids = [] if glitch else listed[start : start + min(int(size), self.page_size)]
        meta = {"result_count": len(ids)}
        # Half of the empty pages also lose their token, and so look like the end.
        if start + len(ids) < len(listed) and not (glitch and serial % 2):
            meta["next_token"] = f"NEXT{serial:012}"
            self.cursors[owner, direction, meta["next_token"]] = start + len(ids)
        return _reply(data=self._users(request, ids), meta=meta)


def _reply(**parts):
    """Spec 2.159 allows no empty array."""
    return Response(200, {key: part for key, part in parts.items() if part})


_AWKWARD = {"dialect": TwitterDialect, "gaps": 0.3, "page_size": 4, "first_id": 2**60}
CONTRACT_CASES = {
    "twitter": (_AWKWARD | {"faults": 0.03}, ["directed"]),
    "twitter/2.159": (_AWKWARD | {"version": "2.159"}, ["directed"]),
}
