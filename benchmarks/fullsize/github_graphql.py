"""GitHub's GraphQL API over a `Server`, checked against GitHub's own schema."""

import gzip
import re
from collections.abc import Callable
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

import graphql
from common import data_path

from .graphql_execution import execute, fragments_of

if TYPE_CHECKING:
    from .server import Server

Json = dict[str, Any]

# For one query. The real service stops after 10 s, at a size that it does not publish.
MOST_NODES = 1000
CONNECTIONS = ("followers", "following", "repositories")


@cache
def _schema() -> graphql.GraphQLSchema:
    text = gzip.decompress(data_path("specs/github.graphql.gz").read_bytes()).decode()
    schema = graphql.build_schema(text, assume_valid=True)
    schema._validation_errors = []
    return schema


@lru_cache(64)
def _parsed(text: str) -> tuple[graphql.DocumentNode, list[graphql.GraphQLError]]:
    document = graphql.parse(text)
    return document, graphql.validate(_schema(), document)


def _fetches(selections: Any, times: int, fragments: Json, variables: Json) -> int:
    """GitHub charges for each connection, once for every parent that the query's limits allow."""
    total = 0
    for field in selections.selections if selections else ():
        if isinstance(field, graphql.FieldNode):
            given = {
                each.name.value: graphql.value_from_ast_untyped(each.value, variables)
                for each in field.arguments or ()
            }
            total += times * (field.name.value in CONNECTIONS)
            total += _fetches(
                field.selection_set,
                times * (given.get("first") or len(given.get("ids") or [0])),
                fragments,
                variables,
            )
        else:
            inner = (
                fragments[field.name.value]
                if isinstance(field, graphql.FragmentSpreadNode)
                else field
            )
            total += _fetches(inner.selection_set, times, fragments, variables)
    return total


def _points(document: graphql.DocumentNode, variables: Json) -> int:
    """A hundred fetches to a point. A bare `totalCount` is one here; GitHub does not say."""
    fragments = fragments_of(document)
    return max(
        1,
        round(
            _fetches(graphql.get_operation_ast(document).selection_set, 1, fragments, variables)
            / 100
        ),
    )


def answer(server: "Server", request: Json) -> Json:
    nodes, errors = 0, []

    def user(account: int) -> Json:
        nonlocal nodes
        nodes += 1
        number, counts = (
            server.name(account),
            server.counts(account, "followers", "following", "posts", "created"),
        )

        def connection(side: str) -> Callable[..., Json]:
            def read(first: int = 0, after: str | None = None) -> Json:
                start = int(after or 0)
                page, more = (
                    server.page(account, side == "following", start, min(first, 100))
                    if first
                    else ([], False)
                )
                users = [*map(user, page)]
                return {
                    "totalCount": counts[side],
                    "nodes": users,
                    "edges": [{"node": each} for each in users],
                    "pageInfo": {"hasNextPage": more, "endCursor": str(start + first)},
                }

            return read

        return {
            "__typename": "User",
            "id": f"U_{int(number) * 7919:x}",
            "databaseId": int(number),
            "login": f"u{number}",
            "createdAt": counts["created"],
            "repositories": lambda **_: {"totalCount": counts["posts"]},
            "followers": connection("followers"),
            "following": connection("following"),
        }

    def find(text: str) -> Json | None:
        is_node = re.fullmatch("U_[0-9a-f]+", text) and int(text[2:], 16) % 7919 == 0
        if (
            account := server.account(str(int(text[2:], 16) // 7919) if is_node else text)
        ) is not None:
            return user(account)
        errors.append(
            {
                "type": "NOT_FOUND",
                "message": f"Could not resolve to a node with the global id of '{text}'",
            }
        )
        return None

    def find_all(ids: list[str]) -> list[Json | None]:
        if len(ids) > 100:
            raise graphql.GraphQLError(f"{len(ids)} node ids are more than the 100 allowed")
        return [*map(find, ids)]

    document, invalid = _parsed(request["query"])
    if invalid:
        return {"errors": [{"message": each.message} for each in invalid]}
    cost = _points(document, request.get("variables") or {})
    server.points += cost
    root = {
        "nodes": find_all,
        "node": lambda id: find(id),
        "user": lambda login: find(login),
        "rateLimit": lambda **_: {"cost": cost, "limit": 5000, "remaining": 5000 - cost},
    }
    try:
        data = execute(_schema(), document, root, request.get("variables") or {})
    except graphql.GraphQLError as error:
        data = None
        errors.append({"message": error.message})
    if nodes > MOST_NODES:
        return {
            "data": None,
            "errors": [
                {"type": "RESOURCE_LIMITS_EXCEEDED", "message": "Resource limits exceeded."}
            ],
        }
    return {"data": data, **({"errors": errors} if errors else {})}
