"""What a crawl of a mock ought to find."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....adapters.contract import Direction, Kind, Side
from ....adapters.files.graph import Graph
from ....adapters.files.labels import ABSENT, Labels
from ....adapters.mock import MockAdapter
from ....estimators.stats.curves import Curve
from ...engine.build_result import FROM_SEEDS


@dataclass(frozen=True)
class Truth:
    frame: str
    population: int
    curve: Curve  # of the frame
    labels: Labels
    degrees: NDArray[np.int64]  # of everybody, since hubs may lie outside the frame
    leaders: NDArray[np.int64]  # the degrees of the true top list


def truth_of(adapter: MockAdapter, measured: Direction, top: int) -> Truth:
    graph, capabilities = adapter.graph, adapter.capabilities
    side = graph.owner_side(measured)
    labels, degrees = graph.labels[side], graph.degrees(measured)
    inside = np.ones(len(labels), bool)
    if frame := capabilities.frames.get(side):
        description = frame.description
        if not frame.whole:
            outsiders = adapter.outsiders(side, labels.ids(np.arange(len(labels))))
            inside[labels.indexes(list(outsiders))] = False
    elif capabilities.seeds:
        description, inside = FROM_SEEDS, _reached(graph, capabilities.seeds, side)
    else:
        description = graph.describe(side)
    curve = Curve.of_degrees(degrees[inside])
    return Truth(
        description, int(inside.sum()), curve, labels, degrees, np.sort(degrees)[::-1][:top]
    )


def _reached(graph: Graph, seeds: tuple[str, ...], side: Side) -> NDArray[np.bool_]:
    """Along edges in either direction, as the mock lists both."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    accounts = graph.labels[Side.ACCOUNT]
    first_group = len(accounts) if graph.kind is Kind.BIPARTITE else 0
    size = sum(map(len, graph.labels.values()))
    ends = graph.sources, graph.targets + first_group
    links = coo_array((np.ones(graph.edges, bool), ends), shape=(size, size))
    _, components = connected_components(links, directed=False)
    starts = accounts.indexes(seeds)
    reached = np.isin(components, components[starts[starts != ABSENT]])
    return reached[first_group:] if side is Side.GROUP else reached[: len(accounts)]
