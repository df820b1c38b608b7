"""How large the next round is, and how it is shared among the kinds of request.

Requests and records are priced at the ratio in which their caps are left, so on X a round is
planned in dollars. The first round takes 6% of the budget, kept between about 12 and 120 requests.
A later one takes that or a quarter of what is spent, whichever is more, but at most two thirds of
the rest.

The draws' share grows with the root of their cost against that of an account found by lists, as in
Neyman's allocation. It also grows where the lists mostly lead out of the frame.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from ...adapters.contract import Capabilities, Direction
from ..base import Allowance, Cost, Plan
from ..costs import Price, Prices
from ..stats.cluster_sampling import UnreadPositions, cluster_width

_PILOT_SHARE = 0.06  # of the budget
_LARGEST_PILOT = 120  # requests
_SMALLEST_PILOT = 12
_GROWTH = 0.25  # of what has been spent
_MOST_OF_THE_REST = 2 / 3  # since a round that the budget cuts short is wasted
_THRIFT_DOUBT = 3  # times the recent cost that a round must leave room for
_LONGEST_LIST = 1 / 2  # of what a round's lists get
_FEWEST_CLUSTERS = 4  # in a round that is not the last of a count
_SATURATED = 4  # draws in a round for each account, past which a small network has no more to tell

# What the lists and their look-ups get, by the shape of the API. The optimum is flat.
_SHARES = {
    "single": {"named": 0.27, "lists": 0.33, "follow": 0.4, "hunt": 0.0},
    "by list": {"named": 0.33, "lists": 0.13, "follow": 0.54, "hunt": 0.0},
    "batched": {"named": 0.18, "lists": 0.45, "follow": 0.27, "hunt": 0.1},
    "inline": {"named": 0.0, "lists": 0.6, "follow": 0.0, "hunt": 0.4},
}
_UNIFORM_ODDS = 0.3  # against that, where a uniform account costs what one from a list does
_LIKENESS = 0.04  # the correlation assumed between the accounts of a cluster


@dataclass(frozen=True)
class Findings:
    """What the rounds so far say about where a request does most."""

    waiting: int = 0  # accounts named and not looked up
    list_length: float | None = None  # of the lists that were sampled
    populations: Mapping[str, float | None] = field(default_factory=dict)  # of uniform and owners
    inside: float = 1.0  # the share of the lists' entries that lie in the frame
    positions: UnreadPositions | None = None
    listed_ids: int = 0  # in the positions that have been read


class RoundAllocation:
    """Costs are in requests, with records converted at the ratio in which both are left."""

    def __init__(
        self,
        capabilities: Capabilities,
        measured: Direction,
        allowance: Allowance,
        found: Findings,
        *,
        stops_early: bool,
    ) -> None:
        """A crawl that `stops_early`, at a precision, counts its frame only if that is cheap."""
        self._stops_early, side = stops_early, capabilities.owner_side(measured)
        self._side, self._frame = side, capabilities.frames.get(side)
        self._index = self._frame and self._frame.index
        self._positions = found.positions or UnreadPositions(side)
        # Single draws are the better sample, unless each of them costs a request of its own.
        self._clustered = bool(
            self._frame and self._index and self._index.span and self._frame.requests_per_draw
        )
        self._width = cluster_width(capabilities, side) if self._index else 0
        self._capabilities, self._allowance, self._found = capabilities, allowance, found
        self._measured, self._naming = measured, capabilities.reverse(measured)
        self._prices = prices = Prices(capabilities)
        self._paging = capabilities.lists.get(self._naming)
        requests, records = allowance.left
        self._per_record = 0.0 if math.isinf(records) else 1.0
        self._per_request = 1.0 if math.isinf(records) else 0.0
        if math.isfinite(requests) and math.isfinite(records):
            self._per_request, self._per_record = 1.0, requests / max(records, 1e-9)
        self._length = found.list_length or 3 * prices.mean_list(self._naming)
        self._inline = self._paging is not None and self._paging.carries_degrees
        self.by_list = self._measures_by_list()
        self.prices = self._item_prices()

    def plan(self) -> Plan | None:
        """None if nothing more can be bought."""
        if counting := self._counting_plan(self._usual_size(), self._spent()):
            return counting
        amounts = self.next_amounts()
        return self._as_plan(amounts) if amounts else None

    def next_amounts(self) -> dict[str, float]:
        """Of the items that the next round of a sample buys."""
        spent, left = self._spent(), self._left()
        progress = spent / (spent + left) if math.isfinite(left) else 0.5
        for most in (_MOST_OF_THE_REST, 1):
            amounts = self.amounts(min(self._usual_size(), most * left / self._overrun()), progress)
            if any(amounts.values()):
                return {key: amount for key, amount in amounts.items() if amount}
        return {}

    def _spent(self) -> float:
        return sum(self._value(Cost(*plan["cost"])) for plan, _ in self._allowance.history)

    def _usual_size(self) -> float:
        spent = self._spent()
        request = self._value(self.prices["lists"].cost) if "lists" in self.prices else 0
        request = max(
            request, self._value(self.prices[self._first].cost) * self._granule(self._first)
        )
        pilot = min(_PILOT_SHARE * (self._left() + spent), _LARGEST_PILOT * request)
        # Where a precision ends the crawl, the budget says nothing of how much is needed.
        return max(0 if self._stops_early else pilot, _SMALLEST_PILOT * request, _GROWTH * spent)

    def amounts(self, size: float, progress: float) -> dict[str, float]:
        """How many of each item a round of this size holds, in whole batches."""
        shares = self._shares(size, progress)
        shares = {key: share for key, share in shares.items() if share}
        costs = {key: self._value(self.prices[key].cost) * self._granule(key) for key in shares}
        wanted = {key: shares[key] * size / costs[key] for key in shares}
        granules = {key: math.floor(wanted[key] + 1e-9) for key in shares}
        spare = size - sum(granules[key] * costs[key] for key in shares) + 1e-9
        for key in sorted(shares, key=lambda key: (granules[key] > 0, granules[key] - wanted[key])):
            if wanted[key] > 0 and costs[key] <= spare:
                granules[key] += 1
                spare -= costs[key]
        amounts = {key: float(granules[key] * self._granule(key)) for key in shares}
        if not (amounts.get("lists") or self.by_list) and amounts.get("follow"):
            freed = amounts.pop("follow") * self._exchange("follow", self._first)
            amounts[self._first] = amounts.get(self._first, 0) + freed
        if not any(amounts.get(key) for key in ("uniform", "owners", "named", "lists")):
            amounts = {self._first: size / self._value(self.prices[self._first].cost) + 1e-9}
        if self._clustered:  # no round may rest on lists alone, nor on half a pair
            amounts["uniform"] = amounts.get("uniform", 0) // 2 * 2
            if not amounts["uniform"]:
                amounts = {"uniform": size // self._value(self.prices["uniform"].times(2).cost) * 2}
        if "owners" in self.prices:  # a list needs an owner
            amounts["owners"] = max(amounts.get("owners", 0), amounts.get("lists", 0))
        for key, population in self._found.populations.items():
            if key in amounts and population and not self._clustered:
                amounts[key] = min(amounts[key], _SATURATED * population)
        return {key: math.floor(amount) for key, amount in amounts.items()}

    def price(self, amounts: Mapping[str, float]) -> Price:
        total = Price()
        for key, amount in amounts.items():
            total = total.plus(self.prices[key].times(amount))
        return total

    def ids_per_cluster(self) -> float:
        """0 where accounts are drawn one by one."""
        return self._width * self._density() if self._clustered else 0

    def would_count(self, spent: Cost) -> bool:
        """Whether a new crawl that may spend this much, under like caps, counts the frame."""
        if self._index is None or not self._capabilities.tells_degree(self._measured):
            return False
        whole = self._positions_price(self._index.size, self._index.span or math.inf)
        return self._value(whole.cost) <= self._value(spent)

    def counting_price(self, spent: float) -> Price | None:
        """Of looking up the rest of the frame, if that can be paid."""
        if self._index is None or not self._capabilities.tells_degree(self._measured):
            return None
        positions, span = self._index.size - self._positions.read, self._index.span or math.inf
        price = self._positions_price(positions, span)
        if self._index.span:
            clusters = self._positions.count(self._index.size, self._index.span)
            price = price._replace(draws=clusters * self._index.requests_per_cluster)
        price = price._replace(lookups=math.ceil(price.lookups - 1e-9))
        cheap = self._value(price.cost) <= max(spent, _LARGEST_PILOT * self._per_request)
        if self._allowance.fits(price.cost) >= 1 and (cheap or not self._stops_early):
            return price
        return None

    def _counting_plan(self, size: float, spent: float) -> Plan | None:
        if self._index is None or (price := self.counting_price(spent)) is None:
            return None
        width = self._index.span or max(self._width, self._index.size // 10_000)
        left, value = self._positions.count(self._index.size, width), self._value(price.cost)
        count = max(_FEWEST_CLUSTERS, 2 * math.ceil(left * size / max(value, 1e-9) / 2))
        # Each round ends with a batch that is not full, for which there must be room.
        if 2 * count > left or self._allowance.less(price.cost).left.requests < _SMALLEST_PILOT:
            count = left
        plan = self._as_plan({})
        cost = list(price.cost.times(count / left))
        return {**plan, "clusters": count, "width": width, "by_list": False, "cost": cost}

    def _positions_price(self, positions: float, width: float) -> Price:
        """Of listing them in clusters of this width, and learning their accounts' degrees."""
        assert self._index is not None
        ids = positions * self._density()
        draws = positions / width * self._index.requests_per_cluster
        listing = Price(draws=draws, records=ids) if self._index.span else Price()
        if self._index.carries_degrees:
            return listing
        return listing.plus(self._prices.degree(self._measured).times(ids))

    def _density(self) -> float:
        """IDs for each position, with the index's own guess counting as one cluster."""
        assert self._index is not None
        if self._index.span is None:
            return self._index.density
        guessed = self._index.density * self._width
        return (self._found.listed_ids + guessed) / (self._positions.read + self._width)

    def _as_plan(self, amounts: Mapping[str, float]) -> Plan:
        cost = self.price(amounts).cost
        per_list = self._value(self.prices["lists"].cost) if self._paging else 1.0
        lists = amounts.get("lists", 0) * per_list
        size = self._paging.page_size if self._paging else 1
        # No list may take more than half of what the round's lists get.
        most = max(lists, per_list) * _LONGEST_LIST / (self._per_request / size + self._per_record)
        whole = {key: int(amounts.get(key, 0)) for key in ("uniform", "owners", "named", "follow")}
        clusters = whole["uniform"] * self._clustered
        return whole | {
            "uniform": whole["uniform"] - clusters,
            "clusters": clusters,
            "width": self._width,
            "lists": lists,
            "hunt": amounts.get("hunt", 0) * per_list,
            "per_page": self._per_request,
            "per_entry": self._per_record,
            "most_entries": int(max(most, 1 if self._per_record else size)),
            "by_list": self.by_list,
            "cost": list(cost),
        }

    def _shares(self, size: float, progress: float) -> dict[str, float]:
        if self._paging is None:
            return {"uniform": 1.0}
        batched = self._granule("follow") > 1
        shape = "by list" if self.by_list else "batched" if batched else "single"
        shares = dict(_SHARES["inline" if self._inline else shape])
        if "owners" in self.prices:
            shares["owners"] = shares["lists"] * (0.4 if self._granule("owners") > 1 else 0)
        shares = {key: share for key, share in shares.items() if key in self.prices}
        if self._allowance.history:
            shares["hunt"] *= 2 * (1 - progress)
        else:
            shares["hunt"] = 0
        if "uniform" in self.prices:
            shares["uniform"] = (
                _UNIFORM_ODDS * sum(shares.values()) * math.sqrt(self._uniform_dearness())
            )
        total = sum(shares.values())
        shares = {key: share / total for key, share in shares.items()}
        # Look-ups cannot outnumber the accounts named; what they cannot use goes to the rest.
        entries = shares["lists"] * size / self._value(self.prices["lists"].cost) * self._length
        limits = {"named": self._found.waiting, "follow": math.inf if self.by_list else entries}
        for key, most in limits.items():
            if key in shares and size and key in self.prices:
                batches = math.ceil(min(most, 1e18) / self._granule(key)) * self._granule(key)
                shares[key] = min(shares[key], batches * self._value(self.prices[key].cost) / size)
        rest = [key for key in shares if key not in limits]
        room = 1 - sum(shares.get(key, 0) for key in limits)
        return shares | {key: shares[key] * room / sum(shares[k] for k in rest) for key in rest}

    def _uniform_dearness(self) -> float:
        """The cost of an account by draws over that by lists, whose root sets Neyman's allocation.

        It is also higher where the lists mostly lead out of the frame, and so are worth less.
        """
        drawn = self._value(self.prices["uniform"].cost)
        if self._clustered:
            ids = max(1.0, self._width * self._density())
            drawn *= (1 + (ids - 1) * _LIKENESS) / ids
        listed = self._value(self.prices["lists"].cost) / self.prices["lists"].records
        listed += self._value(self.prices.get("follow", Price()).cost)
        return drawn / listed / max(self._found.inside, 0.01)

    def _item_prices(self) -> dict[str, Price]:
        prices, capabilities = self._prices, self._capabilities
        side, list_side = map(capabilities.owner_side, (self._measured, self._naming))
        degree = prices.degree(self._measured)
        if self.by_list:
            degree = prices.list(self._measured, 1, self._length)
        found = {}
        if self._clustered:
            found["uniform"] = self._positions_price(self._width, self._width)
        elif side in capabilities.frames:
            found["uniform"] = prices.vertex(side, self._found.populations.get("uniform")).plus(
                degree
            )
        if self._paging is None:
            return found
        found["lists"] = found["hunt"] = prices.list(self._naming, 1, self._length)
        if not self._inline:
            membership = Price(draws=self._frame.requests_per_membership if self._frame else 0)
            found["named"] = found["follow"] = degree.plus(membership)
        if side is not list_side:
            found["owners"] = prices.vertex(list_side, self._found.populations.get("owners"))
            if prices.batch(self._naming) > 1:
                found["owners"] = found["owners"].plus(prices.degree(self._naming))
        return found

    def _measures_by_list(self) -> bool:
        if not (self._paging and self._measured is self._naming and self._paging.tells_total):
            return False
        if self._measured not in self._capabilities.degrees:
            return True
        if self._capabilities.attributes:  # a page of its list would not tell an account's own
            return False
        cheap_entries = self._per_record * self._length < self._per_request
        return self._prices.batch(self._measured) == 1 and cheap_entries and not self._inline

    @property
    def _first(self) -> str:
        return "uniform" if "uniform" in self.prices else "lists"

    def _granule(self, key: str) -> int:
        """Items that one request holds, where requests are what is scarce."""
        batch = self._prices.batch(self._naming if key == "owners" else self._measured)
        price = self.prices.get(key, Price())
        if key == "uniform" and self._clustered:
            return 2  # a pair shows its own variance
        only_lookups = price.lookups and not (price.lists or price.draws)
        return batch if only_lookups and self._per_request > self._per_record * batch else 1

    def _exchange(self, given: str, taken: str) -> float:
        return self._value(self.prices[given].cost) / self._value(self.prices[taken].cost)

    def _value(self, cost: Cost) -> float:
        return cost.requests * self._per_request + cost.records * self._per_record

    def _left(self) -> float:
        """Either cap binds at this much, at the worst."""
        requests, records = self._allowance.left
        return requests if self._per_request and math.isfinite(requests) else records

    def _overrun(self) -> float:
        """Real cost over planned: above 1 with retries, below it where answers were stored."""
        rounds = self._allowance.history[-4:]
        planned = sum(self._value(Cost(*plan["cost"])) for plan, _ in rounds)
        if not planned:
            return 1.0
        spent = sum(self._value(cost) for _, cost in rounds)
        return max(spent / planned, min(1.0, _THRIFT_DOUBT * (spent + 1) / planned))
