"""Non-backtracking walks, which in the long run cross every link equally often."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ....adapters.contract import Account, Direction, Draw, Side
from .explored_graph import ExploredGraph, Nodes

WALKERS = 8  # one bit each in the explored
REVISITS = 10  # moves for each distinct account, from which walking teaches little

_BURN_IN_SHARE = 0.1
_LEAST_BURN_IN = 8  # moves, but never more than a third of a walk
_GETAWAY = 16  # nodes that a walker may reach through the first pages of a seed that is too long
_MOVES_PER_LOOKUP = 3  # so that a quarter of the requests are look-ups, where they come in batches

Limits = Mapping[str, int]  # by direction: the longest list that a walker may enter


class Position(NamedTuple):
    node: int
    # The link by which the walker came, as an entry of one of the node's lists.
    way: Direction | None = None
    origin: int | None = None


@dataclass
class Move:
    """Each of `entries` and `probes` is as likely as `target` to be the end of a random link."""

    source: int
    target: int
    entries: Nodes  # the list that was chosen from, or just the target if it was not read whole
    probes: Nodes  # the entries whose degrees were learned
    obstacle: str | None = None  # why the walker had to turn back at the target


@dataclass
class Walker:
    bit: int
    place: Position | None = None
    moves: list[Move] = field(default_factory=list)
    visited: set[int] = field(default_factory=set)
    turns: int = 0

    def settled(self) -> list[Move]:
        """The moves after the burn-in."""
        count = len(self.moves)
        return self.moves[max(min(_LEAST_BURN_IN, count // 3), int(_BURN_IN_SHARE * count)) :]


class Walkers:
    def __init__(self, explored: ExploredGraph) -> None:
        self._explored = explored
        self._seeds = explored.number(
            Side.ACCOUNT, dict.fromkeys(explored.capabilities.seeds)
        ).tolist()
        self._starts = 0
        self.all = [Walker(1 << number) for number in range(WALKERS)]
        self.turns = 0
        self.rescues = 0
        self.met: set[int] = set()

    def probes(self, way: Direction) -> float:
        """How many entries of a list to learn the degrees of."""
        explored = self._explored
        side = explored.listed_side(way)
        looked_up = explored.capabilities.degrees.issuperset(explored.ways[side])
        if looked_up and explored.capabilities.lists[way].carries_degrees:
            return math.inf
        return max(1, explored.batch(side) // _MOVES_PER_LOOKUP)

    async def advance(self, turns: int, limits: Limits) -> None:
        """The walkers take turns in a fixed order, and ask for their pages together."""
        chances = self._explored.network.uniforms("walk", 2 * self.turns, 2 * turns).reshape(-1, 2)
        for start in range(0, turns, WALKERS):
            await self._step(chances[start : start + WALKERS].tolist(), limits)
            self._rescue()

    async def _step(self, chances: Sequence[Sequence[float]], limits: Limits) -> None:
        explored, first = self._explored, self.turns
        self.turns += len(chances)
        arrivals: list[tuple[Walker, Nodes]] = []
        leaving: dict[Direction, list[tuple[Walker, Position, float, int]]] = {}
        for turn, (for_way, for_entry) in enumerate(chances, first):
            walker = self.all[turn % WALKERS]
            walker.turns += 1
            if (place := walker.place) is None:
                walker.place = Position(self._seeds[self._starts % len(self._seeds)])
                self._starts += 1
                arrivals.append((walker, np.array([walker.place.node])))
            elif obstacle := self._obstacle(walker, place, limits):
                self._turn_back(walker, place, obstacle)
            else:
                way = self._choose_way(place, for_way)
                leaving.setdefault(way, []).append((walker, place, for_entry, turn))
        for way, group in leaving.items():
            arrivals += await self._leave(way, group, limits)
        wanted = [node for _, probes in arrivals for node in probes.tolist()]
        await explored.measure(wanted, by_pages=not limits)
        for walker, probes in arrivals:
            explored.named[probes] |= walker.bit
            explored.measured[probes] |= walker.bit
            if walker.place:
                walker.visited.add(walker.place.node)
                self.met.add(walker.place.node)

    def _obstacle(self, walker: Walker, place: Position, limits: Limits) -> str | None:
        account, degrees = self._explored.accounts[place.node], self._explored.degrees(place.node)
        if account is None:
            return "absent"
        if (
            account.hidden
            or place.node in self._explored.hidden
            or not any((degrees or {}).values())
        ):
            return "hidden"
        too_long = any(size > limits.get(way, size) for way, size in (degrees or {}).items())
        starting = len(walker.visited) < _GETAWAY and place.node in self._seeds
        return "long" if too_long and not starting else None

    def _turn_back(self, walker: Walker, place: Position, obstacle: str) -> None:
        """As from a dead end, so that every other link is still crossed equally often."""
        walker.place = None
        if walker.moves and (last := walker.moves[-1]).target == place.node and place.way:
            last.obstacle = obstacle
            walker.place = Position(last.source, self._reverse(place.way), place.node)

    def _reverse(self, way: Direction) -> Direction:
        return self._explored.capabilities.reverse(way)

    def _is_long(self, node: int, way: Direction) -> bool:
        degree = (self._explored.degrees(node) or {})[way]
        return degree > self._explored.capabilities.lists[way].page_size

    def _choose_way(self, place: Position, chance: float) -> Direction:
        links = Counter(self._explored.degrees(place.node))
        if place.way and links[place.way] and links.total() > 1:
            links[place.way] -= 1
        (first, count), *others = links.items()
        return first if chance * links.total() < count else others[0][0]

    async def _leave(
        self, way: Direction, group: Sequence[tuple[Walker, Position, float, int]], limits: Limits
    ) -> list[tuple[Walker, Nodes]]:
        explored, arrivals = self._explored, []
        paging = explored.capabilities.lists[way]
        sought = {
            turn: explored.accounts[place.node] or Account(explored.ids[place.node])
            for _, place, _, turn in group
            if paging.seekable and self._is_long(place.node, way)
        }
        draws = [(owner, Draw("walk", turn)) for turn, owner in sought.items()]
        drawn = await explored.network.random_neighbors(draws, way) if draws else []
        found = dict(zip(sought, drawn, strict=True))
        # Twice the pages that the limit needs, as services often send short ones.
        pages = 2 * math.ceil(limits.get(way, 1) / paging.page_size)
        await explored.read([place.node for _, place, _, t in group if t not in sought], way, pages)
        for walker, place, chance, turn in group:
            if turn in found:
                chosen = found[turn].id
                entries = explored.number(
                    explored.listed_side(way), [] if chosen is None else [chosen]
                )
            else:
                entries = explored.lists[place.node, way].nodes
            for side_way in explored.ways[explored.sides[place.node]]:
                if listing := explored.lists.get((place.node, side_way)):
                    explored.named[listing.nodes] |= walker.bit
            if len(entries):
                arrivals.append((walker, self._cross(walker, place, way, entries, chance)))
            else:
                explored.hidden.add(place.node)
                self._turn_back(walker, place, "hidden")
        return arrivals

    def _cross(
        self, walker: Walker, place: Position, way: Direction, entries: Nodes, chance: float
    ) -> Nodes:
        onward = np.flatnonzero(entries != place.origin) if way is place.way else ()
        index = onward[int(chance * len(onward))] if len(onward) else int(chance * len(entries))
        probes = entries
        if (count := self.probes(way)) < len(entries):
            probes = entries[
                (index + np.arange(int(count)) * len(entries) // int(count)) % len(entries)
            ]
        target = int(entries[index])
        walker.moves.append(Move(place.node, target, entries, probes))
        walker.place = Position(target, self._reverse(way), place.node)
        return probes

    def _rescue(self) -> None:
        """A walker that circles in a pocket, as around an isolated seed, starts again elsewhere."""
        freest = max(self.all, key=lambda walker: len(walker.visited))
        for walker in self.all:
            reach = len(walker.visited)
            if walker.turns > REVISITS * (reach + 1) and len(freest.visited) > 2 * reach:
                walker.place, walker.moves, walker.turns = freest.place, [], 0
                walker.visited = set()
                self.rescues += 1
