"""What a source lacks, in the words of a refusal: the end of "it needs ..."."""

from ..adapters.contract import Capabilities, Direction, Kind, Side

EXACT_DEGREES = "exact degrees, which method.hidden_degrees rules out"


def needs_uniform(capabilities: Capabilities, side: Side) -> str | None:
    if side in capabilities.frames:
        return None
    if side is Side.GROUP:
        return "uniform groups, from source.group_sample"
    return (
        "uniform accounts (drawn at random), as from an id_range or an ids_file under source.sample"
    )


def needs_lists(capabilities: Capabilities, direction: Direction) -> str | None:
    return None if direction in capabilities.lists else _lists(capabilities, direction)


def needs_neighbors(capabilities: Capabilities, direction: Direction) -> str | None:
    if capabilities.draws_neighbors(direction):
        return None
    return f"{_lists(capabilities, direction)}, or random entries of them"


def needs_degrees(capabilities: Capabilities, direction: Direction) -> str | None:
    if capabilities.tells_degree(direction):
        return None
    undirected = capabilities.kind is Kind.UNDIRECTED
    return f"a query that tells {'degrees' if undirected else f'{direction}-degrees'}"


def needs_random_edges(capabilities: Capabilities) -> str | None:
    if capabilities.random_edges:
        return None
    need = needs_uniform(capabilities, Side.ACCOUNT) or needs_neighbors(capabilities, Direction.OUT)
    if Direction.OUT not in capabilities.lists:
        need = need or needs_degrees(capabilities, Direction.OUT)
    return need and f"a random-edge query, or else to simulate one, {need}"


def _lists(capabilities: Capabilities, direction: Direction) -> str:
    if capabilities.kind is Kind.UNDIRECTED:
        return "lists of neighbours"
    if capabilities.kind is Kind.BIPARTITE:
        return "lists of groups' members" if direction is Direction.IN else "lists of users' groups"
    return "lists of followers" if direction is Direction.IN else "lists of whom accounts follow"
