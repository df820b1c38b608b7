"""The two-stage top-k: count whom uniform accounts list, then look up the most listed.

Algorithm 1 of Avrachenkov, Litvak, Ostroumova Prokhorenkova and Suyargulova, "Quick detection of
high-degree entities in large directed networks" (ICDM 2014).
"""

import math
from collections import Counter
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt
from scipy.special import pdtrc

from ...adapters.contract import Interval, Network, Status
from ..base import Allowance, Cost, Finished, Method, MethodSettings, Outlook, Plan
from ..costs import Price, Prices, round_size, saturation, spent_on, unit_cost
from ..estimate import Estimate, Hub
from ..needs import EXACT_DEGREES, needs_degrees, needs_lists, needs_uniform
from ..stats.list_tally import ALL_HIDDEN, ListTally
from ..stats.top_forecasts import (
    ASSUMED_GAMMAS,
    HILL_DEGREES,
    TailModel,
    best_lookups,
    forecast_note,
    mention_rate,
    needed_lists,
    share_found,
)
from ..stats.top_list import TopList

_LOOKUP_SHARE = 0.3  # of the budget, as in the paper's experiments
_GOOD_RECALL = 0.9


class TwoStageSettings(MethodSettings):
    lists: PositiveInt | None = Field(None, description="n1: readable lists of uniform accounts.")
    lookups: NonNegativeInt | None = Field(None, description="n2: most-listed accounts to look up.")
    pages: PositiveInt = Field(1, description="How many pages of each list to read.")
    split: Literal["70/30", "theorem"] = Field(
        "70/30", description="How a budget is shared between lists and look-ups."
    )


