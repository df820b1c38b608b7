"""Uniform draws that cost no request: from an ID range, or from a file of IDs."""

from abc import ABC, abstractmethod
from functools import cached_property

from .contract import Cluster, Frame, FrameIndex, InputError, Side
from .files.ids import read_ids
from .randomness import below
from .settings import Sample, SampledSettings


class Candidates(ABC):
    """IDs to draw from. Some may be dead."""

    frame: Frame

    @abstractmethod
    def pick(self, bits: int) -> str: ...

    @abstractmethod
    def within(self, cluster: Cluster) -> list[str]: ...

    @abstractmethod
    def __contains__(self, account_id: str) -> bool: ...


class IdRange(Candidates):
    def __init__(self, lowest: int, highest: int, population: int | None = None) -> None:
        self._lowest, self._size = lowest, highest - lowest + 1
        description = f"live IDs from {lowest} to {highest}"
        self.frame = _frame(description, self._size, population)

    def within(self, cluster: Cluster) -> list[str]:
        return [str(self._lowest + position) for position in range(*cluster)]

    def pick(self, bits: int) -> str:
        return str(self._lowest + below(self._size, bits))

    def __contains__(self, account_id: str) -> bool:
        try:
            number = int(account_id)
        except ValueError:
            return False
        return str(number) == account_id and 0 <= number - self._lowest < self._size


class IdList(Candidates):
    def __init__(self, ids: list[str], description: str, population: int | None = None) -> None:
        self._ids = ids
        self.frame = _frame(description, len(ids), population)

    def within(self, cluster: Cluster) -> list[str]:
        return self._ids[cluster.start : cluster.stop]

    def pick(self, bits: int) -> str:
        return self._ids[below(len(self._ids), bits)]

    def __contains__(self, account_id: str) -> bool:
        return account_id in self._members

    @cached_property
    def _members(self) -> frozenset[str]:
        return frozenset(self._ids)


def _frame(description: str, size: int, population: int | None) -> Frame:
    return Frame(description, size, population, foreseeable=True, index=FrameIndex(size))


def job_candidates(settings: SampledSettings) -> dict[Side, Candidates]:
    """The frames that `sample` and `group_sample` describe."""
    sides = {
        Side.ACCOUNT: _candidates(settings.sample, settings.population, "population"),
        Side.GROUP: _candidates(
            settings.group_sample, settings.group_population, "group_population"
        ),
    }
    return {side: candidates for side, candidates in sides.items() if candidates is not None}


def job_seeds(settings: SampledSettings) -> tuple[str, ...]:
    seeds = settings.sample.seeds if settings.sample else None
    return tuple(dict.fromkeys(seeds or ()))


def _candidates(sample: Sample | None, population: int | None, key: str) -> Candidates | None:
    if sample is not None and sample.id_range is not None:
        found: Candidates = IdRange(*sample.id_range, population)
    elif sample is not None and sample.ids_file is not None:
        description = f"live IDs in {sample.ids_file.name}"
        found = IdList(read_ids(sample.ids_file), description, population)
    else:
        return None
    if population and found.frame.size and population > found.frame.size:
        raise InputError(
            f"source.{key} is {population:,}, but the sample holds only {found.frame.size:,} IDs. "
            "It counts the live accounts of the sample: lower it, or leave it out."
        )
    return found
