"""A method's trials, summed up."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ....estimators.base import MethodSettings
from ....estimators.ccdh import rounded
from .trial import Trial

_FULL_SPENDING = 0.9  # methods stop a little short of a cap, when no further round fits


@dataclass(frozen=True)
class Spread:
    median: float
    q1: float
    q3: float
    mean: float

    @classmethod
    def of(cls, values: ArrayLike) -> "Spread":
        figures = np.asarray(values, np.float64)
        return cls(*map(rounded, (*np.quantile(figures, (0.5, 0.25, 0.75)), figures.mean())))


@dataclass(frozen=True)
class Standing:
    """The fields are those of the JSON document: see docs/compare.md."""

    method: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    refused: str | None = None
    requests: Spread | None = None
    records: Spread | None = None
    money: Spread | None = None
    mean_error: Spread | None = None
    worst_error: Spread | None = None
    relative_hausdorff: Spread | None = None
    coverage: float | None = None
    recall: Spread | None = None
    first_error_index: Spread | None = None
    degree_errors: tuple[Spread, ...] = ()
    warnings: tuple[str, ...] = ()


def standing_of(
    method: MethodSettings, trials: Sequence[Trial], caps: Mapping[str, float], known: Sequence[str]
) -> Standing:
    """`known` are the warnings about the source, which every method repeats."""
    own = method.model_dump(
        mode="json", exclude=set(MethodSettings.model_fields), exclude_defaults=True
    )
    if all(trial.failure for trial in trials):
        return Standing(method.name, own, refused=trials[0].failure)
    standing = Standing(
        method.name,
        own,
        requests=Spread.of([trial.spent.requests for trial in trials]),
        records=Spread.of([trial.spent.records for trial in trials]),
        money=Spread.of([trial.spent.money for trial in trials]),
        warnings=(*_unfairness(trials, caps, own), *_usual_warnings(trials, known)),
    )
    if any(trial.has_curve for trial in trials):
        errors = np.array([trial.errors for trial in trials])
        intervals = sum(trial.intervals for trial in trials)
        standing = replace(
            standing,
            mean_error=Spread.of(errors.mean(axis=1)),
            worst_error=Spread.of([trial.worst_error for trial in trials]),
            relative_hausdorff=Spread.of([trial.relative_hausdorff for trial in trials]),
            coverage=sum(trial.covered for trial in trials) / intervals if intervals else None,
            degree_errors=tuple(map(Spread.of, errors.T)),
        )
    if any(trial.has_top for trial in trials):
        standing = replace(
            standing,
            recall=Spread.of([trial.recall for trial in trials]),
            first_error_index=Spread.of([trial.first_error_index for trial in trials]),
        )
    return standing


def _unfairness(
    trials: Sequence[Trial], caps: Mapping[str, float], own: Mapping[str, Any]
) -> Iterator[str]:
    used = np.median([max(getattr(t.spent, cap) / caps[cap] for cap in caps) for t in trials])
    if used < _FULL_SPENDING:
        keys = ", ".join(f"method.{key}" for key in own)
        cure = f" The job sets {keys} for it." if own else ""
        yield f"It spent only {used:.0%} of the budget, so this is not at equal cost.{cure}"
    if empty := [trial for trial in trials if not (trial.has_curve or trial.has_top)]:
        why = next((f" {trial.failure}" for trial in empty if trial.failure), "")
        scored = "" if len(empty) == len(trials) else ", and are scored as finding nobody"
        yield f"{len(empty)} of {len(trials)} runs gave no estimate{scored}.{why}"


def _usual_warnings(trials: Sequence[Trial], known: Sequence[str]) -> Iterator[str]:
    """Those of at least half of the runs. Ones that differ only in their figures are the same."""
    kinds: defaultdict[str, list[str]] = defaultdict(list)
    for trial in trials:
        own = {re.sub(r"\d[\d,.]*", "", text): text for text in trial.warnings if text not in known}
        for kind, text in own.items():
            kinds[kind].append(text)
    for texts in kinds.values():
        if 2 * len(texts) >= len(trials):
            alike = "" if len(set(texts)) == 1 else ", with varying figures"
            yield f"In {len(texts)} of {len(trials)} runs{alike}: {texts[0]}"
