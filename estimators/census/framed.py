"""`census` where uniform accounts can be drawn and degrees are told."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...adapters.contract import Interval, Network
from ..base import Allowance, Cost, Finished, Method, Outlook, Plan
from ..ccdh import rounded
from ..estimate import Estimate, Hub
from ..needs import needs_degrees, needs_lists, needs_uniform
from ..stats.columns import joined
from ..stats.figures import Figures
from ..stats.weighted_sample import SampledAccounts
from .allocation import Findings, RoundAllocation
from .caveats import caveats, sampled_units, small_sample
from .outlook import rehearse
from .settings import CensusSettings
from .survey import Survey
from .weighing import Weighing, is_counted, weigh

_FREE_ROUNDS = 3  # in a row that buy nothing, after which the frame has no more to tell
_UNITS_TO_STOP = 50  # lists or clusters, before an interval may stop the crawl
_NO_LISTS = (
    "The source offers no lists that lead to the biggest accounts, so only randomly drawn "
    "accounts were used. The intervals at high degrees are wide, and the top list holds only "
    "accounts that happened to be drawn."
)
_NO_INTERVAL = (
    "The sample is too small to support any interval, and may be far off. Raise the budget."
)


class FramedCensus(Method[CensusSettings]):
    def __init__(self, settings: CensusSettings, network: Network) -> None:
        super().__init__(settings, network)
        self.survey = Survey(network, self.measured, settings.top)
        self._weighing: Weighing | None = None

    def refusal(self) -> str | None:
        capabilities, survey = self.capabilities, self.survey
        need = needs_degrees(capabilities, self.measured)
        if survey.side in capabilities.frames:
            return need
        return (
            need
            or needs_uniform(capabilities, survey.list_side)
            or needs_lists(capabilities, self.naming)
        )

    def outlook(self, allowance: Allowance) -> Outlook:
        return rehearse(self._allocation, allowance)

    def plan(self, allowance: Allowance) -> Plan | Finished:
        recent = [cost.requests for _, cost in allowance.history[allowance.idle_from :]]
        recent = recent[-_FREE_ROUNDS:]
        if is_counted(self.survey, self.network):
            return Finished("exhausted")
        allocation = self._allocation(allowance, self._findings())
        plan = allocation.plan()
        if plan and not plan["clusters"] and len(recent) == _FREE_ROUNDS and not any(recent):
            return Finished("exhausted" if allowance.left.requests > sum(plan["cost"]) else None)
        if not plan:
            return Finished()
        doubled = allowance.spent.plus(Cost(*plan["cost"])).times(2)
        return {**plan, "counted_if_doubled": allocation.would_count(doubled)}

    async def play(self, plan: Plan) -> None:
        self._weighing = None
        await self.survey.play(plan)

    def weighing(self) -> Weighing:
        if self._weighing is None:
            self._weighing = weigh(self.survey, self.network)
        return self._weighing

    def sampled_accounts(self) -> SampledAccounts | None:
        weighing = self.weighing()
        if not self._has_estimate():
            return None
        ids = partial(self.survey.accounts.ids_at, weighing.places)
        return SampledAccounts(ids, weighing.sample)

    def estimate(self) -> Estimate:
        survey, weighing = self.survey, self.weighing()
        if not self._has_estimate():
            return Estimate(warnings=["No degree has been seen yet, so there is no estimate."])
        figures = Figures(weighing.sample.histogram(), weighing.population)
        found, population = figures.estimate(), figures.population()
        summary, warnings = dict(found.summary), caveats(survey, weighing, self.capabilities.edges)
        if weighing.degree_sum and population.estimate:
            sizes = (population.estimate, population.high or np.inf, population.low or 1)
            summary["mean_degree"] = Interval(
                *(rounded(weighing.degree_sum / size) for size in sizes)
            )
        doubtful = False
        if not is_counted(survey, self.network):
            warnings = warnings if self._reads_lists() else [_NO_LISTS, *warnings]
            units, has_intervals = sampled_units(survey, weighing), bool(weighing.sample.freedom)
            small = small_sample(units, self.settings.precision is not None)
            warnings += small if has_intervals else [_NO_INTERVAL]
            doubtful = not has_intervals or any(count < _UNITS_TO_STOP for count in units.values())
        return replace(
            found,
            top=self._top(),
            populations={survey.side: population},
            summary=summary,
            warnings=warnings,
            doubtful=doubtful,
        )

    def _has_estimate(self) -> bool:
        weighing = self.weighing()
        complete = is_counted(self.survey, self.network)
        return bool(len(weighing.places) and (complete or weighing.sample.next_find.any()))

    def _top(self) -> list[Hub]:
        """A job's own sample is a way to the network's hubs. A service's index, such as one
        server's directory, is the network asked about, so larger outsiders come after its own."""
        top, frame = self.settings.top, self.capabilities.frames.get(self.survey.side)
        inside = [replace(hub, in_frame=True) for hub in self.survey.top.hubs]
        outside = [replace(hub, in_frame=False) for hub in self.survey.top_outside.hubs]
        largest = sorted(inside + outside, key=lambda hub: -hub.degree)[:top]
        if frame and frame.index and frame.index.span:
            return inside + [hub for hub in largest if not hub.in_frame]
        return largest

    def _findings(self) -> Findings:
        survey = self.survey
        sides = {"uniform": survey.side, "owners": survey.list_side}
        populations = {key: self.network.population(side).estimate for key, side in sides.items()}
        if not survey.rounds:
            return Findings(populations=populations)
        given = np.concatenate([each.lists.given for each in survey.rounds[-4:]])
        lists = joined(each.lists for each in survey.rounds)
        return Findings(
            waiting=int(np.count_nonzero(survey.accounts.waiting())),
            list_length=max(1.0, float(given.mean())) if len(given) else None,
            populations=populations,
            inside=1 - min(lists.outside.sum() / max(lists.given.sum(), 1), 1),
            positions=survey.positions,
            listed_ids=survey.listed_ids,
        )

    def _allocation(self, allowance: Allowance, found: Findings) -> RoundAllocation:
        capabilities = self.capabilities
        if not self._reads_lists():
            lists = {
                way: each for way, each in capabilities.lists.items() if way is not self.naming
            }
            capabilities = replace(capabilities, lists=lists)
        thrifty = self.settings.precision is not None
        return RoundAllocation(capabilities, self.measured, allowance, found, stops_early=thrifty)

    def _reads_lists(self) -> bool:
        capabilities = self.capabilities
        return self.naming in capabilities.lists and self.survey.list_side in capabilities.frames
