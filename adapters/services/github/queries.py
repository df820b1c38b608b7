"""The text of each GraphQL query.

A query costs a point for each 100 connections that it could fetch, counted as if every `first`
were filled. So each list asks for no more entries than are wanted of it.
"""

import json
from collections.abc import Sequence
from typing import NamedTuple

from ...contract import Direction

IDS_PER_FIELD = 100
CONNECTIONS = {Direction.OUT: "following", Direction.IN: "followers"}

# A count of repositories would be a third connection, and raise the points by half.
_PROFILE = (
    "fragment profile on User "
    "{ id databaseId login createdAt followers { totalCount } following { totalCount } }"
)


class ListField(NamedTuple):
    node_id: str
    direction: Direction
    first: int
    after: str | None


def alias(number: int) -> str:
    return f"f{number}"


def accounts_query(node_ids: Sequence[str]) -> str:
    groups = (node_ids[at : at + IDS_PER_FIELD] for at in range(0, len(node_ids), IDS_PER_FIELD))
    return _query([f"nodes(ids: {json.dumps(ids)}) {{ __typename ...profile }}" for ids in groups])


def lists_query(lists: Sequence[ListField]) -> str:
    def field(node_id: str, direction: Direction, first: int, after: str | None) -> str:
        connection = f"{CONNECTIONS[direction]}(first: {first}, after: {json.dumps(after)})"
        page = "{ pageInfo { hasNextPage endCursor } nodes { ...profile } }"
        user = f"... on User {{ list: {connection} {page} }}"
        return f"node(id: {json.dumps(node_id)}) {{ __typename {user} }}"

    return _query([field(*each) for each in lists])


def _query(fields: Sequence[str]) -> str:
    named = " ".join(f"{alias(number)}: {field}" for number, field in enumerate(fields))
    return f"{{ rateLimit {{ cost remaining }} {named} }} {_PROFILE}"
