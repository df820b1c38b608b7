"""The fields of a result, and their JSON form."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self

from ...adapters.contract import Interval, Routine
from ...estimators.estimate import Hub, Point, RoundCount, TailExponent

FORMAT = 1

RunStatus = Literal["done", "running", "paused", "blocked"]


@dataclass(frozen=True)
class Population:
    estimate: float | None
    low: float | None
    high: float | None
    frame: str


@dataclass(frozen=True)
class Spent:
    requests: int = 0
    records: int = 0
    money: float = 0.0


@dataclass(frozen=True)
class Queries:
    vertex: int = 0
    neighbor: int = 0
    degree: int = 0
    edge: int = 0


@dataclass(frozen=True)
class Wait:
    endpoint: str
    reason: str
    until: float  # seconds since the epoch


@dataclass(frozen=True)
class Progress:
    """How far a crawl has come."""

    seconds: float = 0.0  # spent crawling, over all runs
    share: float | None = None  # of the way to the nearest cap, or to the end of the sample
    requests_per_second: float | None = None
    seconds_left: float | None = None
    failed_requests: int = 0
    waits: tuple[Wait, ...] = ()


@dataclass(frozen=True)
class Question:
    where: str | None = None
    of: str | None = None
    by: str | None = None


@dataclass(frozen=True)
class Subgroup:
    """The accounts that give `by` one value."""

    value: str | float | bool | None
    population: Interval
    share: Interval  # of the frame
    summary: Mapping[str, Interval]
    at_least: tuple[RoundCount, ...] = field(default=(), repr=False)
    accounts_seen: int = 0


@dataclass(frozen=True, kw_only=True)
class ResultDocument:
    """What a crawl found. The fields are those of the JSON document: see docs/results.md."""

    format: int = FORMAT
    status: RunStatus = "done"
    stopped_by: str | None = None
    message: str | None = None
    method: str
    kind: str = "directed"
    degree: str
    seed: int | None = None
    population: Population
    group_population: Population | None = None
    budget: Mapping[str, float] = field(default_factory=dict)
    spent: Spent = Spent()
    reused: int = 0  # answers taken from an earlier crawl
    progress: Progress | None = None
    queries: Queries = Queries()
    space: int | None = None  # the counters and edges that a stream method kept
    ccdh: tuple[Point, ...] = field(default=(), repr=False)
    at_least: tuple[RoundCount, ...] = field(default=(), repr=False)
    tail: tuple[TailExponent, ...] = field(default=(), repr=False)
    top: tuple[Hub, ...] = field(default=(), repr=False)
    summary: Mapping[str, Interval] = field(default_factory=dict)
    # Of `estimate` alone: what was asked, the matching accounts' share of the frame, their groups.
    question: Question | None = None
    share: Interval | None = None
    groups: tuple[Subgroup, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    # Those of `warnings` that do not change how the figures are read.
    routine_warnings: tuple[str, ...] = field(default=(), repr=False)
    database: str | None = None
    version: str | None = field(default=None, repr=False)  # of the netcensus that estimated it
    citation: str | None = field(default=None, repr=False)  # of the method, a line for each paper
    profile_url: str | None = field(default=None, repr=False)  # of a hub, with {id} or {name}

    def __post_init__(self) -> None:
        """A warning is marked where it is made. The field keeps the mark through JSON."""
        marked = self.routine_warnings
        routine = tuple(w for w in self.warnings if isinstance(w, Routine) or w in marked)
        object.__setattr__(self, "routine_warnings", routine)

    @property
    def important_warnings(self) -> tuple[str, ...]:
        return tuple(each for each in self.warnings if each not in self.routine_warnings)

    def to_dict(self) -> dict[str, Any]:
        """The JSON document, as plain dicts and lists."""
        return json.loads(json.dumps(self, default=vars))

    def to_json(self) -> str:
        return json.dumps(self, default=vars, indent=2, allow_nan=False)

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Self:
        known = {item.name for item in fields(cls)}
        values: dict[str, Any] = {
            key: _READERS[key](value) if key in _READERS and value is not None else value
            for key, value in document.items()
            if key in known
        }
        return cls(**values)


def _progress(value: Mapping[str, Any]) -> Progress:
    return Progress(**{**value, "waits": tuple(Wait(**wait) for wait in value["waits"])})


def _summary(value: Mapping[str, Any]) -> dict[str, Interval]:
    return {name: Interval(**bounds) for name, bounds in value.items()}


def _subgroup(value: Mapping[str, Any]) -> Subgroup:
    readers = _READERS | {"population": _READERS["share"]}
    return Subgroup(**{key: readers[key](v) if key in readers else v for key, v in value.items()})


_READERS: dict[str, Any] = {
    "population": lambda value: Population(**value),
    "group_population": lambda value: Population(**value),
    "spent": lambda value: Spent(**value),
    "progress": _progress,
    "queries": lambda value: Queries(**value),
    "ccdh": lambda value: tuple(Point(**point) for point in value),
    "top": lambda value: tuple(Hub(**hub) for hub in value),
    "at_least": lambda value: tuple(RoundCount(**row) for row in value),
    "tail": lambda value: tuple(TailExponent(**row) for row in value),
    "summary": _summary,
    "question": lambda value: Question(**value),
    "share": lambda value: Interval(**value),
    "groups": lambda value: tuple(map(_subgroup, value)),
    "warnings": tuple,
}
