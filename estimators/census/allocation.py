"""How large the next round is, and how it is shared among the kinds of request."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from ...adapters.contract import Capabilities, Direction
from ..base import Allowance, Cost, Plan
from ..costs import Price, Prices

_PILOT_SHARE = 0.06  # of the budget
_LARGEST_PILOT = 120  # requests
_SMALLEST_PILOT = 12
_GROWTH = 0.25  # of what has been spent
_MOST_OF_THE_REST = 2 / 3  # since a round that the budget cuts short is wasted
_THRIFT_DOUBT = 3  # times the recent cost that a round must leave room for
_DAMPING = 0.25  # the power to which a measured need may move a share
_MOST_MOVE = 1.5
_SATURATED = 4  # draws in a round for each account, past which a small network has no more to tell

# Where to start from, by the shape of the API. The optimum is flat, and the pilot moves them.
_SHARES = {
    "single": {"uniform": 0.25, "named": 0.2, "lists": 0.25, "follow": 0.3, "hunt": 0.0},
    "by list": {"uniform": 0.25, "named": 0.25, "lists": 0.1, "follow": 0.4, "hunt": 0.0},
    "batched": {"uniform": 0.21, "named": 0.14, "lists": 0.36, "follow": 0.21, "hunt": 0.08},
    "inline": {"uniform": 0.25, "named": 0.0, "lists": 0.45, "follow": 0.0, "hunt": 0.3},
}


@dataclass(frozen=True)
class Findings:
    """What the rounds so far say about where a request does most."""

    noise: Mapping[str, float] = field(default_factory=dict)
    hunting_pays: float = 1.0  # a factor on its share
    waiting: int = 0  # accounts named and not looked up
    list_length: float | None = None  # of the lists that were sampled
    populations: Mapping[str, float | None] = field(default_factory=dict)  # of uniform and owners


class RoundAllocation:
    """Costs are in requests, with records converted at the ratio in which both are left."""

    def __init__(
        self, capabilities: Capabilities, measured: Direction, allowance: Allowance, found: Findings
    ) -> None:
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
        history, left = self._allowance.history, self._left()
        spent = sum(self._value(Cost(*plan["cost"])) for plan, _ in history)
        overrun = self._overrun()
        request = self._value(self.prices["lists"].cost) if "lists" in self.prices else 0
        request = max(
            request, self._value(self.prices[self._first].cost) * self._granule(self._first)
        )
        pilot = min(_PILOT_SHARE * (left + spent), _LARGEST_PILOT * request)
        usual = max(pilot, _SMALLEST_PILOT * request, _GROWTH * spent)
        progress = spent / (spent + left) if math.isfinite(left) else 0.5
        for most in (_MOST_OF_THE_REST, 1):
            amounts = self.amounts(min(usual, most * left / overrun), progress)
            if any(amounts.values()):
                return self._as_plan(amounts)
        return None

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
        if "owners" in self.prices:  # a list needs an owner
            amounts["owners"] = max(amounts.get("owners", 0), amounts.get("lists", 0))
        for key, population in self._found.populations.items():
            if key in amounts and population:
                amounts[key] = min(amounts[key], _SATURATED * population)
        return {key: math.floor(amount) for key, amount in amounts.items()}

    def price(self, amounts: Mapping[str, float]) -> Price:
        total = Price()
        for key, amount in amounts.items():
            total = total.plus(self.prices[key].times(amount))
        return total

    def whole(self) -> dict[str, float]:
        """The amounts that the rest of the budget would buy."""
        size = self._left() if math.isfinite(self._left()) else 0
        return self.amounts(size, 0.5)

    def _as_plan(self, amounts: Mapping[str, float]) -> Plan:
        cost = self.price(amounts).cost
        per_list = self._value(self.prices["lists"].cost) if self._paging else 1.0
        lists = amounts.get("lists", 0) * per_list
        size = self._paging.page_size if self._paging else 1
        # No list may take more than half of what the round's lists get.
        most = max(lists, per_list) / 2 / (self._per_request / size + self._per_record)
        whole = {key: int(amounts.get(key, 0)) for key in ("uniform", "owners", "named", "follow")}
        return whole | {
            "lists": lists,
            "hunt": amounts.get("hunt", 0) * per_list,
            "per_page": self._per_request,
            "per_entry": self._per_record,
            "most_entries": int(max(most, 1 if self._per_record else size)),
            "by_list": self.by_list,
            "effort": self._effort(cost),
            "cost": list(cost),
        }

    def _effort(self, cost: Cost) -> float:
        """In the pilot's units, since the caps may have changed since."""
        history = self._allowance.history
        if not history:
            return self._value(cost)
        pilot = history[0][0]
        return cost.requests * pilot["per_page"] + cost.records * pilot["per_entry"]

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
            self._heed_noise(shares)
            shares["hunt"] *= 2 * (1 - progress) * self._found.hunting_pays
        else:
            shares["hunt"] = 0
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

    def _heed_noise(self, shares: dict[str, float]) -> None:
        """At the best split, each kind of request has the same share of cost and of noise."""
        noise = dict(self._found.noise)
        pool = "owners" if shares.get("owners") else "lists" if "owners" in shares else "uniform"
        noise[pool] = noise.pop("owners", 0) + noise.get(pool, 0)
        keys = [key for key in shares if key in noise and shares[key]]
        total, planned = sum(noise[key] for key in keys), sum(shares[key] for key in keys)
        for key in keys if total > 0 else ():
            need = (max(noise[key], 0) / total / (shares[key] / planned)) ** _DAMPING
            shares[key] *= min(max(need, 1 / _MOST_MOVE), _MOST_MOVE)

    def _item_prices(self) -> dict[str, Price]:
        prices, capabilities = self._prices, self._capabilities
        side, list_side = map(capabilities.owner_side, (self._measured, self._naming))
        degree = prices.degree(self._measured)
        if self.by_list:
            degree = prices.list(self._measured, 1, self._length)
        found = {}
        if side in capabilities.frames:
            found["uniform"] = prices.vertex(side, self._found.populations.get("uniform")).plus(
                degree
            )
        if self._paging is None:
            return found
        found["lists"] = found["hunt"] = prices.list(self._naming, 1, self._length)
        if not self._inline:
            found["named"] = found["follow"] = degree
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
        cheap_entries = self._per_record * self._length < self._per_request
        return self._prices.batch(self._measured) == 1 and cheap_entries and not self._inline

    @property
    def _first(self) -> str:
        return "uniform" if "uniform" in self.prices else "lists"

    def _granule(self, key: str) -> int:
        """Items that one request holds, where requests are what is scarce."""
        batch = self._prices.batch(self._naming if key == "owners" else self._measured)
        price = self.prices.get(key, Price())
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
