"""Learning accounts' degrees a few requests at a time, so that the work can stop anywhere.

The goals of each round are stored. How `Prober.pursue` works through them is not, so a change to
that stops stored crawls from resuming.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ....adapters.contract import Account, Direction, Draw, Neighbor, Network, Status
from ...costs import Prices

REPEATS = 3  # that a sampled account is given at first
_SETTLED = 12  # repeats for each distinct neighbour: the chance of one more is about e^-12
_AT_ONCE = 8  # accounts under way together; only so many are left half done when a round ends


@dataclass
class Probe:
    """What is known of one account's degree in one direction."""

    account: Account
    number: int  # by order of appearance, so that draws do not depend on how IDs are spelt
    status: Status = Status.OK
    degree: int | None = None  # where it is known exactly
    listed: int = 0  # entries read of a list that goes on
    pages: int = 0
    draws: int = 0
    neighbors: dict[str, None] = field(default_factory=dict)  # distinct, in the order drawn
    exposure: int = 0  # the distinct neighbours before each draw, summed until `REPEATS` repeats

    @property
    def repeats(self) -> int:
        return self.draws - len(self.neighbors)

    @property
    def settled(self) -> bool:
        """Whether further draws could only repeat."""
        distinct = len(self.neighbors)
        return self.status is not Status.OK or self.repeats >= _SETTLED * max(distinct, 1)

    def unbiased_degree(self) -> float | None:
        """Schnabel's estimate. A draw repeats with chance distinct / degree, so it is unbiased."""
        if self.degree is not None:
            return self.degree
        return self.exposure / REPEATS if self.repeats >= REPEATS else None

    def add(self, neighbor: Neighbor) -> None:
        if neighbor.id is not None:
            self.exposure += len(self.neighbors) if self.repeats < REPEATS else 0
            self.draws += 1
            self.neighbors[neighbor.id] = None
        elif self.draws:  # the list has gone since it last answered
            self.status = Status.HIDDEN
        elif neighbor.status is Status.OK:
            self.degree = 0
        else:
            self.status = neighbor.status


class Goal(NamedTuple):
    probe: Probe
    repeats: int
    distinct: int = 0  # random neighbours that are wanted for their own sake


class Prober:
    """Probes of one direction: by look-up if degrees are told, else by list, else by collisions."""

    def __init__(self, network: Network, direction: Direction, *, hidden: bool) -> None:
        capabilities = network.capabilities
        self._network, self.direction = network, direction
        self._told = not hidden and capabilities.tells_degree(direction)
        self.by_collisions = not self._told and direction not in capabilities.lists
        self._batch = Prices(capabilities).batch(direction) if self._told else 1
        self.probes: dict[str, Probe] = {}

    @property
    def least_cost(self) -> float:
        """The requests that a typical probe takes at the least."""
        return REPEATS + 1 if self.by_collisions else 1 / self._batch

    def probe(self, key: str) -> Probe:
        if key not in self.probes:
            self.probes[key] = Probe(Account(key), len(self.probes))
        return self.probes[key]

    def is_met(self, goal: Goal) -> bool:
        return not self._lacks_degree(goal) and not self._draws_lacking(goal)

    async def pursue(self, goals: Iterable[Goal], requests: float) -> float:
        """Works through the goals in order, for about this many requests. Gives those spent."""
        waiting, active, spent = deque(goals), list[Goal](), 0.0
        while spent < requests:
            active = [goal for goal in active if not self.is_met(goal)]
            while waiting and len(active) < _AT_ONCE * self._batch:
                if not self.is_met(goal := waiting.popleft()):
                    active.append(goal)
            if not active:
                break
            left = math.ceil(requests - spent)
            if unknown := [goal.probe for goal in active if self._lacks_degree(goal)]:
                spent += await (self._look_up if self._told else self._read)(unknown, left)
            else:
                spent += await self._draw(active, left)
        return spent

    def _lacks_degree(self, goal: Goal) -> bool:
        probe = goal.probe
        return not self.by_collisions and probe.degree is None and probe.status is Status.OK

    def _draws_lacking(self, goal: Goal) -> int:
        """As many as must come however they fall, so that none is bought in vain."""
        probe = goal.probe
        if probe.settled or probe.degree == 0:
            return 0
        repeats = goal.repeats - probe.repeats if self.by_collisions else 0
        lacking = max(repeats, goal.distinct - len(probe.neighbors), 0)
        return lacking if probe.draws else min(lacking, 1)  # the list may be empty or hidden

    async def _draw(self, goals: Sequence[Goal], left: int) -> float:
        each = math.ceil(left / len(goals))
        wave = [
            (goal.probe, Draw(f"census/probe/{goal.probe.number}", goal.probe.draws + ahead))
            for goal in goals
            for ahead in range(min(self._draws_lacking(goal), each))
        ][:left]
        asked = [(probe.account, draw) for probe, draw in wave]
        answers = await self._network.random_neighbors(asked, self.direction)
        for (probe, _), neighbor in zip(wave, answers, strict=True):
            probe.add(neighbor)
        capabilities = self._network.capabilities
        if self.direction in capabilities.random_neighbors:
            return len(wave)
        return len(wave) / capabilities.lists[self.direction].page_size

    async def _look_up(self, probes: Sequence[Probe], left: int) -> float:
        probes = probes[: left * self._batch]
        found = await self._network.degrees([probe.account.id for probe in probes], self.direction)
        for probe, account in zip(probes, found, strict=True):
            if account is None or not account.in_frame:
                probe.status = Status.ABSENT
            else:
                probe.account, probe.degree = account, account.degree(self.direction)
                probe.status = Status.HIDDEN if probe.degree is None else Status.OK
        return math.ceil(len(probes) / self._batch)

    async def _read(self, probes: Sequence[Probe], left: int) -> float:
        """The lists that have been read least go on, for twice as many pages."""
        done = min(probe.pages for probe in probes)
        more = min(max(done, 1), left)
        probes = [probe for probe in probes if probe.pages == done][: left // more]
        owners = [probe.account for probe in probes]
        lists = await self._network.lists(owners, self.direction, pages=done + more)
        for probe, listed in zip(probes, lists, strict=True):
            broke_off = listed.length is None and len(listed.ids) <= probe.listed
            probe.status = listed.status
            if broke_off and listed.status is Status.OK:
                probe.status = Status.FAILED
            probe.degree, probe.listed, probe.pages = listed.length, len(listed.ids), done + more
        return len(probes) * more
