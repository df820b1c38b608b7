"""Which step `hubs` takes next, and how many of it.

A pilot takes about a sixth of the budget. After it, each round drops 40% of one kind of mention at
random, and counts the known hubs that would then have missed their look-up. The kind of list that
loses more hubs for its cost gets the round. Spread lists keep at least 15% of what lists cost.

Single look-ups get 30% of the budget, and batched ones less. They get up to 50% while the accounts
that wait for one promise more hubs than lists do.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..base import Allowance, Cost
from ..costs import spent_on
from .search import Search, Step
from .yields import DROPPED, Yields

# Shares of the whole budget.
_ROUND = 0.025
_PILOTS = {Step.SPREAD: 0.08, Step.LOOKUPS: 0.04, Step.LINKED: 0.04}
_USUAL_LOOKUPS, _MOST_LOOKUPS = 0.3, 0.5
_CLOSING = 0.2  # where lists serve as look-ups
_DEAREST = 0.1  # for one request that is not the only way on

_LONGEST_PILOT = 400  # samples, so that a long crawl has a top list early
_SMALL_ROUND = 25
_GROWTH = 0.25
_EARLY = 0.6  # of the look-ups are made along the way, the rest once all mentions are in
OWNER_SHARE = 0.2  # of what lists cost, for finding their owners
_SURE_HUBS = 0.25  # of the top list so far: the rest may be there only for want of rivals
_FLOORS = {Step.SPREAD: 0.15, Step.LINKED: 0.05}  # of what lists cost: both stay measured
# Hubs credited unseen. Only spread lists can reach a cluster that nothing found so far links to.
_CREDITS = {Step.SPREAD: 1.5, Step.LINKED: 0.1}
_REALISED = 0.4  # of a list's yield, as the hubs that it points to must still be looked up


def lookup_share(per_lookup: float, per_list: float) -> float:
    """Cheap look-ups are used more, but take less of the budget."""
    return _USUAL_LOOKUPS * min(1.0, per_lookup / per_list if per_list else 1.0) ** 0.25


class Offer(NamedTuple):
    """A step as it could be taken now."""

    cost: Cost  # of one
    available: float
    batch: int = 1


class StepAllocation:
    """Counts every cost as a share of the cap that it takes most of."""

    def __init__(
        self,
        search: Search,
        allowance: Allowance,
        offers: Mapping[Step, Offer],
        top: int,
        *,
        by_entries: bool,
    ) -> None:
        self._search, self._allowance, self._offers, self._top = search, allowance, offers, top
        spent = {step: spent_on(allowance, step) for step in Step}
        total = Cost(*map(sum, zip(*spent.values(), strict=True)))
        self._whole = allowance.left.plus(total)
        self._spent = {step: self._share(cost) for step, cost in spent.items()}
        self._left = 1 - self._share(total)
        self._prices = {step: self._share(offer.cost) for step, offer in offers.items()}
        # Linked lists gain by being long, which is no gain where each entry is paid for.
        by_records = self._share(Cost(records=offers[Step.SPREAD].cost.records))
        self._links_pay = not by_entries and by_records < self._prices[Step.SPREAD]
        from_bridges = by_entries and not search.uniform
        self._owner_steps = {
            Step.SPREAD: Step.BRIDGES if from_bridges else Step.DRAWS,
            Step.LINKED: Step.BRIDGES,
        }

    def size(self, step: Step) -> int:
        """At most half of what is left, as a round that the budget cuts is wasted."""
        cost, available, batch = self._offers[step]
        affordable = self._allowance.fits(cost)
        usual = max(_SMALL_ROUND, _GROWTH * self._search.done[step])
        if self._prices[step]:
            usual = min(usual, _ROUND / self._prices[step])
        if step in (Step.BRIDGES, Step.DRAWS):
            usual *= OWNER_SHARE
        size = math.ceil(min(usual, affordable / 2) / batch) * batch
        return int(min(size, affordable + 1e-9, available))

    def preferences(self, *, lists_tell_degrees: bool, choosy: bool) -> list[Step]:
        """Every step, the best first, for the best may be impossible or too dear.

        `choosy` is whether more uniform owners than will be read are of any use.
        """
        cost, clusters, _ = self._offers[Step.COUNT]
        if 0 < clusters <= self._allowance.fits(cost):
            return [Step.COUNT]
        dual = lists_tell_degrees and self._prices[Step.LINKED] <= 1.5 * self._prices[Step.LOOKUPS]
        first = self._pilot(dual) or self._measured_best(dual)
        wanted = [first]
        if (owners := self._owner_steps.get(first)) and self._possible(owners):
            behind = self._spent[owners] <= OWNER_SHARE * self._spent[first]
            wanted.insert(0 if behind and (choosy or owners is Step.BRIDGES) else 1, owners)
        elif first is Step.SPREAD and self._search.drawn_starts and not self._search.accounts:
            wanted.append(Step.STARTS)
        rest = Step.SPREAD, Step.DRAWS, Step.LOOKUPS, Step.LINKED, Step.BRIDGES, Step.STARTS
        return [*wanted, *rest]

    def _pilot(self, dual: bool) -> Step | None:
        for step, share in _PILOTS.items():
            if step is Step.LOOKUPS and ((dual and self._links_pay) or not self._prices[step]):
                continue
            if step is Step.LINKED and not self._links_pay:
                continue
            due = self._with_owners(step) < share and self._search.done[step] < _LONGEST_PILOT
            if due and (self._possible(self._owner_steps.get(step, step)) or self._possible(step)):
                return step
        return None

    def _counting_pays(self) -> bool:
        """Whether the index has given more hubs for its cost than lists have."""
        pool, hubs = self._search.candidates, self._search.top(math.ceil(_SURE_HUBS * self._top))
        indexed = np.count_nonzero(pool["indexed"][hubs])
        named = np.count_nonzero((pool["spread"] + pool["linked"])[hubs])
        on_index = self._spent[Step.DRAWS] + self._spent[Step.COUNT]
        on_lists = sum(self._spent.values()) - on_index
        return self._possible(Step.COUNT) and bool(indexed * on_lists > named * on_index)

    def _measured_best(self, dual: bool) -> Step:
        if self._counting_pays():
            return Step.COUNT
        yields = Yields(self._search.candidates, self._top)
        losses = yields.losses(np.random.default_rng(len(self._allowance.history)))
        spent = {step: self._with_owners(step) for step in _CREDITS}
        worth = {
            step: (loss + _CREDITS[step]) / (DROPPED * max(spent[step], _ROUND))
            for step, loss in zip(_CREDITS, losses, strict=True)
        }
        if dual and len(yields.chances) and (price := self._prices[Step.LINKED]):
            midway = min(len(yields.chances) - 1, int(self._left / price / 2))
            worth[Step.LINKED] += yields.chances[midway] / price
        choice = max(worth, key=lambda step: worth[step])
        for step, floor in _FLOORS.items():
            if spent[step] < floor * sum(spent.values()):
                choice = step
        if not self._links_pay:
            choice, dual = Step.SPREAD, False
            del worth[Step.LINKED]
        if dual:
            return Step.LINKED if self._left <= _CLOSING else choice
        return Step.LOOKUPS if self._lookups_due(yields, max(worth.values())) else choice

    def _lookups_due(self, yields: Yields, list_worth: float) -> bool:
        price, spent = self._prices[Step.LOOKUPS], self._spent[Step.LOOKUPS]
        if not len(yields.chances):
            return False
        usual = lookup_share(price, self._prices[Step.SPREAD])
        if not price or spent < _EARLY * usual * (1 - self._left):
            return True
        better = np.count_nonzero(yields.chances > _REALISED * list_worth * price)
        return self._left <= min(_MOST_LOOKUPS - spent, max(usual - spent, better * price)) + 1e-9

    def _possible(self, step: Step) -> bool:
        return self._prices[step] <= _DEAREST and self._offers[step].available > 0

    def _with_owners(self, step: Step) -> float:
        owners = self._owner_steps.get(step)
        return self._spent[step] + (self._spent[owners] if owners else 0)

    def _share(self, cost: Cost) -> float:
        return max(
            part / whole if whole else 0 for part, whole in zip(cost, self._whole, strict=True)
        )
