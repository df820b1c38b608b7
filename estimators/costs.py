"""What queries are likely to cost, and how large a round to risk."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..adapters.contract import Capabilities, Direction, Kind, Side
from .base import Allowance, Cost, Outlook

_GUESSED_LIST = 200  # entries, where the source does not tell its number of edges
_HUB_FACTOR = 4  # how much longer the list behind a random edge tends to be than the average
_PRIOR_WEIGHT = 3  # samples
_RECENT_ROUNDS = 3
_FIRST_ROUND = 64
_GROWTH = 0.25  # of the sample so far: how stale the estimate of a running crawl may get
_SATURATED = 10  # draws for each account or edge
_FEWEST_SATURATING = 1000


class Price(NamedTuple):
    """A guess at one sample's cost, with its requests by kind."""

    lookups: float = 0
    lists: float = 0
    draws: float = 0
    records: float = 0

    def plus(self, other: "Price") -> "Price":
        return Price(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))

    def times(self, factor: float) -> "Price":
        return Price(*(part * factor for part in self))

    @property
    def cost(self) -> Cost:
        return Cost(self.lookups + self.lists + self.draws, self.records)

    def outlook(self, *notes: str, exhausts: bool = False) -> Outlook:
        return Outlook(*self, notes=notes, exhausts=exhausts)


def ends_per_edge(capabilities: Capabilities) -> int:
    """How much an edge adds to the sum of the measured degrees."""
    return 2 if capabilities.kind is Kind.UNDIRECTED else 1


class Prices:
    def __init__(self, capabilities: Capabilities) -> None:
        self._capabilities = capabilities

    def batch(self, direction: Direction) -> int:
        """How many of these degrees one request tells."""
        if direction not in self._capabilities.degrees:
            return 1
        return self._capabilities.batch_sizes.get(self._capabilities.owner_side(direction), 1)

    def mean_list(self, direction: Direction) -> float:
        capabilities = self._capabilities
        frame = capabilities.frames.get(capabilities.owner_side(direction))
        if not (capabilities.edges and frame and frame.population):
            return _GUESSED_LIST
        return ends_per_edge(capabilities) * capabilities.edges / frame.population

    def degree(self, direction: Direction) -> Price:
        if direction in self._capabilities.degrees:
            return Price(lookups=1 / self.batch(direction), records=1)
        told = self._capabilities.tells_degree(direction)
        return self.list(direction, pages=1 if told else None)

    def listed_degree(self, direction: Direction) -> Price:
        """Of an account that a list has named."""
        paging = self._capabilities.lists.get(self._capabilities.reverse(direction))
        return Price() if paging and paging.carries_degrees else self.degree(direction)

    def vertex(self, side: Side, population: float | None = None) -> Price:
        """Drawing a live account, beyond the look-up that it will get anyway."""
        frame = self._capabilities.frames[side]
        population = frame.population or population
        misses = max(0, frame.size / population - 1) if frame.size and population else 0
        batch = self._capabilities.batch_sizes.get(side, 1)
        return Price(lookups=misses / batch, draws=frame.requests_per_draw * (1 + misses))

    def list(self, direction: Direction, pages: int | None, length: float | None = None) -> Price:
        paging = self._capabilities.lists[direction]
        entries = min(length or self.mean_list(direction), paging.page_size * (pages or math.inf))
        by_pages = max(1.0, entries / paging.page_size) / paging.lists_per_request
        by_entries = entries / (paging.entries_per_request or math.inf)
        return Price(lists=max(by_pages, by_entries), records=entries)

    def neighbor(self, direction: Direction) -> Price:
        """A random one, of an account that was drawn in proportion to its degree."""
        if direction in self._capabilities.random_neighbors:
            return Price(draws=1, records=1)
        length = _HUB_FACTOR * self.mean_list(direction)
        if self._capabilities.lists[direction].seekable:
            return self.list(direction, 1, length)
        return self.list(direction, None, length / 2)

    def edge(self) -> Price:
        """A random one. Simulating it takes one more account for the pool, and a neighbour."""
        if self._capabilities.random_edges:
            return Price(draws=1, records=1)
        pooled = self.vertex(Side.ACCOUNT).plus(self.degree(Direction.OUT))
        return pooled.plus(self.neighbor(Direction.OUT))

    def collisions(self, direction: Direction, count: int) -> Price:
        """One degree estimate: about sqrt(2 k d) random neighbours give k collisions."""
        if direction not in self._capabilities.random_neighbors:
            return self.list(direction, None)
        draws = math.sqrt(2 * count * self.mean_list(direction))
        return Price(draws=draws, records=draws)


def spent_on(allowance: Allowance, key: str) -> Cost:
    """By the rounds whose plans have this key."""
    costs = [cost for plan, cost in allowance.history if key in plan]
    return Cost(sum(cost.requests for cost in costs), sum(cost.records for cost in costs))


def unit_cost(allowance: Allowance, key: str, guess: Cost) -> Cost:
    """Of one of the samples that plans count under `key`, judged by the latest rounds."""
    rounds = [(plan[key], cost) for plan, cost in allowance.history if key in plan]
    total, samples = guess.times(_PRIOR_WEIGHT), _PRIOR_WEIGHT
    for taken, (count, cost) in enumerate(reversed(rounds)):
        if taken >= _RECENT_ROUNDS and samples >= _FIRST_ROUND:
            break
        total, samples = total.plus(cost), samples + count
    return total.times(1 / samples)


def saturation(size: float) -> float:
    """The draws past which this many accounts, or edges, have nothing more to tell."""
    return max(_FEWEST_SATURATING, _SATURATED * size)


def largest_affordable(allowance: Allowance, cost_of: Callable[[int], Cost], most: int) -> int:
    """The largest size up to `most` whose cost can be paid, or 0."""
    low, high = 0, most  # `bisect` takes no more than 2**63, and an ID range can be as wide
    while low < high:
        size = (low + high + 1) // 2
        low, high = (size, high) if allowance.fits(cost_of(size)) >= 1 else (low, size - 1)
    return low


def round_size(wanted: float, affordable: float, done: int, batch: int = 1) -> int:
    """Large enough to fill batches, and at most half of what is left, as a cut round is wasted."""
    usual = max(_FIRST_ROUND, 4 * batch, int(_GROWTH * done))
    size = min(usual, math.ceil(min(affordable, 2 * usual) / 2))
    whole_batches = math.ceil(size / batch) * batch
    return int(min(whole_batches, wanted, affordable + 1e-9))
