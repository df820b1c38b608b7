"""The figures of a job, repeat by repeat. docs/outputs.md describes the table."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ...adapters.contract import InputError, NetcensusError
from ..engine.repeats import all_repeats
from ..engine.status import is_document, read_status
from ..result import Result
from ..views.tables import Table
from .figures import figures_of, measure


class SeriesRow(NamedTuple):
    started: str  # ISO 8601, in UTC
    figure: str
    degree: int | None = None
    estimate: float | None = None
    low: float | None = None
    high: float | None = None
    status: str = "unreadable"
    method: str | None = None
    measure: str | None = None
    frame: str | None = None
    database: str | None = None


@dataclass(frozen=True)
class Series:
    rows: Sequence[SeriesRow]  # oldest first
    notes: Sequence[str]

    def table(self) -> Table:
        numbers = {"degree": int, "estimate": float, "low": float, "high": float}
        return Table({name: numbers.get(name, str) for name in SeriesRow._fields}, self.rows)


def read_series(path: Path) -> Series:
    """From a job, or from any of its databases."""
    if is_document(path):
        raise InputError(f"{path} is one result, which holds no series. Give the job.")
    repeats = all_repeats(path)
    if not repeats:
        raise InputError(
            f"{path} has no crawl yet, so there is no series. Give the job `every: 7d`, and run "
            "it with `netcensus daemon`."
        )
    rows: list[SeriesRow] = []
    notes: list[str] = []
    results: dict[str, Result] = {}
    for db, seconds in repeats:
        started = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))
        blank = SeriesRow(started, "population", database=db.name)
        try:
            result = results[started] = read_status(db)
        except NetcensusError as error:
            rows.append(blank)
            notes.append(f"The repeat of {started} has no figures: {error}")
        else:
            rows += _rows(result, blank)
    if not results:
        raise InputError("\n".join(("none of the job's repeats can be read.", *notes)))
    if len(repeats) == 1:
        notes.append(
            "There is only one crawl. A job with `every` repeats under `netcensus daemon`."
        )
    return Series(rows, [*notes, *_changes(results), *_caveats(results)])


def _rows(result: Result, blank: SeriesRow) -> list[SeriesRow]:
    blank = blank._replace(status=result.status, **_design(result))
    return [
        blank._replace(figure=name, degree=degree, **vars(value))
        for (name, degree), value in figures_of(result).items()
    ] or [blank]


def _design(result: Result) -> dict[str, str]:
    return {"method": result.method, "measure": measure(result), "frame": result.population.frame}


def _changes(results: Mapping[str, Result]) -> Iterator[str]:
    designs = {started: _design(r) | {"version": r.version} for started, r in results.items()}
    for (_, before), (started, after) in pairwise(designs.items()):
        for name in before:
            if before[name] != after[name]:
                yield (
                    f"The {name} changed on {started}, which alone can move the figures: it was "
                    f"{before[name] or 'unknown'}, and then {after[name] or 'unknown'}."
                )


def _caveats(results: Mapping[str, Result]) -> Iterator[str]:
    for started, result in results.items():
        if result.status != "done":
            yield f"The repeat of {started} is {result.status}, so its figures may still move."
        if result.reused:
            yield f"The repeat of {started} reused earlier answers, which miss any change since."
    if len({result.seed for result in results.values()}) < len(results):
        yield (
            "Some repeats share a seed, so they tend to repeat one sampling error. That they agree "
            "does not make them more accurate."
        )
    warned = Counter(warning for result in results.values() for warning in set(result.warnings))
    latest = list(results.values())[-1].warnings
    for warning in latest:
        others = f" and {warned[warning] - 1} more" if warned[warning] > 1 else ""
        yield f"In the latest repeat{others}: {warning}"
    if earlier := [started for started, r in results.items() if set(r.warnings) - set(latest)]:
        yield (
            f"There are other warnings on {len(earlier)} of the earlier repeats, last on "
            f"{earlier[-1]}. `netcensus status DATABASE` shows them."
        )
