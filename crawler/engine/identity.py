"""A database belongs to one job: one network, frame, method and seed."""

import json
import secrets
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ...adapters.base import Adapter
from ...adapters.contract import InputError
from ..job.model import Job

_SHOWN = 60  # characters of a value
# At any depth of a source. Each round is stored with those that it was planned with.
_MAY_CHANGE = frozenset({"batch_size", "population", "group_population", "edges"})


class Identity(NamedTuple):
    source: Mapping[str, Any]
    method: Mapping[str, Any]
    seed: int


def identify(job: Job, adapter: Adapter, default_seed: int | None) -> Identity:
    seed = job.seed if job.seed is not None else default_seed
    # Through JSON, to compare equal with what was stored.
    source, method = json.loads(json.dumps([adapter.identity(), job.method.identity()]))
    return Identity(source, method, secrets.randbelow(10**9) if seed is None else seed)


def refuse_other_job(stored: Identity, wanted: Identity, path: Path | None) -> None:
    change = source_change(stored.source, wanted.source) or _first_change(
        "", *(each._replace(source={})._asdict() for each in (stored, wanted))
    )
    if change:
        raise InputError(
            f"{path} belongs to another job: {change}. Change that back to resume the crawl, or "
            "start a new one with --db OTHER.db."
        )


def source_change(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> str | None:
    return _first_change("source", _fixed(stored), _fixed(wanted))


def _first_change(block: str, stored: Any, wanted: Any) -> str | None:
    for key, before, now in _differences(block, stored, wanted):
        hashed = any(str(value).startswith("sha256:") for value in (before, now))
        if hashed and None not in (before, now):
            return f"{key} named a file with other content"
        return f"{key} was {_shown(before)} and is now {_shown(now)}"
    return None


def _fixed(keys: Any) -> Any:
    if not isinstance(keys, Mapping):
        return keys
    kept = {name: _fixed(value) for name, value in keys.items() if name not in _MAY_CHANGE}
    return {name: value for name, value in kept.items() if value != {}}


def _differences(key: str, before: Any, now: Any) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(before, Mapping) and isinstance(now, Mapping):
        for name in {**before, **now}:
            yield from _differences(f"{key}.{name}".lstrip("."), before.get(name), now.get(name))
    elif before != now:
        yield key, before, now


def _shown(value: Any) -> str:
    if value is None:
        return "left at its default"
    text = json.dumps(value)
    return text if len(text) <= _SHOWN else f"{text[:_SHOWN]}..."
