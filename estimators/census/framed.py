"""`census` where uniform accounts can be drawn and degrees are told."""

from dataclasses import replace

import numpy as np

from ...adapters.contract import Interval, Network, Side
from ..base import Allowance, Finished, Method, Outlook, Plan
from ..ccdh import rounded
from ..costs import ends_per_edge
from ..estimate import Estimate
from ..needs import needs_degrees, needs_lists, needs_uniform
from ..stats.intervals import Tally, classes
from ..stats.top_list import TopList
from .allocation import Findings, RoundAllocation
from .calibration import agrees, calibrated, widened, with_blanks
from .caveats import caveats, small_sample
from .coverage import Coverage, measure_coverage
from .estimator import Weighed, weigh
from .record import GRID
from .settings import CensusSettings
from .survey import Survey

_SATURATED = 30  # draws for each account, after which any that is still unseen will stay so
_WORTH_HUNTING = 4  # times as many new accounts for the cost as the sampled lists name
_CLUMPED = 1.3  # hunting fades as the clumping nears this


class FramedCensus(Method[CensusSettings]):
    def __init__(self, settings: CensusSettings, network: Network) -> None:
        super().__init__(settings, network)
        self._top_list = TopList(self.measured, settings.top)
        self._survey = Survey(network, self.measured, self._top_list)
        self._weighed: tuple[int, Coverage, Weighed] | None = None

    def refusal(self) -> str | None:
        capabilities, survey = self.capabilities, self._survey
        need = needs_degrees(capabilities, self.measured)
        if survey.side in capabilities.frames:
            return need
        return (
            need
            or needs_uniform(capabilities, survey.list_side)
            or needs_lists(capabilities, self.naming)
        )

    def outlook(self, allowance: Allowance) -> Outlook:
        split = self._split(allowance, Findings(waiting=10**12))
        amounts = split.whole()
        if not any(amounts.values()):
            return Outlook()
        uniform = amounts.get("uniform", 0) + amounts.get("owners", 0)
        lists = amounts.get("lists", 0) + amounts.get("hunt", 0)
        named = amounts.get("named", 0) + amounts.get("follow", 0)
        lookups = f", with look-ups of {named:,} accounts that these name" if named else ""
        return split.price(amounts).outlook(
            f"About {uniform:,} uniform accounts and {lists:,} pages of lists{lookups}. "
            "A pilot round adjusts the split."
        )

    def plan(self, allowance: Allowance) -> Plan | Finished:
        if self._survey.records and self._is_exhausted():
            return Finished("exhausted")
        return self._split(allowance, self._findings()).plan() or Finished()

    async def play(self, plan: Plan) -> None:
        await self._survey.play(plan)

    def estimate(self) -> Estimate:
        survey = self._survey
        population = self._population()
        coverage, weighed = self._weigh()
        tally, warnings = weighed.tally, caveats(survey, coverage, self._reads_lists())
        if not len(tally.seen_degrees) or not tally.step.any():
            return Estimate(warnings=["No degree has been seen yet, so there is no estimate."])
        tally = widened(tally, weighed.from_lists * coverage.error)
        draws = sum(record.draws for record in survey.records)
        if 0 < (blanks := sum(record.blank_draws for record in survey.records)) < draws:
            tally = with_blanks(tally, blanks / draws, draws)
        tally, degree_sum = self._with_totals(tally, population, warnings)
        points = tally.points()
        if population.high is not None:
            points = [point.at_most(population.high) for point in points]
        summary = tally.summary(points)
        if degree_sum and population.estimate:
            sizes = (population.estimate, population.high or np.inf, population.low or 1)
            summary["mean_degree"] = Interval(*(rounded(degree_sum / size) for size in sizes))
        if population.estimate is None:
            population = Interval(points[0].count, points[0].low, points[0].high)
        doubt = small_sample(survey, tally) if self._reads_lists() else None
        warnings += filter(None, [doubt])
        populations = {survey.side: population}
        return Estimate(points, self._top_list.hubs, populations, summary, warnings, bool(doubt))

    def _with_totals(
        self, tally: Tally, population: Interval, warnings: list[str]
    ) -> tuple[Tally, int | None]:
        """Calibrated to the population, and to the number of edges if that fits the frame."""
        survey, ones = self._survey, np.ones(len(tally.counts))
        seen = tally.seen()
        if population.high is not None and seen.sum() >= population.high:
            nothing = np.zeros_like(tally.covariance)
            return replace(tally, counts=seen, covariance=nothing, step=0 * ones), None
        # No account of degree 0 among the draws is no proof that there are none.
        tally = widened(tally, tally.step * (np.arange(len(ones)) == 0))
        if population.estimate:
            tally = calibrated(tally, ones, population.estimate)
        unseen = np.maximum(tally.counts - seen, 0)
        for size in self._sizes_that_scale(population):
            high = size.high or 4 * (size.estimate or 0)
            tally = widened(tally, unseen * np.log(high / (size.low or 1)) / 3.92)
        edges = self.capabilities.edges
        if not edges or survey.accounts_met.outside.any():
            return tally, None
        degree_sum = edges * ends_per_edge(self.capabilities)
        # Accounts too large to be missed by chance may still be, and they hold many edges.
        allowing = widened(tally, tally.step * (np.arange(len(ones)) == len(ones) - 1))
        if agrees(allowing, tally.mean_degrees(), degree_sum):
            return calibrated(allowing, tally.mean_degrees(), degree_sum), degree_sum
        warnings.append(f"The sample does not fit {edges:,} edges, so that number was not used.")
        return tally, None

    def _sizes_that_scale(self, population: Interval) -> list[Interval]:
        size = (
            population if population.estimate else self.network.population(self._survey.list_side)
        )
        return [size] if size.estimate and size.low != size.high else []

    def _population(self) -> Interval:
        """Where the frame has no size, draws that give an account already heard of tell it."""
        survey = self._survey
        frame = self.capabilities.frames.get(survey.side)
        told = self.network.population(survey.side)
        again = sum(record.drawn_again for record in survey.records)
        if frame is None or frame.size or frame.population or not again:
            seen = int(survey.accounts_met.counted().sum()) + survey.accounts_met.unknown
            sizes = (told.estimate, told.low, told.high)
            return told if told.low == told.high else Interval(*(n and max(n, seen) for n in sizes))
        chances = sum(record.draws * record.heard_of for record in survey.records)
        return Interval.from_repeats(chances, again, int(survey.accounts_met.counted().sum()))

    def _weigh(self) -> tuple[Coverage, Weighed]:
        survey = self._survey
        if self._weighed is None or self._weighed[0] != len(survey.records):
            counted = survey.accounts_met.counted()
            seen, named = survey.accounts_met.degrees[counted], survey.accounts_met.named[counted]
            size = int(classes(GRID, survey.accounts_met.degrees.max(initial=0))) + 2
            population = self._population().estimate
            owners = population
            if survey.list_side is not survey.side:
                owners = self.network.population(survey.list_side).estimate
            coverage = measure_coverage(survey.records, owners, size, self._frame_may_be_partial())
            self._weighed = (
                len(survey.records),
                coverage,
                weigh(survey.records, coverage, seen, named, population),
            )
        return self._weighed[1:]

    def _frame_may_be_partial(self) -> bool:
        """No list names a user of a bipartite network, so no outsider would ever show."""
        survey = self._survey
        if survey.list_side is survey.side:
            return bool(survey.accounts_met.outside.any())
        frame = self.capabilities.frames.get(survey.list_side)
        return frame is not None and not frame.whole

    def _findings(self) -> Findings:
        survey = self._survey
        sides = {"uniform": survey.side, "owners": survey.list_side}
        populations = {key: self.network.population(side).estimate for key, side in sides.items()}
        if not survey.records:
            return Findings(populations=populations)
        given = np.concatenate([record.sources.given for record in survey.records[-4:]])
        return Findings(
            noise=self._weigh()[1].noise,
            hunting_pays=self._hunting_pays(),
            waiting=int(
                np.count_nonzero(~survey.accounts_met.asked & ~survey.accounts_met.outside)
            ),
            list_length=max(1.0, float(given.mean())) if len(given) else None,
            populations=populations,
        )

    def _hunting_pays(self) -> float:
        """Among clumps a hunt only digs into one, and leaves the error to the sampled lists."""
        spread = float(np.clip(_CLUMPED - self._weigh()[1].clumping, 0, 1))
        hunts, samples = self._survey.hunts[-3:], self._survey.samples[-3:]
        hunted, sampled = (np.sum(each, axis=0) for each in (hunts or [(0, 0)], samples))
        if not (hunted[0] and sampled.all()):
            return spread
        gain = hunted[1] / hunted[0] / (sampled[1] / sampled[0])
        return spread * float(np.clip(gain / _WORTH_HUNTING, 0.2, 1.25))

    def _split(self, allowance: Allowance, found: Findings) -> RoundAllocation:
        capabilities = self.capabilities
        if not self._reads_lists():
            capabilities = replace(capabilities, lists={**capabilities.lists})
            capabilities.lists.pop(self.naming, None)  # pyright: ignore[reportAttributeAccessIssue]
        return RoundAllocation(capabilities, self.measured, allowance, found)

    def _reads_lists(self) -> bool:
        capabilities = self.capabilities
        return self.naming in capabilities.lists and self._survey.list_side in capabilities.frames

    def _is_exhausted(self) -> bool:
        survey = self._survey
        framed: Side = survey.side if survey.side in self.capabilities.frames else survey.list_side
        size = self.network.population(framed)
        draws = sum(r.draws if framed is survey.side else r.source_draws for r in survey.records)
        if size.high is None:
            return False
        everyone = framed is survey.side and survey.accounts_met.counted().sum() >= size.high
        return bool(everyone or draws >= _SATURATED * size.high)
