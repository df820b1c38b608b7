"""What a result's accounts and degrees are called, alike in the plot and on the page."""

from typing import NamedTuple

from ..result import Result


class Labels(NamedTuple):
    nodes: str  # whose degrees were measured
    degree: str  # as a paper says it
    unit: str | None  # what a degree counts, where that is known


def labels_of(result: Result) -> Labels:
    if result.kind == "undirected":
        return Labels("accounts", "degree", None)
    if result.kind == "bipartite":
        if result.degree == "in":
            return Labels("groups", "size", "members")
        return Labels("users", "degree", "groups joined")
    unit = "followers" if result.degree == "in" else "accounts followed"
    return Labels("accounts", f"{result.degree}-degree", unit)


def has_intervals(result: Result) -> bool:
    return any(point.low != point.high for point in result.ccdh)
