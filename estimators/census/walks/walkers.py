"""Non-backtracking walks, which in the long run cross every link equally often.

The walkers start at the seeds, taken in turn. Every entry of the list that a move chose from is as
likely as its target to be the end of a random link, so all are used. A move's probes are the
entries whose degrees are learned: all of them where pages carry degrees, a third of a batch where
look-ups come in batches, and else only the target.

A walker turns back from a list that is hidden, gone or too long for the budget. One that circles in
a pocket is moved to the walker that has reached most nodes, and loses its sample.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple, Protocol, cast

import numpy as np

from ....adapters.contract import Account, Direction, Draw, Selection, Side, Unit
from ...base import Plan
from .explored_graph import ExploredGraph, Nodes

WALKERS = 8  # one bit each in the explored

_BURN_IN_SHARE = 0.1
_LEAST_BURN_IN = 8  # moves, but never more than a third of a walk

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


class Steering(Protocol):
    """A walk's choices. `luck` is a uniform number."""

    def way(self, walker: Walker, limits: Limits, luck: float) -> Direction | None:
        """By which of its lists the walker leaves. None if it must turn back."""
        ...

    def pages(self, way: Direction, limits: Limits) -> int:
        """How far a list is read that cannot be entered in the middle."""
        ...

    def probes(self, walker: Walker, way: Direction, entries: Nodes, luck: float) -> Nodes:
        """The entries whose degrees are learned. The walker moves to the first."""
        ...

    def stuck(self, walkers: Sequence[Walker]) -> list[int]:
        """The numbers of those that start again where the freest one is."""
        ...


