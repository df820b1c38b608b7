"""What a `rest` source can do, read off its endpoints."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..contract import Capabilities, Direction, Frame, Paging, Routine, Side
from ..frames import job_seeds
from .attributes import AttributePaths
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
    settings: RestSettings,
    job_frames: Mapping[Side, Frame],
    index_caveats: Sequence[str],
    attributes: AttributePaths,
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
    told = Capabilities(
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
        caveats=(
            *index_caveats,
            *settings.caveats,
            *map(Routine, settings.routine_caveats),
            *_uneven(settings, attributes),
        ),
        attributes=tuple(sorted({name for paths in attributes.values() for name in paths})),
    )
    # Where only a list tells a degree, nothing else would have its owner's attributes read.
    return replace(
        told,
        lists={
            way: replace(paging, needs_profile=True)
            if way not in told.degrees and attributes.get(LOOK_UPS[told.owner_side(way)])
            else paging
            for way, paging in told.lists.items()
        },
    )


def _uneven(settings: RestSettings, attributes: AttributePaths) -> list[str]:
    caveats = []
    for endpoint, paths in attributes.items():
        look_up = LOOK_UPS[settings.side_of(endpoint)]
        if names := ", ".join(name for name in paths if name not in attributes.get(look_up, {})):
            caveats.append(
                f"endpoints.{endpoint} has attributes that endpoints.{look_up} lacks ({names}), so "
                "only part of the sample may have them, and a subgroup by them may be biased."
            )
    return caveats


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
