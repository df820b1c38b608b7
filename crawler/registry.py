"""Adapters and methods by name: the built-in ones, and those that other packages add."""

from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any

from ..adapters.base import Adapter
from ..adapters.contract import InputError
from ..estimators.base import Method
from .job_errors import choices, shown

DEFAULT_METHOD = "census"


@dataclass(frozen=True)
class _Catalog:
    noun: str
    base: type
    built_in: dict[str, str]  # imported only when asked for

    @property
    def group(self) -> str:
        return f"netcensus.{self.noun}s"

    def names(self) -> list[str]:
        return sorted({*self.built_in, *entry_points(group=self.group).names})

    def load(self, name: str) -> Any:
        if name in self.built_in:
            module, attribute = self.built_in[name].split(":")
            return getattr(import_module(f"...{module}", __name__), attribute)
        entry = next(iter(entry_points(group=self.group, name=name)), None)
        if entry is None:
            known = choices(name, self.names(), f"{self.noun}s")
            raise InputError(f"there is no {self.noun} named {shown(name)}. {known}")
        broken = f"the {self.noun} {name} comes from {entry.value}, which"
        try:
            found = entry.load()
        except Exception as error:
            raise InputError(f"{broken} fails to load ({error}). Reinstall its package.") from error
        if not (isinstance(found, type) and issubclass(found, self.base)):
            raise InputError(f"{broken} must be a subclass of {self.base.__name__}.")
        return found


_ADAPTERS = _Catalog(
    "adapter",
    Adapter,
    {
        "mock": "adapters.mock:MockAdapter",
        "replay": "adapters.replay:ReplayAdapter",
        "rest": "adapters.rest.adapter:RestAdapter",
        "twitter": "adapters.services.twitter:TwitterAdapter",
        "vk": "adapters.services.vk:VkAdapter",
        "bluesky": "adapters.services.bluesky:BlueskyAdapter",
        "mastodon": "adapters.rest.profile:MastodonAdapter",
        "github": "adapters.rest.profile:GithubAdapter",
    },
)
_METHODS = _Catalog(
    "method",
    Method,
    {
        "census": "estimators.census.method:Census",
        "hubs": "estimators.hubs.method:Hubs",
        "saddles": "estimators.saddles.method:Saddles",
        "two-stage": "estimators.two_stage:TwoStage",
        "bma": "estimators.bma.method:Bma",
        "bma-adaptive": "estimators.bma.method:AdaptiveBma",
        "vertex": "estimators.baselines.vertex:Vertex",
        "edge": "estimators.baselines.edge:Edge",
        "jump-walk": "estimators.baselines.jump_walk:JumpWalk",
        "frontier": "estimators.baselines.frontier:Frontier",
        "snowball": "estimators.baselines.snowball:Snowball",
        "forest-fire": "estimators.baselines.forest_fire:ForestFire",
        "induced": "estimators.baselines.induced:Induced",
        "inverse": "estimators.baselines.inverse:Inverse",
        "walk-top": "estimators.baselines.walk_top:WalkTop",
        "crawl-ai": "estimators.baselines.apparent:CrawlAi",
        "crawl-gai": "estimators.baselines.apparent:CrawlGai",
        "highest-degree": "estimators.baselines.highest_degree:HighestDegree",
    },
)


def adapter_class(name: str) -> type[Adapter]:
    return _ADAPTERS.load(name)


def method_class(name: str) -> type[Method[Any]]:
    return _METHODS.load(name)


def adapter_names() -> list[str]:
    return _ADAPTERS.names()


def method_names() -> list[str]:
    return _METHODS.names()


def best_first() -> list[str]:
    """The methods as listed above, which puts the baselines last; then other packages'."""
    return list(dict.fromkeys([*_METHODS.built_in, *method_names()]))
