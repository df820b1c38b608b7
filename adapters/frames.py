"""Uniform draws that cost no request: from an ID range, or from a file of IDs."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from .contract import Cluster, Frame, FrameIndex, InputError, Side
from .files.ids import read_ids
from .randomness import below
from .settings import Sample, SampledSettings

_USUALLY_DEAD = 0.2  # the share of a file's IDs that may match no account without a warning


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
    def __init__(self, path: Path, column: str | None, population: int | None = None) -> None:
        self.ids, self.warnings = read_ids(path, column)
        self.name = path.name
        self.frame = _frame(f"live IDs in {path.name}", len(self.ids), population)

    def unmatched(self, missing: Sequence[str], tried: int) -> list[str]:
        """A warning, if so many of the IDs that were tried match no account that it looks wrong."""
        if len(missing) <= _USUALLY_DEAD * tried:
            return []
        which = "IDs" if tried == len(self.ids) else "IDs that were tried"
        return [
            f"{self.name}: {len(missing):,} of the {tried:,} {which} match no account, such as "
            f"{missing[0][:60]!r}. They are not counted. Unless those accounts are gone, write "
            "the IDs as the network does."
        ]

    def within(self, cluster: Cluster) -> list[str]:
        return self.ids[cluster.start : cluster.stop]

    def pick(self, bits: int) -> str:
        return self.ids[below(len(self.ids), bits)]

    def __contains__(self, account_id: str) -> bool:
        return account_id in self._members

    @cached_property
    def _members(self) -> frozenset[str]:
        return frozenset(self.ids)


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
        found = IdList(sample.ids_file, sample.column, population)
    else:
        return None
    if population and found.frame.size and population > found.frame.size:
        raise InputError(
            f"source.{key} is {population:,}, but the sample holds only {found.frame.size:,} IDs. "
            "It counts the live accounts of the sample: lower it, or leave it out."
        )
    return found
