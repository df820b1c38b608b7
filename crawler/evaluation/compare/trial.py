"""One crawl by one method with one seed, and its scores."""

import asyncio
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....adapters.contract import NetcensusError
from ....adapters.files.labels import ABSENT
from ....adapters.mock import MockAdapter
from ....estimators.base import MethodSettings
from ....estimators.ccdh import Floats
from ....estimators.stats import measures
from ...engine.crawl import Crawl
from ...job.model import Job
from ...result import Result
from ...views.document import Population, Spent
from .truth import Truth

_ROUNDING = 1e-6  # a count that is exact may still differ from the truth in its last digits


class LoadedMock(MockAdapter):
    """It opens no file once it is made, so it can be sent to another machine."""

    def identity(self) -> dict[str, Any]:
        return {}  # no trial is ever resumed


@dataclass(frozen=True)
class Arena:
    """What all trials share."""

    job: Job
    adapter: LoadedMock
    truth: Truth


@dataclass(frozen=True)
class Trial:
    spent: Spent
    failure: str | None
    warnings: tuple[str, ...]
    has_curve: bool
    has_top: bool
    errors: Floats  # at each degree up to the true top
    worst_error: float
    relative_hausdorff: float
    intervals: int
    covered: int
    recall: float
    first_error_index: int


def run_trial(arena: Arena, method: MethodSettings, seed: int) -> Trial:
    job = replace(arena.job, method=method, seed=seed)
    try:
        result = asyncio.run(Crawl(job, None, adapter=copy(arena.adapter)).run())
    except NetcensusError as error:
        nobody = Population(None, None, None, arena.truth.frame)
        result = Result(
            status="blocked",
            message=str(error),
            method=method.name,
            degree=method.degree,
            population=nobody,
        )
    return _scored(result, arena.truth)


def _scored(result: Result, truth: Truth) -> Trial:
    """What a crawl does not give is scored as empty, so that failing never helps a method."""
    errors = measures.degree_errors(result.ccdh, truth.curve)
    covered = [
        point.low - _ROUNDING <= float(truth.curve.at(point.degree)) <= point.high + _ROUNDING
        for point in result.ccdh
        if point.low is not None and point.high is not None
    ]
    named = truth.labels.indexes([hub.id for hub in result.top])
    found = np.where(named == ABSENT, -1, truth.degrees[named])
    top = len(truth.leaders)
    return Trial(
        spent=result.spent,
        failure=None if result.status == "done" else result.message or result.status,
        warnings=result.warnings,
        has_curve=bool(result.ccdh),
        has_top=bool(result.top),
        errors=errors[: len(measures.scored_degrees(truth.curve))],
        worst_error=float(errors.max()),
        relative_hausdorff=measures.relative_hausdorff(result.ccdh, truth.curve),
        intervals=len(covered),
        covered=sum(covered),
        recall=measures.recall(found, truth.leaders, top) / max(top, 1),
        first_error_index=measures.first_error_index(found, truth.leaders),
    )
