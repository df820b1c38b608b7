"""Adapters and methods by name: the built-in ones, and those that other packages add."""

from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any

from ..adapters.base import Adapter
from ..adapters.contract import InputError
from ..estimators.base import Method
from .views.suggestions import choices, shown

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
        "twitter": "adapters.services.twitter.adapter:TwitterAdapter",
        "vk": "adapters.services.vk.adapter:VkAdapter",
        "bluesky": "adapters.services.bluesky.adapter:BlueskyAdapter",
        "mastodon": "adapters.services.mastodon.adapter:MastodonAdapter",
        "github": "adapters.services.github.adapter:GithubAdapter",
    },
)
_METHODS = _Catalog(
    "method",
    Method,
    {
        "census": "estimators.census.method:Census",
        "hubs": "estimators.hubs.method:Hubs",
        "saddles": "estimators.published.saddles.method:Saddles",
        "two-stage": "estimators.published.two_stage:TwoStage",
        "bma": "estimators.published.bma.method:Bma",
        "bma-adaptive": "estimators.published.bma.method:AdaptiveBma",
        "vertex": "estimators.published.baselines.vertex:Vertex",
        "edge": "estimators.published.baselines.edge:Edge",
        "jump-walk": "estimators.published.baselines.jump_walk:JumpWalk",
        "frontier": "estimators.published.baselines.frontier:Frontier",
        "snowball": "estimators.published.baselines.snowball:Snowball",
        "forest-fire": "estimators.published.baselines.forest_fire:ForestFire",
        "induced": "estimators.published.baselines.induced:Induced",
        "inverse": "estimators.published.baselines.inverse:Inverse",
        "walk-top": "estimators.published.baselines.walk_top:WalkTop",
        "crawl-ai": "estimators.published.baselines.apparent:CrawlAi",
        "crawl-gai": "estimators.published.baselines.apparent:CrawlGai",
        "highest-degree": "estimators.published.baselines.highest_degree:HighestDegree",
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
