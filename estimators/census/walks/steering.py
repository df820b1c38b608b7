"""Where each walker goes next: along any link but the one that it came by."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ....adapters.contract import Direction
from .explored_graph import ExploredGraph, Nodes
from .walkers import Limits, Walker

REVISITS = 10  # moves for each distinct account, from which walking teaches little

_GETAWAY = 16  # nodes that a walker may reach through the first pages of a seed that is too long
_MOVES_PER_LOOKUP = 3  # so that a quarter of the requests are look-ups, where they come in batches


class NonBacktracking:
    def __init__(self, explored: ExploredGraph) -> None:
        self._explored, self._seeds = explored, explored.seeds()

    def way(self, walker: Walker, limits: Limits, luck: float) -> Direction | None:
        place = walker.place
        if place is None or self._explored.obstacle(place.node):
            return None
        links = Counter(self._explored.degrees(place.node))
        starting = len(walker.visited) < _GETAWAY and place.node in self._seeds
        if any(size > limits.get(way, size) for way, size in links.items()) and not starting:
            return None
        if place.way and links[place.way] and links.total() > 1:
            links[place.way] -= 1
        (first, count), *others = links.items()
        return first if luck * links.total() < count else others[0][0]

    def pages(self, way: Direction, limits: Limits) -> int:
        # Twice the pages that the limit needs, as services often send short ones.
        return 2 * math.ceil(limits.get(way, 1) / self._explored.capabilities.lists[way].page_size)

    def probes(self, walker: Walker, way: Direction, entries: Nodes, luck: float) -> Nodes:
        place = walker.place
        onward = np.flatnonzero(entries != place.origin) if place and way is place.way else ()
        index = onward[int(luck * len(onward))] if len(onward) else int(luck * len(entries))
        count = int(min(self.probe_count(way), len(entries)))
        return entries[(index + np.arange(count) * len(entries) // count) % len(entries)]

    def probe_count(self, way: Direction) -> float:
        explored = self._explored
        side = explored.listed_side(way)
        looked_up = explored.capabilities.degrees.issuperset(explored.ways[side])
        if looked_up and explored.capabilities.lists[way].carries_degrees:
            return math.inf
        return max(1, explored.batch(side) // _MOVES_PER_LOOKUP)

    def stuck(self, walkers: Sequence[Walker]) -> list[int]:
        """Those that circle in a pocket, as around an isolated seed."""
        most = max(len(walker.visited) for walker in walkers)
        return [
            number
            for number, walker in enumerate(walkers)
            if walker.turns > REVISITS * (len(walker.visited) + 1)
            and most > 2 * len(walker.visited)
        ]
