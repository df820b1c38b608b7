"""Which step `hubs` takes next, and how many of it."""

import math
from collections.abc import Mapping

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
_BRIDGES = 0.2  # of what linked lists cost
_FLOORS = {Step.SPREAD: 0.15, Step.LINKED: 0.05}  # of what lists cost: both stay measured
# Hubs credited unseen. Only spread lists can reach a cluster that nothing found so far links to.
_CREDITS = {Step.SPREAD: 1.5, Step.LINKED: 0.1}
_REALISED = 0.4  # of a list's yield, as the hubs that it points to must still be looked up


def lookup_share(per_lookup: float, per_list: float) -> float:
    """Cheap look-ups are used more, but take less of the budget."""
    return _USUAL_LOOKUPS * min(1.0, per_lookup / per_list if per_list else 1.0) ** 0.25


class StepAllocation:
    """Counts every cost as a share of the cap that it takes most of."""

    def __init__(
        self, search: Search, allowance: Allowance, costs: Mapping[Step, Cost], top: int
    ) -> None:
        self._search, self._allowance, self._costs, self._top = search, allowance, costs, top
        spent = {step: spent_on(allowance, step) for step in Step}
        total = Cost(*map(sum, zip(*spent.values(), strict=True)))
        self._whole = allowance.left.plus(total)
        self._spent = {step: self._share(cost) for step, cost in spent.items()}
        self._left = 1 - self._share(total)
        self._prices = {step: self._share(cost) for step, cost in costs.items()}
        # Linked lists gain by being long, which is no gain where each entry is paid for.
        by_records = self._share(Cost(records=costs[Step.SPREAD].records))
        self._links_pay = by_records < self._prices[Step.SPREAD]

    def size(self, step: Step, batch: int) -> int:
        """At most half of what is left, as a round that the budget cuts is wasted."""
        affordable = self._allowance.fits(self._costs[step])
        usual = max(_SMALL_ROUND, _GROWTH * self._search.done[step])
        if self._prices[step]:
            usual = min(usual, _ROUND / self._prices[step])
        if step is Step.BRIDGES:
            usual *= _BRIDGES
        size = math.ceil(min(usual, affordable / 2) / batch) * batch
        return int(min(size, affordable + 1e-9, self._search.available(step)))

    def preferences(self, *, lists_tell_degrees: bool) -> list[Step]:
        """Every step, the best first, for the best may be impossible or too dear."""
        dual = lists_tell_degrees and self._prices[Step.LINKED] <= 1.5 * self._prices[Step.LOOKUPS]
        first = self._pilot(dual) or self._measured_best(dual)
        wanted = [first]
        if first is Step.LINKED:
            behind = self._spent[Step.BRIDGES] <= _BRIDGES * self._spent[Step.LINKED]
            if self._possible(Step.BRIDGES):
                wanted.insert(0 if behind else 1, Step.BRIDGES)
        elif first is Step.SPREAD and self._search.drawn_starts and not self._search.accounts:
            wanted.append(Step.STARTS)
        return [*wanted, Step.SPREAD, Step.LOOKUPS, Step.LINKED, Step.BRIDGES, Step.STARTS]

    def _pilot(self, dual: bool) -> Step | None:
        for step, share in _PILOTS.items():
            if step is Step.LOOKUPS and ((dual and self._links_pay) or not self._prices[step]):
                continue
            if step is Step.LINKED and not self._links_pay:
                continue
            due = self._with_bridges(step) < share and self._search.done[step] < _LONGEST_PILOT
            bridged = step is Step.LINKED and self._possible(Step.BRIDGES)
            if due and (bridged or self._possible(step)):
                return step
        return None

    def _measured_best(self, dual: bool) -> Step:
        yields = Yields(self._search.candidates, self._top)
        losses = yields.losses(np.random.default_rng(len(self._allowance.history)))
        spent = {step: self._with_bridges(step) for step in _CREDITS}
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
        return self._prices[step] <= _DEAREST and self._search.available(step) > 0

    def _with_bridges(self, step: Step) -> float:
        return self._spent[step] + (self._spent[Step.BRIDGES] if step is Step.LINKED else 0)

    def _share(self, cost: Cost) -> float:
        return max(
            part / whole if whole else 0 for part, whole in zip(cost, self._whole, strict=True)
        )
