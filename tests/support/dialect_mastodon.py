"""One Mastodon server's accounts API."""

from dataclasses import dataclass, field
from urllib.parse import urlencode

from support.server_graph import ServedGraph
from support.server_service import Dialect, Response

UNLIMITED = {"requests": 10**6, "per": 1}
_LISTS = {"following": ("neighbors", "out"), "followers": ("followers", "in")}
_FIRST_FOLLOW = 7_000_000  # follows have IDs of their own, which are not the accounts'
_NOT_FOUND = {"error": "Record not found"}


@dataclass
class MastodonDialect(Dialect):
    graph: ServedGraph
    page_size: int = 80  # a larger limit is cut to this
    flags_hidden: bool = True  # or else hide_collections is null
    changes: dict = field(default_factory=dict)  # fields to replace, by account

    def endpoint(self, request):
        match request.segments:
            case ["api", "v1", "accounts"] | ["api", "v1", "accounts", _]:
                return "accounts"
            case ["api", "v1", "accounts", _, what] if what in _LISTS:
                return _LISTS[what][0]
            case ["api", "v1", "directory" | "instance" as what]:
                return what
        return None

    def answer(self, request):
        if request.endpoint is None:
            return Response(404, _NOT_FOUND)
        known = self.graph.lists["out"]
        limit = min(int(request.query.get("limit", 40)), self.page_size)
        match request.segments[2:]:
            case ["directory"]:
                return self._directory(request, limit)
            case ["instance"]:
                return Response(200, self._instance())
            case ["accounts"]:
                ids = [value for name, value in request.pairs if name == "id[]"]
                if len(ids) > 40:
                    return Response(422, {"error": "Validation failed"})
                return Response(200, [self.account(each) for each in sorted(ids) if each in known])
            case ["accounts", owner, *_] if owner not in known:
                return Response(404, _NOT_FOUND)
            case ["accounts", owner]:
                return Response(200, self.account(owner))
        return self._list(request, *request.segments[3:], limit)

    def source(self, url):
        return {"adapter": "mastodon", "base_url": url, "rate": UNLIMITED}

    def unauthorized(self, request):
        return Response(401, {"error": "The access token is invalid"})

    def account(self, account_id):
        name, lists = f"n{account_id}", self.graph.lists
        pictures = ("avatar", "avatar_static", "header", "header_static")
        return {
            "id": account_id,
            "username": name,
            "acct": name,
            "uri": f"https://mastodon.example/users/{name}",
            "followers_count": len(lists["in"][account_id]),
            "following_count": len(lists["out"][account_id]),
            "hide_collections": account_id in self.graph.private if self.flags_hidden else None,
            "discoverable": True,
            "created_at": "2022-11-01T00:00:00.000Z",
            "statuses_count": 0,
            **dict.fromkeys(pictures, "https://mastodon.example/missing.png"),
            **dict.fromkeys(("bot", "group", "indexable", "locked"), False),
            **dict.fromkeys(("display_name", "note"), ""),
            "emojis": [],
            "fields": [],
        } | self.changes.get(account_id, {})

    def _instance(self):
        stats = {"user_count": len(self.graph.accounts), "status_count": 0, "domain_count": 1}
        return {"stats": stats}

    def _directory(self, request, limit):
        def is_listed(account):
            wanted = request.query.get("local") != "true" or "@" not in account["acct"]
            barred = any(map(account.get, ("moved", "limited", "suspended")))
            return wanted and account["discoverable"] and not barred

        ids = sorted(self.graph.accounts, key=int, reverse=True)
        listed = [each for each in ids if each not in self.changes or is_listed(self.account(each))]
        start = int(request.query.get("offset", 0))
        page = [] if request.fault == "empty" else listed[start : start + limit]
        return Response(200, list(map(self.account, page)))

    def _list(self, request, owner, what, limit):
        direction = _LISTS[what][1]
        if self.graph.hides(owner, direction) or self.account(owner).get("suspended"):
            return Response(200, [])
        listed = self.graph.lists[direction][owner]
        # Newest first. Follow IDs are spaced out, so that an empty page can move the cursor too.
        follows = [(_FIRST_FOLLOW - 100 * at, each) for at, each in enumerate(listed)]
        below = int(request.query.get("max_id", _FIRST_FOLLOW + 100))
        page = [follow for follow in follows if follow[0] < below][:limit]

        def link(relation, **cursor):
            query = urlencode({"limit": limit, **cursor})
            return f'<http://{request.headers["host"]}{request.path}?{query}>; rel="{relation}"'

        if request.fault == "empty":
            return Response(200, [], {"Link": link("next", max_id=below - 1)})
        links = [link("next", max_id=page[-1][0])] if len(page) == limit else []
        links += [link("prev", since_id=page[0][0])] if page else []
        headers = {"Link": ", ".join(links)} if links else {}
        return Response(200, [self.account(each) for _, each in page], headers)


CONTRACT_CASES = {
    "mastodon": (
        {
            "dialect": MastodonDialect,
            "gaps": 0.3,
            "first_id": 2**60,
            "page_size": 16,
            "faults": 0.03,
        },
        ["directed"],
    )
}