class Walkers:
    def __init__(self, explored: ExploredGraph, steering: Steering) -> None:
        self._explored, self._steering = explored, steering
        self._seeds = explored.seeds()
        self._starts = 0
        self.all = [Walker(1 << number) for number in range(WALKERS)]
        self.turns = self.rescues = self.swept = 0
        self.met: set[int] = set()

    async def play(self, plan: Plan) -> None:
        """The walkers take turns in a fixed order, and ask for their pages together."""
        if "sweep" in plan:
            return await self._sweep(plan["sweep"])
        turns = plan["moves"]
        luck = self._explored.network.uniforms("walk", 2 * self.turns, 2 * turns).reshape(-1, 2)
        for start in range(0, turns, WALKERS):
            await self._step(dict(enumerate(luck[start:][:WALKERS].tolist(), self.turns)), plan)
            self._rescue()
        return None

    async def _sweep(self, count: int) -> None:
        explored, nodes = self._explored, []
        due = explored.unfinished()[:count]
        for side in explored.ways:
            ids = [explored.ids[node] for node in due if explored.sides[node] is side]
            chosen = explored.network.select(
                f"sweep/{side}", partial(Selection, Unit.LIST, side, ids)
            )
            nodes += explored.number(side, chosen.ids).tolist()
        await explored.sweep(nodes)
        self.swept += len(nodes)

    async def _step(self, luck: Mapping[int, Sequence[float]], plan: Plan) -> None:
        """`luck` holds two uniform numbers for each turn."""
        explored, limits = self._explored, plan["limits"]
        self.turns += len(luck)
        ways = cache(lambda turn: self._steering.way(self._walker(turn), limits, luck[turn][0]))

        def choose(way: Direction) -> Selection:
            turns = [turn for turn in luck if self._walker(turn).place and ways(turn) is way]
            owners = [explored.ids[self._place(turn).node] for turn in turns]
            design = {"turns": turns, "pages": self._steering.pages(way, limits)}
            side = explored.capabilities.owner_side(way)
            return Selection(Unit.LIST, side, owners, design=design)

        leaving = {
            way: explored.network.select(f"{self.turns}/{way}", partial(choose, way)).design
            for way in explored.directions
        }
        arrivals: list[tuple[Walker, Nodes]] = []
        for turn in luck:
            walker = self._walker(turn)
            walker.turns += 1
            if (place := walker.place) is None:
                walker.place = Position(self._seeds[self._starts % len(self._seeds)])
                self._starts += 1
                arrivals.append((walker, np.array([walker.place.node])))
            elif not any(turn in design["turns"] for design in leaving.values()):
                self._turn_back(walker, place, explored.obstacle(place.node) or "long")
        for way, design in sorted(leaving.items(), key=lambda each: each[1]["turns"]):
            if design["turns"]:
                lists = await self._leave(way, design["turns"], design["pages"])
                arrivals += self._arrive(way, lists, luck)
        wanted = [node for _, probes in arrivals for node in probes.tolist()]
        await explored.measure(wanted, by_pages=not limits)
        for walker, probes in arrivals:
            explored.named[probes] |= walker.bit
            explored.measured[probes] |= walker.bit
            if walker.place:
                walker.visited.add(walker.place.node)
                self.met.add(walker.place.node)

    def _walker(self, turn: int) -> Walker:
        return self.all[turn % WALKERS]

    def _place(self, turn: int) -> Position:
        return cast(Position, self._walker(turn).place)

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

    async def _leave(self, way: Direction, turns: Sequence[int], pages: int) -> dict[int, Nodes]:
        """By turn, the entries to choose from. A walker that finds none turns back."""
        explored, lists = self._explored, {}
        nodes = {turn: self._place(turn).node for turn in turns}
        sought = {
            turn: explored.accounts[node] or Account(explored.ids[node])
            for turn, node in nodes.items()
            if explored.capabilities.lists[way].seekable and self._is_long(node, way)
        }
        draws = [(owner, Draw("walk", turn)) for turn, owner in sought.items()]
        drawn = await explored.network.random_neighbors(draws, way) if draws else []
        found = dict(zip(sought, drawn, strict=True))
        await explored.read(
            [node for turn, node in nodes.items() if turn not in sought], way, pages
        )
        for turn, node in nodes.items():
            if turn in found:
                chosen = found[turn].id
                entries = explored.number(
                    explored.listed_side(way), [] if chosen is None else [chosen]
                )
            else:
                entries = explored.lists[node, way].nodes
            for side_way in explored.ways[explored.sides[node]]:
                if listing := explored.lists.get((node, side_way)):
                    explored.named[listing.nodes] |= self._walker(turn).bit
            if len(entries):
                lists[turn] = entries
            else:
                explored.hidden.add(node)
                self._turn_back(self._walker(turn), self._place(turn), "hidden")
        return lists

    def _arrive(
        self, way: Direction, lists: Mapping[int, Nodes], luck: Mapping[int, Sequence[float]]
    ) -> list[tuple[Walker, Nodes]]:
        explored, side = self._explored, self._explored.listed_side(way)

        def choose() -> Selection:
            ids, counts = [], []
            for turn, entries in lists.items():
                probes = self._steering.probes(self._walker(turn), way, entries, luck[turn][1])
                counts.append(len(probes))
                # Where a whole list is probed, its page already names the others.
                ids += probes[: 1 if len(probes) == len(entries) else None].tolist()
            named = [explored.ids[node] for node in ids]
            return Selection(Unit.ACCOUNT, side, named, design={"probes": counts})

        selection = explored.network.select(f"{self.turns}/{way}/probes", choose)
        chosen, arrivals = explored.number(side, selection.ids), []
        for (turn, entries), count in zip(lists.items(), selection.design["probes"], strict=True):
            walker, source, target = self._walker(turn), self._place(turn).node, int(chosen[0])
            whole = count == len(entries)
            probes, chosen = (entries, chosen[1:]) if whole else (chosen[:count], chosen[count:])
            walker.moves.append(Move(source, target, entries, probes))
            walker.place = Position(target, self._reverse(way), source)
            arrivals.append((walker, probes))
        return arrivals

    def _rescue(self) -> None:
        def choose() -> Selection:
            return Selection(
                Unit.ACCOUNT, Side.ACCOUNT, (), design={"stuck": self._steering.stuck(self.all)}
            )

        freest = max(self.all, key=lambda walker: len(walker.visited))
        for number in self._explored.network.select(f"{self.turns}/rescues", choose).design[
            "stuck"
        ]:
            self.all[number] = Walker(1 << number, freest.place)
            self.rescues += 1
