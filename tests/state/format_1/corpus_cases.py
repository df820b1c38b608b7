"""The crawls in corpus.tar.xz, and the servers that answer them.

Release 1 imports this module too, so it may use only what both trees' `support` offers.
"""

from contextlib import nullcontext
from typing import NamedTuple

from support.dialect_bluesky import BlueskyDialect
from support.dialect_github import GithubDialect
from support.dialect_mastodon import MastodonDialect
from support.dialect_twitter import TwitterDialect
from support.dialect_vk import VkDialect
from support.server import service


class PartialRelay(BlueskyDialect):
    """Its index lacks every fifth account, which lists still name."""

    def __post_init__(self):
        super().__post_init__()
        del self.rows[::5]


class Setting(NamedTuple):
    """A network, and how it is reached. Without `server`, that is through the mock."""

    keys: dict
    server: dict | None = None
    graph: str = "directed"
    budget: tuple = ("requests", 100)

    def serving(self, folder):
        if self.server is None:
            return nullcontext()
        return service(folder / f"{self.graph}.txt", **self.server).mocked()


class Case(NamedTuple):
    method: str
    setting: str

    def __str__(self):
        return f"{self.method}.{self.setting}"


_PAGED = {"batch_size": 4, "page_size": 10}
_SEEDS = {"sample": {"seeds": ["1", "2", "3"]}}
_GAPS = {"gaps": 0.3, "private": 0.1}
_VK = {"dialect": VkDialect, **_GAPS}

SETTINGS = {
    "directed": Setting({}),
    "undirected": Setting({"page_size": 10}, graph="undirected"),
    "bipartite": Setting(_PAGED, graph="bipartite"),
    "inline-degrees": Setting(_PAGED | {"pages_carry_degrees": True}),
    "hidden-degrees": Setting({"hide_degrees": True}, None, "undirected", ("requests", 1500)),
    "private-lists": Setting(_PAGED | {"private_fraction": 0.2}),
    "id-range": Setting(_PAGED | {"sample": {"id_range": [200, 1399]}}),
    "ids-file": Setting(_PAGED | {"sample": {"ids_file": "ids.txt"}}),
    "seeds": Setting(_PAGED | _SEEDS),
    "seeds-undirected": Setting(_PAGED | _SEEDS, graph="undirected"),
    "rest-id-range": Setting({}, _PAGED | _GAPS | {"paging": "offset", "totals": True}),
    "rest-random": Setting({}, _PAGED | {"random_endpoints": True}),
    "mastodon": Setting({}, {"dialect": MastodonDialect, **_GAPS}, "small"),
    "github": Setting({}, {"dialect": GithubDialect, "gaps": 0.3, "first_id": 1}),
    "bluesky-pds": Setting({}, {"dialect": BlueskyDialect, "index": "pds", **_GAPS}),
    "bluesky-relay": Setting(
        {}, {"dialect": PartialRelay, "gaps": 0.45}, "large", ("requests", 200)
    ),
    "x": Setting({}, {"dialect": TwitterDialect, **_GAPS}, budget=("money", 8)),
    "vk-followers": Setting({}, _VK, "large", ("requests", 12)),
    # Friends are counted only by the total on a list's first page.
    "vk-friends": Setting({}, _VK | {"kind": "undirected"}, "undirected"),
    "vk-groups": Setting({}, _VK | {"kind": "bipartite"}, "bipartite", ("requests", 24)),
}

_OTHERS = {
    "saddles": ("hidden-degrees", "rest-random"),
    "two-stage": ("bipartite", "rest-id-range"),
    "bma": ("bipartite",),
    "bma-adaptive": ("directed",),
    "vertex": ("ids-file",),
    "edge": ("rest-random",),
    "jump-walk": ("private-lists",),
    "frontier": ("undirected",),
    "snowball": ("id-range",),
    "forest-fire": ("inline-degrees",),
    "induced": ("undirected",),
    "inverse": ("directed",),
    "walk-top": ("undirected",),
    "crawl-ai": ("directed",),
    "crawl-gai": ("private-lists",),
    "highest-degree": ("inline-degrees",),
}

CASES = [
    *(Case("census", setting) for setting in SETTINGS),
    *(Case("hubs", setting) for setting in SETTINGS if setting != "hidden-degrees"),
    *(Case(method, setting) for method, settings in _OTHERS.items() for setting in settings),
]