class TwoStage(Method[TwoStageSettings]):
    Settings = TwoStageSettings
    citation = (
        "K. Avrachenkov, N. Litvak, L. Ostroumova Prokhorenkova and E. Suyargulova. Quick "
        "detection of high-degree entities in large directed networks. ICDM 2014."
    )

    def __init__(self, settings: TwoStageSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._side = self.capabilities.owner_side(self.naming)
        self._prices = Prices(self.capabilities)
        self._named: Counter[str] = Counter()  # in order of first appearance, which breaks ties
        self._looked_up: set[str] = set()
        self._top_list = TopList(self.measured, max(settings.top, HILL_DEGREES))
        self._lists = ListTally()
        self._unknown = 0

    def refusal(self) -> str | None:
        need = needs_uniform(self.capabilities, self._side)
        need = need or needs_lists(self.capabilities, self.naming)
        if need or self.settings.lookups == 0:
            return need
        need = needs_degrees(self.capabilities, self.measured)
        if self.settings.hidden_degrees:
            need = EXACT_DEGREES
        return need and f"{need} (with `lookups: 0` it ranks by the lists alone)"

    def needs_budget(self) -> bool:
        return self.settings.lists is None

    def share_done(self) -> float | None:
        lists, lookups = self.settings.lists, self.settings.lookups
        if lists is None or lookups is None:
            return None
        per_list, per_lookup = self._list_price().cost.requests, self._lookup_price().cost.requests
        done = self._lists.readable * per_list + min(len(self._looked_up), lookups) * per_lookup
        return done / (lists * per_list + lookups * per_lookup)

    def outlook(self, allowance: Allowance) -> Outlook:
        per_list, per_lookup = self._list_price(), self._lookup_price()
        guess = self.settings.lists or allowance.fits(per_list.cost)
        lookups = self._lookups_due(allowance, per_lookup.cost, guess * per_list.records)
        lists = self.settings.lists or allowance.less(per_lookup.cost.times(lookups)).fits(
            per_list.cost
        )
        note = (
            f"About {lists:,.0f} lists, then the degrees of {lookups:,.0f} accounts that they name."
        )
        notes = [note]
        if self.settings.top and self.settings.lookups != 0:
            limit = None if self._free_lookups() and self.settings.lookups is None else lookups
            notes.append(
                forecast_note(self.capabilities, self.measured, self.settings.top, lists, limit)
            )
        return per_list.times(lists).plus(per_lookup.times(lookups)).outlook(*notes)

    def plan(self, allowance: Allowance) -> Plan | Finished:
        if not self._lists.readable and self._lists.hidden >= ALL_HIDDEN:
            return Finished("exhausted")
        per_list = unit_cost(allowance, "lists", self._list_price().cost)
        per_lookup = unit_cost(allowance, "lookups", self._lookup_price().cost)
        waiting = len(self._named) - len(self._looked_up)
        due = self._lookups_due(allowance, per_lookup, waiting)
        if waiting and self.settings.lookups is None and self._free_lookups():
            return {"lookups": waiting}  # now, since the budget may cut the next round of lists
        lists_wanted = (self.settings.lists or self._saturation()) - self._lists.readable
        reserve = min(due, self._fair_lookups(allowance, per_lookup))
        affordable = allowance.less(per_lookup.times(reserve)).fits(per_list)
        if (count := round_size(lists_wanted, affordable, self._lists.readable)) > 0:
            return {"lists": count}
        if self.settings.lookups is None and allowance.is_limited:
            due = waiting
        batch = self._prices.batch(self.measured)
        affordable = allowance.fits(per_lookup)
        if self._free_lookups():
            count = min(due, waiting)
        else:
            count = round_size(min(due, waiting), affordable, len(self._looked_up), batch)
        if count > 0:
            return {"lookups": int(count)}
        if lists_wanted > 0 or min(due, waiting) > 0:
            return Finished()
        return Finished("sample" if self.settings.lists else "exhausted")

    async def play(self, plan: Plan) -> None:
        if "lists" in plan:
            await self._read_lists(plan["lists"])
        else:
            ids = [key for key, _ in self._candidates(plan["lookups"])]
            accounts = await self.network.degrees(ids, self.measured)
            self._looked_up.update(ids)
            self._unknown += sum(
                a is not None and a.degree(self.measured) is None for a in accounts
            )
            self._top_list.meet(accounts)

    def estimate(self) -> Estimate:
        # A guess from a few lists never displaces a known degree: the largest guesses run high.
        top = self._top_list.hubs[: self.settings.top]
        population = self.network.population(self._side).estimate
        if population and len(top) < self.settings.top:
            top += [
                Hub(
                    key, None, max(1, round(times * population / self._lists.readable)), exact=False
                )
                for key, times in self._candidates(self.settings.top - len(top))
            ]
        recall, advice = self._forecast(population)
        return Estimate(
            top=sorted(top, key=lambda hub: -hub.degree),
            summary={"expected_recall": Interval(recall)},
            warnings=self._warnings() + advice,
        )

    def _tail(self) -> TailModel | None:
        # The paper's 20 degrees can be one plateau, as on a web graph.
        hubs = self._top_list.hubs[: max(HILL_DEGREES, self.settings.top // 2)]
        tail = TailModel.fitted([hub.degree for hub in hubs]) if len(hubs) >= HILL_DEGREES else None
        return tail if tail and tail.gamma > 0 else None

    def _recall(self, population: float | None) -> float:
        """The Poisson prediction, with the degrees and the cut that this crawl has seen."""
        hubs = self._top_list.hubs
        degrees, mentions = [hub.degree for hub in hubs], [self._named[hub.id] for hub in hubs]
        means = np.multiply(
            degrees, mention_rate(mentions, degrees, self._lists.readable, population)
        )
        waiting = [times for key, times in self._named.items() if key not in self._looked_up]
        cut = max(waiting, default=1)
        taken = sum(self._named[key] == cut for key in self._looked_up)
        ties_lost = waiting.count(cut) / max(1, waiting.count(cut) + taken)
        chances = ties_lost * pdtrc(cut, means) + (1 - ties_lost) * pdtrc(cut - 1, means)
        return share_found(chances, self.settings.top)

    def _forecast(self, population: float | None) -> tuple[float | None, list[str]]:
        """The expected recall, and what a better one would take."""
        tail, top, lookups = self._tail(), self.settings.top, len(self._looked_up)
        if not (top and self._top_list.hubs):
            return None, []
        recall = self._recall(population)
        if recall >= _GOOD_RECALL or not (tail and population):
            return recall, []
        lookups = max(lookups, 3 * top)
        lists = needed_lists(tail, top, lookups, population, _GOOD_RECALL)
        if (
            lists <= self._lists.readable
        ):  # the bound knows nothing of cut lists or unfinished look-ups
            return recall, []
        return recall, [
            f"About {recall:.0%} of the top {top:,} are expected to be here. By the paper's "
            f"cautious bound, {_GOOD_RECALL:.0%} would need {lists:,.0f} "
            f"lists and {lookups:,} look-ups. Method hubs usually needs fewer."
        ]

    async def _read_lists(self, count: int) -> None:
        owners = await self.network.random_vertices(self._side, "two-stage", count, self.naming)
        for listed in await self.network.lists(owners, self.naming, self.settings.pages):
            self._lists.note(listed)
            if listed.status is Status.OK:
                self._named.update(listed.ids)

    def _candidates(self, count: int) -> list[tuple[str, int]]:
        ranked = self._named.most_common(count + len(self._looked_up))
        return [pair for pair in ranked if pair[0] not in self._looked_up][:count]

    def _lookups_due(self, allowance: Allowance, cost: Cost, waiting: float) -> float:
        """How many more accounts stage two is to look up."""
        if self.settings.lookups is not None:
            return self.settings.lookups - len(self._looked_up)
        if self._free_lookups():
            return waiting
        if allowance.is_limited:
            return min(waiting, self._fair_lookups(allowance, cost))
        lists = self.settings.lists or 0
        share = self._lookup_share(lists / (1 - _LOOKUP_SHARE) / cost.requests)
        due = round(lists * share / (1 - share) / cost.requests)
        return min(waiting, due - len(self._looked_up))

    def _lookup_share(self, budget: float) -> float:
        """Of a budget that would buy this many look-ups and nothing else."""
        if self.settings.split == "70/30" or not 0 < budget < math.inf:
            return _LOOKUP_SHARE
        tail = self._tail()
        gamma = tail.gamma if tail else ASSUMED_GAMMAS[0]
        return best_lookups(gamma, max(1, self.settings.top), budget) / budget

    def _fair_lookups(self, allowance: Allowance, cost: Cost) -> float:
        """Stage two's share of the whole budget, less what it has had, in accounts."""
        had = spent_on(allowance, "lookups")
        whole = allowance.left.plus(had).plus(spent_on(allowance, "lists"))
        share = self._lookup_share(Allowance(whole).fits(cost))
        lists, lookups = self.settings.lists, self.settings.lookups
        if lookups is not None:
            wanted = lookups * self._lookup_price().cost.requests
            share = wanted / (wanted + lists * self._list_price().cost.requests) if lists else 0.5
        return Allowance(whole.times(share)).less(had).fits(cost) if share else 0

    def _free_lookups(self) -> bool:
        return self._lookup_price() == Price()

    def _saturation(self) -> float:
        population = self.network.population(self._side).high
        return saturation(population) if population else math.inf

    def _list_price(self) -> Price:
        price = self._prices.list(self.naming, self.settings.pages).plus(
            self._prices.vertex(self._side)
        )
        batch = self.capabilities.batch_sizes.get(self._side, 1)
        screened = batch > 1 and not self.capabilities.frames[self._side].all_live
        if screened or self.capabilities.lists[self.naming].needs_profile:
            return price.plus(Price(lookups=1 / batch, records=1))
        return price

    def _lookup_price(self) -> Price:
        if self.settings.lookups == 0:
            return Price()
        return self._prices.listed_degree(self.measured)

    def _warnings(self) -> list[str]:
        lists, found = self._lists, []
        if lists.hidden:
            found.append(
                f"{lists.hidden_share:.0%} of the lists were hidden, and others were drawn "
                "instead. An account that is mostly on hidden lists may be missed."
            )
        if lists.cut:
            found.append(
                f"{lists.cut:,} of {lists.readable:,} lists were read only in part (method.pages "
                f"is {self.settings.pages}). A list's start is no random sample of it."
            )
        if self._unknown:
            found.append(f"{self._unknown:,} candidates had no known degree, and are left out.")
        if self.settings.lists is not None and lists.readable < self.settings.lists:
            found.append(
                f"Only {lists.readable:,} of the {self.settings.lists:,} lists asked for are in."
            )
        return found
