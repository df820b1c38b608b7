"""A job: what to crawl, by which method, and for how much."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PositiveFloat

from ...adapters.contract import InputError
from ...adapters.settings import Keys, SourceSettings
from ...estimators.base import MethodSettings
from ..registry import DEFAULT_METHOD, adapter_class, adapter_names, method_class
from .errors import Key, Mistake, Origin
from .profiles import validate_source
from .reading import read_job_file
from .starting import adapter_meant
from .values import is_null, refuse_unknown_keys, validate

_SQLITE_INTEGERS = 2**63
_DAY = 86_400
_LONGEST_PERIOD = 3660 * _DAY
_PERIOD_UNITS = {
    spelling: seconds
    for spellings, seconds in (
        ("s sec second seconds", 1),
        ("min minute minutes", 60),
        ("h hour hours", 3600),
        ("d day days", _DAY),
        ("w week weeks", 7 * _DAY),
    )
    for spelling in spellings.split()
}

_Count = Annotated[int, Field(gt=0, lt=_SQLITE_INTEGERS)]


class Budget(Keys):
    """Hard caps, over all runs of a crawl. The first one reached ends it."""

    requests: _Count | None = Field(None, description="Requests sent, failed ones too.")
    money: PositiveFloat | None = Field(None, description="In the currency of the source's prices.")
    records: _Count | None = Field(None, description="Accounts and list entries received.")
    hours: PositiveFloat | None = Field(None, description="Time spent crawling.")


class _Seed(Keys):
    seed: Annotated[int, Field(ge=0, lt=_SQLITE_INTEGERS)] | None = None


@dataclass(frozen=True)
class Job:
    """A job whose keys have all been checked. `Job.load` makes one."""

    source: SourceSettings
    method: MethodSettings
    budget: Budget = field(default_factory=lambda: Budget.model_validate({}))
    seed: int | None = None
    path: Path | None = None  # the job file, where there is one
    every: float | None = None  # seconds between the starts of a daemon's repeats

    @classmethod
    def load(
        cls,
        job: "str | PathLike[str] | Mapping[str, Any] | Job",
        *,
        seed: int | str | None = None,
        budget: int | str | None = None,
    ) -> "Job":
        """From a file or a mapping. `seed` and `budget`, in requests, replace the job's own."""
        if isinstance(job, Job):
            return job._overridden(seed, budget)
        if isinstance(job, Mapping):
            path, document, origin = None, job, Origin("the job")
        elif isinstance(job, str | PathLike):
            path = Path(job)
            document, origin = read_job_file(path)
        else:
            raise InputError(f"a job is a path or a mapping, not {type(job).__name__}.")
        try:
            return cls._from_document(document, path)._overridden(seed, budget)
        except Mistake as mistake:
            raise origin.error(mistake) from None

    @classmethod
    def _from_document(cls, document: Any, path: Path | None) -> Self:
        if not isinstance(document, Mapping):
            problem = "it is empty" if document is None else "it is not a job"
            raise Mistake((), f"{problem}. `netcensus init mock` prints one to start from")
        refuse_unknown_keys(document, ("source", "method", "budget", "seed", "every"), ())
        folder = (path.parent if path else Path()).absolute()
        seed = {"seed": document["seed"]} if "seed" in document else {}
        return cls(
            source=_source(document.get("source"), folder),
            method=_method(document.get("method"), folder),
            budget=_budget(document.get("budget"), folder),
            seed=validate(_Seed, seed, (), folder).seed,
            path=path,
            every=_every(document.get("every")),
        )

    def files(self) -> list[Path]:
        """Its own file, and those that it names: graphs, frames, tokens, profiles and so on."""
        return list(_paths([self.path, self.source.model_dump(), self.method.model_dump()]))

    def _overridden(self, seed: int | str | None, requests: int | str | None) -> Self:
        job = self
        try:
            if seed is not None:
                job = replace(job, seed=validate(_Seed, {"seed": seed}, (), Path()).seed)
            if requests is not None:
                caps = job.budget.model_dump(exclude_none=True) | {"requests": requests}
                job = replace(job, budget=_budget(caps, Path()))
        except Mistake as mistake:
            raise InputError(f"the {mistake.key[0]} given: {mistake.problem}.") from None
        return job


def _paths(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths(item)


def _source(block: Any, folder: Path) -> SourceSettings:
    if not isinstance(block, Mapping) or is_null(block.get("adapter")):
        names = ", ".join(adapter_names())
        raise Mistake(("source",), f"needs an indented `adapter:` line with one of {names}")
    if isinstance(name := block["adapter"], str) and adapter_meant(name) != name:
        block = {**block, "adapter": name if name in adapter_names() else adapter_meant(name)}
    adapter = _named(adapter_class, block["adapter"], ("source", "adapter"))
    return validate_source(adapter.Settings, block, folder)


def _method(block: Any, folder: Path) -> MethodSettings:
    if not isinstance(block, Mapping):
        block = {} if is_null(block) else {"name": block}
    block = {"name": DEFAULT_METHOD, **block}
    method = _named(method_class, block["name"], ("method", "name"))
    return validate(method.Settings, block, ("method",), folder)


def _budget(block: Any, folder: Path) -> Budget:
    if not is_null(block) and not isinstance(block, Mapping | Budget):
        raise Mistake(("budget",), "must name its unit, as in `budget: {requests: 2000}`")
    return validate(Budget, {} if is_null(block) else block, ("budget",), folder)


def _every(period: Any) -> float | None:
    if period != "" and is_null(period):
        return None
    match = re.fullmatch(r"([0-9]{1,12}(?:\.[0-9]{1,2})?) ?([a-z]+)", str(period).strip().lower())
    if match and match[2] == "m":
        raise Mistake(("every",), "m may mean minutes or months. Write 30min or 30d")
    if not match or match[2] not in _PERIOD_UNITS:
        raise Mistake(("every",), "must be a number and one of s, min, h, d and w, such as 7d")
    seconds = float(match[1]) * _PERIOD_UNITS[match[2]]
    if not 1 <= seconds <= _LONGEST_PERIOD:
        raise Mistake(("every",), "must be from a second to ten years")
    return seconds


def _named(find: Callable[[str], Any], name: Any, key: Key) -> Any:
    if not isinstance(name, str) or not name:
        raise Mistake(key, "must be a name")
    try:
        return find(name)
    except InputError as error:
        raise Mistake(key, str(error)) from None
