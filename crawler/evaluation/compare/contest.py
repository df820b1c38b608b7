"""A comparison, from the job and the names of methods to the figures of each."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ....adapters.contract import InputError
from ....adapters.mock import MockSettings
from ....estimators.base import MethodSettings
from ....estimators.stats.measures import scored_degrees
from ...engine.preparation import unopened
from ...job.errors import Mistake
from ...job.model import Job
from ...job.values import validate
from ...registry import method_class
from .dispatch import run_trials
from .standing import Standing, standing_of
from .trial import Arena, LoadedMock
from .truth import truth_of

_SEEDS = 2**63


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The fields are those of the JSON document: see docs/compare.md."""

    format: int = 1
    kind: str
    degree: str
    frame: str
    population: int
    top: int
    budget: Mapping[str, float]
    runs: int
    seed: int
    degrees: tuple[int, ...]
    methods: tuple[Standing, ...]
    warnings: tuple[str, ...]

    def to_json(self) -> str:
        return json.dumps(self, default=vars, indent=2, allow_nan=False)


class Contest:
    """Loads the graph, and refuses what can be refused before any trial."""

    def __init__(self, job: Job, names: Sequence[str], runs: int) -> None:
        if not isinstance(job.source, MockSettings):
            raise InputError(
                f"compare needs the truth, which only a mock source has, and source.adapter is "
                f"{job.source.adapter}. `netcensus init mock` prints a job for an edge file."
            )
        self._caps = _caps(job, job.source)
        if not names:
            raise InputError("--methods names no method. Give some, as in census,saddles.")
        self._names, self._runs = list(dict.fromkeys(names)), runs
        for name in self._names:
            method_class(name)  # a misspelling is told before a large graph loads

        adapter = LoadedMock(job.source)
        self._entrants: list[MethodSettings] = []
        self._standings: dict[str, Standing] = {}
        for name in self._names:
            self._admit(name, job, adapter)
        self._refuse_if_nobody_can_run()

        truth = truth_of(adapter, job.method.measured(adapter.capabilities), job.method.top)
        if not truth.population:
            raise InputError(f"source.sample names no account of {adapter.graph.name}. Correct it.")
        self._warnings = adapter.graph.warnings
        if job.budget.hours:
            self._warnings += (
                "budget.hours is ignored, or the scores would depend on this machine's speed.",
            )
        budget = job.budget.model_copy(update={"hours": None})
        self._arena = Arena(replace(job, budget=budget), adapter, truth)

    @property
    def trials(self) -> int:
        return self._runs * len(self._entrants)

    def run(self, scheduler: str | None, finished: Callable[[], None]) -> Outcome:
        """`finished` is called after each trial."""
        job, truth, entrants = self._arena.job, self._arena.truth, self._entrants
        first = 1 if job.seed is None else job.seed
        # Seed by seed, so that the pace so far foretells the rest.
        entries = [(each, (first + run) % _SEEDS) for run in range(self._runs) for each in entrants]
        trials = run_trials(self._arena, entries, scheduler, finished)
        for index, method in enumerate(entrants):
            own = trials[index :: len(entrants)]
            self._standings[method.name] = standing_of(method, own, self._caps, self._warnings)
        self._refuse_if_nobody_can_run()
        return Outcome(
            kind=self._arena.adapter.graph.kind.value,
            degree=job.method.degree,
            frame=truth.frame,
            population=truth.population,
            top=len(truth.leaders),
            budget=self._caps,
            runs=self._runs,
            seed=first,
            degrees=tuple(scored_degrees(truth.curve).tolist()),
            methods=tuple(self._standings[name] for name in self._names),
            warnings=self._warnings,
        )

    def _admit(self, name: str, job: Job, adapter: LoadedMock) -> None:
        method, settings = method_class(name), job.method
        if name != settings.name:
            shared = settings.model_dump(
                include=set(MethodSettings.model_fields), exclude_unset=True
            )
            try:
                settings = validate(method.Settings, shared | {"name": name}, ("method",), Path())
            except Mistake as mistake:
                reason = f"{'.'.join(map(str, mistake.key))}: {mistake.problem}."
                self._standings[name] = Standing(name, refused=reason)
                return
        if need := method(settings, unopened(adapter.capabilities)).refusal():
            self._standings[name] = Standing(name, refused=f"It needs {need}.")
        else:
            self._entrants.append(settings)

    def _refuse_if_nobody_can_run(self) -> None:
        reasons = [f"{s.method}: {s.refused}" for s in self._standings.values() if s.refused]
        if len(reasons) == len(self._names):
            problem = "none of these methods can run on this source. Name others with --methods."
            raise InputError("\n".join((problem, *reasons)))


def _caps(job: Job, source: MockSettings) -> dict[str, float]:
    priced = source.price_per_record or source.price_per_request
    idle = {"hours"} if priced else {"hours", "money"}
    if caps := job.budget.model_dump(exclude_none=True, exclude=idle):
        return caps
    raise InputError(
        "compare gives each method the same budget, and the job has no cap on requests or "
        "records, nor one on money with prices to count against it. Add `budget: "
        "{requests: 2000}`, or pass --budget."
    )
