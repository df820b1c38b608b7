"""Which of release 1's selectors a job used."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from ...adapters.contract import Network
from ..base import MethodSettings, Plan
from ..census.walks.explored_graph import ExploredGraph
from ..census.walks.walkers import Walkers
from ..hubs.search import Search
from .census import Release1Census
from .hubs import release_1_choice
from .walks import Release1Steering

Player = Callable[[Plan], Awaitable[None]]


def selector(method: Mapping[str, Any], network: Network) -> Player | None:
    """Plays a plan, choosing through `network.select`. None for a method that stores no choice."""
    keys = {key: value for key, value in method.items() if key in MethodSettings.model_fields}
    settings, capabilities = MethodSettings.model_validate(keys), network.capabilities
    measured = settings.measured(capabilities)
    naming = capabilities.reverse(measured)
    if settings.name == "hubs":
        return Search(network, measured, release_1_choice).play
    if settings.name != "census":
        return None
    if capabilities.seeds and not capabilities.frames:
        explored = ExploredGraph(network)
        return Walkers(explored, Release1Steering(explored)).play
    neighbors_only = naming in capabilities.random_neighbors and naming not in capabilities.lists
    if settings.hides_degrees(capabilities) or neighbors_only:
        return None  # it played `saddles`
    return Release1Census(network, measured).play
