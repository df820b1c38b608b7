"""Stretches of a frame's index, and who is in a frame: each answer bought once."""

from collections.abc import Sequence

from ..contract import Account, Cluster, Side
from .source import Source


async def read_clusters(
    source: Source, side: Side, clusters: Sequence[Cluster]
) -> list[tuple[str, ...]]:
    async def read(cluster: Cluster) -> tuple[str, ...]:
        if (stored := source.journal.cluster(side, cluster)) is not None:
            return stored
        found = await source.online.cluster(side, cluster)
        source.keep_profiles(side, [each for each in found if isinstance(each, Account)])
        ids = tuple(dict.fromkeys(each if isinstance(each, str) else each.id for each in found))
        source.journal.put_cluster(side, cluster, ids)
        return ids

    return await source.each(read, clusters)


async def read_memberships(source: Source, side: Side, ids: Sequence[str]) -> list[bool]:
    known = source.journal.memberships(side, ids)

    async def ask(key: str) -> None:
        known[key] = await source.online.is_member(side, key)
        source.journal.put_membership(side, key, known[key])

    await source.each(ask, [key for key in dict.fromkeys(ids) if key not in known])
    return [known[key] for key in ids]
