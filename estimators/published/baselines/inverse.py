"""The inverse method: find the distribution that would best explain a sample (Zhang et al.).

This is written from the descriptions in Eden et al. and in Lai's survey, so the details are ours:
the unknowns on the grid, the weights from smoothed counts, and the penalty on second differences.
"""

from typing import Literal

import numpy as np
from pydantic import Field

from ....adapters.contract import Network
from ...base import Allowance, Finished, Method, Outlook, Plan
from ...ccdh import degree_grid
from ...estimate import Estimate
from .citations import ZHANG
from .distribution import DistributionSettings, Weighted
from .induced import Induced
from .inversion import invert
from .snowball import Snowball
from .vertex import Vertex

_DESIGNS = {"vertex": Vertex, "snowball": Snowball, "induced": Induced}
_NEGLIGIBLE = 1e-6  # accounts


class InverseSettings(DistributionSettings):
    design: Literal["vertex", "snowball", "induced"] = Field(
        "vertex", description="How the sample to invert is drawn."
    )


class Inverse(Method[InverseSettings]):
    Settings = InverseSettings
    citation = ZHANG

    def __init__(self, settings: InverseSettings, network: Network) -> None:
        super().__init__(settings, network)
        raw = settings.model_copy(update={"reweight": False})
        self._sample = _DESIGNS[settings.design](raw, network)

    def refusal(self) -> str | None:
        return self._sample.refusal()

    def needs_budget(self) -> bool:
        return self._sample.needs_budget()

    def share_done(self) -> float | None:
        return self._sample.share_done()

    def outlook(self, allowance: Allowance) -> Outlook:
        return self._sample.outlook(allowance)

    def plan(self, allowance: Allowance) -> Plan | Finished:
        return self._sample.plan(allowance)

    async def play(self, plan: Plan) -> None:
        await self._sample.play(plan)

    def estimate(self) -> Estimate:
        if not self.settings.reweight:
            return self._sample.estimate()
        bias = (
            "This estimate is biased: it is smoothed, and ends near the largest degree that the "
            "sample shows. On a small sample very different curves fit equally well, most of all "
            "for `induced`."
        )
        return self._sample.estimate_from(self._inverted(), [bias], bounded=False)

    def _inverted(self) -> Weighted:
        sample = self._sample
        observed, population = list(sample.collected.values()), sample.population(sample.side)
        thinning = sample.kept_share() if isinstance(sample, Induced) else 1
        if not (observed and population and thinning):
            return [], []
        # One unknown for each step of the grid, not each degree, or a hub would take hours.
        bounds = np.append(0, degree_grid(max(1, *observed) / thinning))
        classes = bounds[bounds <= max(1, *observed)]
        if thinning < 1:  # that nothing larger was observed is evidence too
            classes = bounds[: len(classes) + 1]
        middles = (bounds[:-1] + bounds[1:] - 1) / 2
        counts = np.bincount(np.searchsorted(classes, observed, "right") - 1, None, len(classes))
        found = invert(sample.chances(middles, classes), counts, bounds, population)
        kept = found > _NEGLIGIBLE
        return middles[kept].round().astype(int).tolist(), found[kept].tolist()
