"""GitHub's REST API for users, and as much of its GraphQL API as concerns them."""

import json
from dataclasses import dataclass, field
from hashlib import sha256

import graphql

from support.dialect_mastodon import UNLIMITED
from support.server_graph import ServedGraph
from support.server_service import Dialect, Response

_LISTS = {"following": ("neighbors", "out"), "followers": ("followers", "in")}
_LINKS = ("avatar", "events", "followers", "following", "gists", "html", "organizations")
_LINKS += ("received_events", "repos", "starred", "subscriptions")
_NOT_FOUND = {"message": "Not Found", "status": "404"}
_SCHEMA = graphql.build_schema("""
    interface Node { id: ID! }
    type Organization implements Node { id: ID! }
    type User implements Node {
        id: ID!, databaseId: Int64, login: String!, createdAt: String!
        followers(first: Int, after: String): Users!, following(first: Int, after: String): Users!
    }
    scalar Int64
    type Users { totalCount: Int!, nodes: [User], pageInfo: PageInfo! }
    type PageInfo { hasNextPage: Boolean!, endCursor: String }
    type RateLimit { cost: Int!, remaining: Int! }
    type Query { node(id: ID!): Node, nodes(ids: [ID!]!): [Node]!, rateLimit: RateLimit }
""")


@dataclass
class GithubDialect(Dialect):
    graph: ServedGraph
    page_size: int = 100  # of lists; `source` tells the profile if it is not 100
    logins: dict = field(default_factory=dict)  # accounts that have been renamed
    most_nodes: int = 1000  # that one query may fetch
    points: int = 5000  # that remain; a query costs one here
    broken: frozenset = frozenset()  # accounts for which GraphQL fails

    def __post_init__(self):
        lowest, highest = self.graph.id_range()
        unused = (str(n) for n in range(lowest, highest) if str(n) not in self.graph.lists["out"])
        self.organizations = set(list(unused)[::2])  # they share the users' IDs
        self._ids = sorted([*self.graph.accounts, *self.organizations], key=int)
        self._nodes = {_node_id(each): each for each in self._ids}

    def endpoint(self, request):
        match request.segments:
            case ["user", _]:
                return "accounts"
            case ["users"]:
                return "ids_after"
            case ["graphql"]:
                return "graphql"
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
            case ["graphql"] if request.token:
                return Response(200, self._graphql(json.loads(request.body)["query"]))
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

    def _graphql(self, query):
        fetched, errors = [], []

        def user(account_id):
            def connection(direction):
                def read(_, first=0, after=None):
                    assert first <= 100
                    listed, start = self._listed(account_id, direction), int(after or 0)
                    stop = start + min(first, self.page_size)
                    info = {"hasNextPage": stop < len(listed), "endCursor": str(stop)}
                    nodes = list(map(user, listed[start:stop]))
                    return {"totalCount": len(listed), "nodes": nodes, "pageInfo": info}

                return read

            fetched.append(account_id)
            summary = self._summary(account_id)
            return {
                "__typename": summary["type"],
                "id": summary["node_id"],
                "databaseId": summary["id"],
                "login": summary["login"],
                "createdAt": "2020-01-01T00:00:00Z",
                **{name: connection(direction) for name, (_, direction) in _LISTS.items()},
            }

        def find(node_id, *path):
            account_id = self._nodes.get(node_id)
            if account_id and account_id not in self.broken:
                return user(account_id)
            errors.append({"type": "INTERNAL" if account_id else "NOT_FOUND", "path": path})
            return None

        def find_all(info, ids):
            assert len(ids) <= 100
            return [find(each, info.path.key, place) for place, each in enumerate(ids)]

        self.points -= 1
        root = {
            "node": lambda info, **given: find(given["id"], info.path.key),
            "nodes": find_all,
            "rateLimit": {"cost": 1, "remaining": self.points},
        }
        done = graphql.graphql_sync(_SCHEMA, query, root)
        if done.errors:
            return {"errors": [{"message": error.message} for error in done.errors]}
        if len(fetched) > self.most_nodes:
            return {"data": None, "errors": [{"type": "RESOURCE_LIMITS_EXCEEDED"}]}
        return {"data": done.data, **({"errors": errors} if errors else {})}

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
            "node_id": _node_id(account_id),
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


def _node_id(account_id):
    """Opaque, as the real ones are."""
    return "U_" + sha256(account_id.encode()).hexdigest()[:12]


CONTRACT_CASES = {
    "github": (
        {"dialect": GithubDialect, "gaps": 0.3, "first_id": 2**60, "page_size": 4, "faults": 0.03},
        ["directed"],
    )
}
