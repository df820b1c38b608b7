"""What a `rest` source can do, read off its endpoints."""

from collections.abc import Mapping, Sequence

from ..contract import Capabilities, Direction, Frame, Paging, Side
from ..frames import job_seeds
from .endpoints import Listing
from .reading import degree_keys
from .settings import RestSettings

LOOK_UPS = {Side.ACCOUNT: "accounts", Side.GROUP: "groups"}
RANDOM_VERTICES = {Side.ACCOUNT: "random_vertex", Side.GROUP: "random_group"}
LISTS = {Direction.OUT: "neighbors", Direction.IN: "followers"}
RANDOM_NEIGHBORS = {Direction.OUT: "random_neighbor", Direction.IN: "random_follower"}

ASSUMED_PAGE_SIZE = 100  # for plans and reservations, where the job gives none
_WHOLE_LIST = 10**9


def describe(
    settings: RestSettings, job_frames: Mapping[Side, Frame], index_caveats: Sequence[str]
) -> Capabilities:
    endpoints, given = settings.endpoints, settings.endpoints.given()
    populations = {Side.ACCOUNT: settings.population, Side.GROUP: settings.group_population}
    drawn_frames = {
        side: Frame(
            f"the {side}s that {given[name].path} draws from",
            population=populations[side],
            all_live=True,
            requests_per_draw=1,
        )
        for side, name in RANDOM_VERTICES.items()
        if name in given
    }
    look_ups = {Side.ACCOUNT: endpoints.accounts, Side.GROUP: endpoints.groups}
    lists = {Direction.OUT: endpoints.neighbors, Direction.IN: endpoints.followers}
    return Capabilities(
        kind=settings.kind,
        frames={**drawn_frames, **job_frames},
        seeds=job_seeds(settings),
        batch_sizes={side: keys.batch_size for side, keys in look_ups.items() if keys},
        degrees=frozenset(
            way for keys in look_ups.values() if keys for way in degree_keys(keys, settings.kind)
        ),
        lists={direction: _paging(keys) for direction, keys in lists.items() if keys},
        random_neighbors=frozenset(way for way, name in RANDOM_NEIGHBORS.items() if name in given),
        random_edges=endpoints.random_edge is not None,
        edges=settings.edges,
        price_per_record=settings.price_per_record,
        price_per_request=settings.price_per_request,
        profile_urls=_profile_urls(settings),
        caveats=(*index_caveats, *settings.caveats),
    )


def _profile_urls(settings: RestSettings) -> dict[Side, str]:
    if settings.profile_url is None:
        return {}
    return {Side.ACCOUNT: settings.profile_url.replace("{base_url}", settings.base_url)}


def _paging(keys: Listing) -> Paging:
    paging = keys.paging
    return Paging(
        (paging.size or ASSUMED_PAGE_SIZE) if paging else _WHOLE_LIST,
        seekable=paging is not None and paging.is_numbered and paging.size is not None,
        tells_total=paging is None or keys.total is not None,
        needs_profile=keys.needs_profile,
        carries_degrees=bool(keys.counts()),
        by_number=paging is not None and paging.style == "page",
    )
