"""A method's estimate, with what a reader must know about its population, as a `Result`."""

from importlib.metadata import version
from typing import Any

from ...adapters.contract import Interval, Kind, Side
from ...adapters.queries.network import SourceNetwork
from ...estimators.base import Method
from ...estimators.estimate import Estimate
from ..result import Result
from ..views.document import Population, Queries

FROM_SEEDS = "accounts that can be reached from the seeds"

_VERSION = version("netcensus")
_LOOSE = 1.5  # the ratio of a population's bounds from which it is worth a warning

_NOTHING_YET = Estimate(
    warnings=("The crawl has not finished its first round of requests, so there is no estimate.",)
)


def build_result(
    method: Method[Any], network: SourceNetwork, seed: int, *, has_data: bool
) -> Result:
    estimate = method.estimate() if has_data else _NOTHING_YET
    capabilities = network.capabilities
    population = _population(Side.ACCOUNT, estimate, network)
    bipartite = capabilities.kind is Kind.BIPARTITE
    warnings = [*estimate.warnings, *network.warnings(), *capabilities.caveats]
    if Side.ACCOUNT not in estimate.populations and estimate.ccdh:
        warnings += _loose_population(population)
    return Result(
        method=method.settings.name,
        kind=capabilities.kind.value,
        degree=method.settings.degree,
        seed=seed,
        population=population,
        group_population=_population(Side.GROUP, estimate, network) if bipartite else None,
        queries=Queries(**network.queries),
        ccdh=tuple(estimate.ccdh),
        at_least=tuple(estimate.at_least),
        tail=tuple(estimate.tail),
        top=tuple(estimate.top),
        summary=estimate.summary,
        warnings=tuple(warnings),
        version=_VERSION,
        citation=method.citation or None,
        profile_url=capabilities.profile_urls.get(capabilities.owner_side(method.measured)),
    )


def _population(side: Side, estimate: Estimate, network: SourceNetwork) -> Population:
    size: Interval = estimate.populations.get(side) or network.population(side)
    frame = network.capabilities.frames.get(side)
    if frame is not None:
        description = frame.description
    elif side is Side.GROUP:
        description = "groups that the users of the frame belong to"
    else:
        description = FROM_SEEDS
    return Population(size.estimate, size.low, size.high, description)


def _loose_population(size: Population) -> list[str]:
    if size.low is None or (size.high is not None and size.high <= _LOOSE * size.low):
        return []
    bounds = (
        f"at least {size.low:,.0f}" if size.high is None else f"{size.low:,.0f} to {size.high:,.0f}"
    )
    return [
        f"The population is only roughly known ({bounds}), and every count scales with it. "
        "Give source.population if you know it."
    ]
