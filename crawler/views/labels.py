"""What a result's accounts and degrees are called, alike in the plot and on the page."""

from typing import NamedTuple

from .document import ResultDocument


class Nouns(NamedTuple):
    nodes: str  # whose degrees were measured
    degree: str  # as a paper says it
    unit: str | None  # what a degree counts, where that is known


def labels_of(result: ResultDocument) -> Nouns:
    if result.kind == "undirected":
        return Nouns("accounts", "degree", None)
    if result.kind == "bipartite":
        if result.degree == "in":
            return Nouns("groups", "size", "members")
        return Nouns("users", "degree", "groups joined")
    unit = "followers" if result.degree == "in" else "accounts followed"
    return Nouns("accounts", f"{result.degree}-degree", unit)


def has_intervals(result: ResultDocument) -> bool:
    return any(point.low != point.high for point in result.ccdh)
