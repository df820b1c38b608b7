"""Uniform accounts, accounts at the ends of random edges, and the probes of their degrees.

The end of a random edge is an account drawn in proportion to its degree. Without a query for random
edges, each uniform account gives a quarter of its list as ends, in expectation. That is not done if
over 2% of the neighbours lie outside the frame.

An account drawn uniformly g times and hit by h edges is probed until 3 (g + sqrt(h)) of its random
neighbours have repeated an earlier one. One of degree d that was found once takes about sqrt(6 d)
requests.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import islice

import numpy as np

from ....adapters.contract import Direction, Kind, Network, Selection, Side, Status, Unit
from ...base import Plan
from .likelihood import Sightings
from .probes import REPEATS, Goal, Probe, Prober

_END_RATE = 0.25  # the chance that an entry of a uniform owner's list is taken as an edge end
_STRAY = 0.02  # the share of neighbours outside the frame from which its lists explain too little


class CollisionSample:
    """A unit is what was drawn independently: a uniform account with its ends, or an edge."""

    def __init__(self, network: Network, measured: Direction, *, hidden: bool) -> None:
        capabilities = network.capabilities
        self._network = network
        naming = capabilities.reverse(measured)
        self.side, self.owner_side = map(capabilities.owner_side, (measured, naming))
        self.prober = Prober(network, measured, hidden=hidden)
        self.owner_prober = (
            self.prober if naming is measured else Prober(network, naming, hidden=hidden)
        )
        self.uniform: Counter[str] = Counter()  # times drawn
        self.hits: Counter[str] = Counter()  # times at the end of an edge
        self.edges = 0
        self.owners: dict[str, int] = {}  # uniform accounts whose lists give ends, and their units
        self._ends_taken: Counter[str] = Counter()
        self._unit_of: dict[str, int] = {}  # the unit that first found each account
        self._units = 0
        self._checked: Counter[str] = Counter()  # neighbours of uniform accounts, by account
        self._strays = 0  # those of them outside the frame
        self.spent = defaultdict[str, float](float)  # requests, by step

    async def play(self, plan: Plan) -> None:
        await self._add_accounts(plan["accounts"], plan["owners"])
        await self._add_edges(plan["edges"])
        allowed = plan["steps"]
        await self._step("uniform", self.prober, self.uniform_goals, allowed)
        await self._step("owners", self.owner_prober, self.owner_goals, allowed)
        await self._step("ends", self.owner_prober, self._end_goals, allowed)
        self._take_ends()
        await self._step("named", self.prober, self.named_goals, allowed)
        await self._step("settle", self.prober, self.settling_goals, allowed)
        if self.owners:
            self._count_strays()

    def uniform_goals(self) -> list[Goal]:
        return self._unmet(self.prober, map(self._goal, self.uniform))

    def owner_goals(self) -> list[Goal]:
        prober = self.owner_prober
        return self._unmet(prober, (Goal(prober.probe(key), REPEATS) for key in self.owners))

    def named_goals(self) -> list[Goal]:
        """In a random order that favours those hit often, which are few and make the tail."""
        lots = self._network.uniforms("census/named", 0, len(self.hits))
        keys, hits = list(self.hits), np.array(list(self.hits.values()))
        order = np.argsort(lots / hits, kind="stable")
        return self._unmet(self.prober, (self._goal(keys[at]) for at in order))

    def settling_goals(self) -> list[Goal]:
        probes = sorted(map(self.prober.probe, self._unit_of), key=lambda probe: probe.repeats)
        return self._unmet(self.prober, (Goal(p, 2 * p.repeats + REPEATS) for p in probes))

    def lists_explain_degrees(self) -> bool:
        """Whether owners drawn from the frame can stand for all who list its accounts."""
        return self._strays <= _STRAY * self._checked.total()

    def ends_owed(self) -> int:
        """Those that long lists should have given, and have not yet."""
        return sum(goal.distinct - len(goal.probe.neighbors) for goal in self._end_goals())

    def sightings(self, *, with_ends: bool) -> tuple[list[Probe], Sightings]:
        found = [self.prober.probe(key) for key in (self._unit_of if with_ends else self.uniform)]
        probes = [probe for probe in found if probe.status is not Status.ABSENT]
        rows = [
            (
                self._unit_of[probe.account.id],
                self.uniform[probe.account.id],
                self.hits[probe.account.id] if with_ends else 0,
                *((probe.draws, len(probe.neighbors)) if probe.degree is None else (0, 0)),
                max(probe.listed, len(probe.neighbors)) if probe.degree is None else probe.degree,
                probe.degree is not None,
            )
            for probe in probes
        ]
        columns = np.array(rows, np.int64).reshape(-1, 7).T
        # Lists can name dead accounts, so one that was never asked is live as often as the others.
        named = [probe for probe in found if probe.account.id not in self.uniform]
        dead = sum(probe.status is Status.ABSENT for probe in named)
        share = 1 - dead / max(sum(map(_was_asked, named)), 1)
        live = [1 if _was_asked(p) or p.account.id in self.uniform else share for p in probes]
        return probes, Sightings._make([*columns, np.array(live, np.float64)])

    def _goal(self, key: str) -> Goal:
        """An account that comes up often stands for few others, so its own degree matters more."""
        times = self.uniform[key] + math.sqrt(self.hits[key])
        return Goal(self.prober.probe(key), round(REPEATS * times))

    def _end_goals(self) -> list[Goal]:
        return self._unmet(self.owner_prober, self._ends_due())

    def _ends_due(self) -> list[Goal]:
        """In proportion to each owner's degree, rounded at random: all edges have one chance."""
        lots = self._network.uniforms("census/ends", 0, len(self.owners))
        probes = map(self.owner_prober.probe, self.owners)
        return [
            Goal(probe, 0, int(_END_RATE * (probe.unbiased_degree() or 0) + lot))
            for probe, lot in zip(probes, lots.tolist(), strict=True)
        ]

    @staticmethod
    def _unmet(prober: Prober, goals: Iterable[Goal]) -> list[Goal]:
        return [goal for goal in goals if not prober.is_met(goal)]

    async def _step(
        self, step: str, prober: Prober, goals: Callable[[], list[Goal]], allowed: Plan
    ) -> None:
        if not (requests := allowed.get(step)):
            return

        def choose() -> Selection:
            chosen = goals()[: math.ceil(requests / min(prober.least_cost, 1))]
            design = {"goals": [[goal.repeats, goal.distinct] for goal in chosen]}
            side = self._network.capabilities.owner_side(prober.direction)
            ids = [goal.probe.account.id for goal in chosen]
            return Selection(Unit.ACCOUNT, side, ids, design=design)

        chosen = self._network.select(f"probes/{step}", choose)
        pairs = zip(chosen.ids, chosen.design["goals"], strict=True)
        stored = [Goal(prober.probe(key), *goal) for key, goal in pairs]
        self.spent[step] += await prober.pursue(stored, requests)

    async def _add_accounts(self, count: int, owners: int) -> None:
        """Where both are of one side, the owners are the first of the uniform accounts."""
        drawn = await self._draw(self.side, "census/uniform", count)
        for key, unit in drawn:
            self.uniform[key] += 1
            self._unit_of.setdefault(key, unit)
            self.prober.probe(key)
        if self.owner_side is not self.side:
            drawn = await self._draw(self.owner_side, "census/owners", owners)
        for key, unit in drawn[:owners]:
            self.owners.setdefault(key, unit)
            self.owner_prober.probe(key)

    async def _draw(self, side: Side, purpose: str, count: int) -> list[tuple[str, int]]:
        drawn = await self._network.random_vertices(side, purpose, count) if count else []
        self._units += count
        return [(account.id, unit) for unit, account in enumerate(drawn, self._units - count)]

    async def _add_edges(self, count: int) -> None:
        edges = await self._network.random_edges("census", count) if count else []
        if self._network.capabilities.kind is Kind.UNDIRECTED:
            places = (0, 1)
        else:
            places = (1,) if self.prober.direction is Direction.IN else (0,)
        self._hit(
            [(edge[at], unit) for unit, edge in enumerate(edges, self._units) for at in places]
        )
        self._units += count
        self.edges += count

    def _take_ends(self) -> None:
        ends = []
        for probe, _, due in self._ends_due():
            owner = probe.account.id
            fresh = list(islice(probe.neighbors, self._ends_taken[owner], due))
            self._ends_taken[owner] += len(fresh)
            ends += [(key, self.owners[owner]) for key in fresh]
        self._hit(ends)

    def _hit(self, ends: Sequence[tuple[str, int]]) -> None:
        outside = self._network.outsiders(self.side, [key for key, _ in ends])
        for key, unit in ends:
            if key not in outside:
                self.hits[key] += 1
                self._unit_of.setdefault(key, unit)
                self.prober.probe(key)

    def _count_strays(self) -> None:
        """Among those who list the uniform accounts, or failing that, whom the owners list."""
        prober, keys, side = self.prober, self.uniform, self.owner_side
        if not prober.by_collisions:
            prober, keys, side = self.owner_prober, self.owners, self.side
        fresh: list[str] = []
        for key in keys:
            neighbors = prober.probe(key).neighbors
            fresh += islice(neighbors, self._checked[key], None)
            self._checked[key] = len(neighbors)
        outside = self._network.outsiders(side, fresh)
        self._strays += sum(key in outside for key in fresh)


def _was_asked(probe: Probe) -> bool:
    answered = probe.draws or probe.pages or probe.degree is not None
    return bool(answered) or probe.status is not Status.OK
