"""Hidden degrees, from how soon random neighbours repeat.

Algorithm 2 of Eden, Jain, Pinar, Ron and Seshadhri (WWW 2018), after Ron and Tsur.

If it takes s draws for k pairs of them to coincide, the degree is taken as s (s - 1) / 2k.
"""

import math
from collections import Counter
from collections.abc import Sequence

from ...adapters.contract import Account, Direction, Draw, Neighbor, Network, Status


class _Count:
    """The neighbours drawn for one account."""

    def __init__(self, account: Account, purpose: str, target: int) -> None:
        self.account = account
        self.status = Status.OK
        self._purpose = purpose
        self._target = target
        self._times: Counter[str] = Counter()
        self._drawn = self._collisions = self._commonest = 0
        self._ended = False

    def next_draws(self) -> list[Draw]:
        """As many as must come even if each one collides all it can, so none is bought in vain."""
        if self._ended:
            return []
        count = collisions = 0
        while self._collisions + collisions < self._target:
            collisions += self._commonest + count
            count += 1
        count = count if self._drawn else 1  # the list may be empty or hidden
        return [Draw(self._purpose, self._drawn + ahead) for ahead in range(count)]

    def add(self, neighbor: Neighbor) -> None:
        if neighbor.id is None:
            self._ended = True
            # A list that fails after it has answered tells nothing about its length.
            self.status = Status.HIDDEN if self._drawn else neighbor.status
            return
        self._drawn += 1
        self._collisions += self._times[neighbor.id]
        self._times[neighbor.id] += 1
        self._commonest = max(self._commonest, self._times[neighbor.id])

    def degree(self) -> int | None:
        if self.status is not Status.OK:
            return None
        # Rounded, or half the accounts of degree 2 would fall short of 2.
        return max(len(self._times), round(math.comb(self._drawn, 2) / self._target))


class CollisionDegrees:
    """Each degree is estimated once and then kept, as the paper's analysis requires."""

    def __init__(self, network: Network, collisions: int) -> None:
        self._network = network
        self._collisions = collisions
        self._known: dict[tuple[Direction, str], tuple[Status, int | None]] = {}

    async def degrees(self, ids: Sequence[str], *directions: Direction) -> list[Account | None]:
        found: list[Account | None] = [Account(key, exact=False) for key in ids]
        for direction in dict.fromkeys(directions):
            await self._estimate(
                [key for key in ids if (direction, key) not in self._known], direction
            )
            for place, account in enumerate(found):
                status, degree = self._known[direction, ids[place]]
                live = account if status is not Status.ABSENT else None
                found[place] = live and live.with_degree(direction, degree)
        return found

    async def _estimate(self, ids: Sequence[str], direction: Direction) -> None:
        # Named by order of appearance, so that the draws do not depend on how IDs are spelt.
        counts = [
            _Count(Account(key), f"collisions/{number}", self._collisions)
            for number, key in enumerate(dict.fromkeys(ids), len(self._known))
        ]
        unfinished = counts
        while wave := [(count, draw) for count in unfinished for draw in count.next_draws()]:
            asked = [(count.account, draw) for count, draw in wave]
            answers = await self._network.random_neighbors(asked, direction)
            for (count, _), neighbor in zip(wave, answers, strict=True):
                count.add(neighbor)
            unfinished = list(dict.fromkeys(count for count, _ in wave))
        for count in counts:
            self._known[direction, count.account.id] = count.status, count.degree()
