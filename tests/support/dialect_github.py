"""GitHub's REST API for users."""

from dataclasses import dataclass, field

from support.dialect_mastodon import UNLIMITED
from support.server_graph import ServedGraph
from support.server_service import Dialect, Response

_LISTS = {"following": ("neighbors", "out"), "followers": ("followers", "in")}
_LINKS = ("avatar", "events", "followers", "following", "gists", "html", "organizations")
_LINKS += ("received_events", "repos", "starred", "subscriptions")
_NOT_FOUND = {"message": "Not Found", "status": "404"}


@dataclass
class GithubDialect(Dialect):
    graph: ServedGraph
    page_size: int = 100  # of lists; `source` tells the profile if it is not 100
    logins: dict = field(default_factory=dict)  # accounts that have been renamed

    def __post_init__(self):
        lowest, highest = self.graph.id_range()
        unused = (str(n) for n in range(lowest, highest) if str(n) not in self.graph.lists["out"])
        self.organizations = set(list(unused)[::2])  # they share the users' IDs
        self._ids = sorted([*self.graph.accounts, *self.organizations], key=int)

    def endpoint(self, request):
        match request.segments:
            case ["user", _]:
                return "accounts"
            case ["users"]:
                return "ids_after"
            case ["users", _, what] if what in _LISTS:
                return _LISTS[what][0]
        return None

    def answer(self, request):
        if "user-agent" not in request.headers:
            return Response(403, {"message": "Request forbidden by administrative rules"})
        size = min(int(request.query.get("per_page", 30)), 100)
        match request.segments:
            case ["user", account_id] if account_id in self._ids:
                return Response(200, self._profile(account_id))
            case ["users"]:
                since = int(request.query.get("since", 0))
                ids = [each for each in self._ids if int(each) > since and not request.fault]
                return Response(200, list(map(self._summary, ids[:size])))
            case ["users", login, what] if what in _LISTS:
                for owner in self._ids:
                    if self._login(owner) == login:
                        return self._page(request, self._listed(owner, _LISTS[what][1]), size)
        return Response(404, _NOT_FOUND)

    def source(self, url):
        source = {"adapter": "github", "base_url": url, "rate": UNLIMITED}
        if self.page_size == 100:
            return source
        paging = {"paging": {"size": self.page_size}}
        return source | {"endpoints": {"neighbors": paging, "followers": paging}}

    def unauthorized(self, request):
        return Response(401, {"message": "Bad credentials", "status": "401"})

    def throttled(self, request):
        return Response(403, {"message": "API rate limit exceeded for user ID 1."})

    def _login(self, account_id):
        return self.logins.get(account_id, f"n{account_id}")

    def _listed(self, owner, direction):
        """A private profile shows empty lists and counts of zero."""
        hides = self.graph.hides(owner, direction)
        return [] if hides else self.graph.lists[direction].get(owner, [])

    def _summary(self, account_id):
        url = f"https://github.example/users/{self._login(account_id)}"
        return {
            "id": int(account_id),
            "node_id": f"U_{account_id}",
            "login": self._login(account_id),
            "type": "Organization" if account_id in self.organizations else "User",
            "user_view_type": "public",
            "site_admin": False,
            "gravatar_id": "",
            "url": url,
            **{f"{name}_url": f"{url}/{name}" for name in _LINKS},
        }

    def _profile(self, account_id):
        return self._summary(account_id) | {
            "followers": len(self._listed(account_id, "in")),
            "following": len(self._listed(account_id, "out")),
            **dict.fromkeys(("bio", "blog", "company", "email", "hireable", "location", "name")),
            **dict.fromkeys(("public_gists", "public_repos"), 0),
            **dict.fromkeys(("created_at", "updated_at"), "2020-01-01T00:00:00Z"),
        }

    def _page(self, request, listed, size):
        number = int(request.query.get("page", 1))
        page = listed[(number - 1) * size : number * size]
        headers = {}
        if number * size < len(listed):
            address = f"http://{request.headers['host']}{request.path}"
            headers["Link"] = f'<{address}?per_page={size}&page={number + 1}>; rel="next"'
        # On the last page, nobody could tell an empty one from a list shorter than its count.
        glitch = request.fault == "empty" and headers
        return Response(200, [] if glitch else list(map(self._summary, page)), headers)


CONTRACT_CASES = {
    "github": (
        {"dialect": GithubDialect, "gaps": 0.3, "first_id": 2**60, "page_size": 4, "faults": 0.03},
        ["directed"],
    )
}
