"""A file given to the wrong command is told where it belongs."""

import os
from collections.abc import Sequence
from pathlib import Path

from ...adapters.contract import InputError

_JOBS = (".yaml", ".yml")


def named_file(path: Path, suffixes: Sequence[str]) -> Path:
    """Where no file is named `bluesky`, that word stands for `bluesky.yaml` or the like."""
    if path.suffix or path.name in ("", "..") or os.path.isfile(path):  # noqa: PTH113
        return path
    from ..job.starting import spellings

    files = (path.with_name(name + ending) for name in spellings(path.name) for ending in suffixes)
    return next(filter(os.path.isfile, files), path)


def job_meant(path: Path) -> Path:
    path = named_file(path, _JOBS)
    # os.path, as it does not raise for a name that is too long or a folder that is closed.
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{path} is a folder. Name one job, or run them all: `netcensus daemon`.")
    if path.suffix == ".db":
        raise InputError(
            f"{path} looks like a crawl's database, but this command takes its job, such as "
            f"{path.with_suffix('.yaml')}. `netcensus status` reads a database."
        )
    if not os.path.lexists(path):
        raise InputError(
            f"there is no job file {path}. Check the path, or start one with "
            "`netcensus init ADAPTER > job.yaml`."
        )
    return path


def crawl_meant(path: Path) -> Path:
    """A command that reads a crawl takes its database, its job, or a saved result."""
    from ..engine.repeats import database_meant

    path = named_file(path, (*_JOBS, ".db"))
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError(f"{path} is a folder. Name a crawl's database in it, or its job.")
    return database_meant(path)


def edges_meant(paths: Sequence[Path]) -> Sequence[Path]:
    for path in paths:
        if path.suffix in _JOBS:
            raise InputError(
                f"{path} looks like a job. Give the edge file instead, which its source.graph "
                "names."
            )
        if path.suffix == ".db":
            raise InputError(
                f"{path} looks like a crawl's database, but this command counts an edge file. "
                "`netcensus status` shows a crawl's estimate."
            )
    return paths
