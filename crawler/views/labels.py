"""What a result's accounts and degrees are called, alike in the terminal, the plot and the page."""

from typing import NamedTuple

from .document import Population, ResultDocument

_SIDES = {"in_degree": "in", "out_degree": "out"}


class Nouns(NamedTuple):
    nodes: str  # whose degrees were measured
    degree: str  # as a paper says it; or an attribute's name
    unit: str | None = None  # what a degree counts. An attribute has none.
    # As in "one follows 3 accounts", "many follow 3 accounts" and "half of all follows".
    has: str = "has"
    have: str = "have"
    thing: str = ""
    links: str = ""

    @property
    def heading(self) -> str:
        return self.unit.capitalize() if self.unit else self.degree


def labels_of(result: ResultDocument) -> Nouns:
    of = result.question and result.question.of
    side = _SIDES.get(of or "", result.degree)
    if of and of not in (*_SIDES, "degree"):
        return Nouns(_of_degree(result.kind, result.degree).nodes, of)
    return _of_degree(result.kind, side)


def _of_degree(kind: str, side: str) -> Nouns:
    if kind == "undirected":
        return Nouns("accounts", "degree", "links", thing="link", links="links")
    if kind == "bipartite" and side == "in":
        return Nouns("groups", "size", "members", thing="member", links="memberships")
    if kind == "bipartite":
        return Nouns("users", "degree", "groups joined", "is in", "are in", "group", "memberships")
    if side == "in":
        return Nouns("accounts", "in-degree", "followers", thing="follower", links="followers")
    return Nouns(
        "accounts", "out-degree", "accounts followed", "follows", "follow", "account", "follows"
    )


def measured_population(result: ResultDocument) -> Population:
    """Of the accounts or groups that the figures describe."""
    of_groups = labels_of(result).nodes == "groups"
    return result.group_population if of_groups and result.group_population else result.population


def has_intervals(result: ResultDocument) -> bool:
    return any(point.low != point.high for point in result.ccdh)


def is_counted(result: ResultDocument) -> bool:
    """Whether every account was seen, so that nothing is estimated."""
    met = [point.low == point.count == point.high for point in result.ccdh]
    doubted = any(each.low != each.high for each in result.summary.values())
    return result.method == "exact" or (bool(met) and all(met) and not doubted)


def group_label(value: str | float | bool | None) -> str:
    if value is None:
        return "(unknown)"
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if str(value).strip() else "(blank)"
