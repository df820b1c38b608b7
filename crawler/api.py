"""`netcensus.run` and `netcensus.arun`."""

import asyncio
import logging
import secrets
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from os import PathLike
from pathlib import Path
from typing import Any

from platformdirs import user_state_path

from ..adapters.contract import Blocked
from .engine.crawl import Crawl
from .engine.repeats import database_meant
from .job.model import Job
from .registry import adapter_class
from .result import Result

JobLike = str | PathLike[str] | Mapping[str, Any] | Job

_log = logging.getLogger("netcensus")


def run(
    job: JobLike,
    *,
    db: str | PathLike[str] | None = None,
    seed: int | None = None,
    budget: int | None = None,
    reuse: str | PathLike[str] | None = None,
) -> Result:
    """Start a crawl, or resume it. See `arun`. It works in a notebook too."""
    crawl = arun(job, db=db, seed=seed, budget=budget, reuse=reuse)
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        return _run_beside_the_loop(crawl)
    return asyncio.run(crawl)


async def arun(
    job: JobLike,
    *,
    db: str | PathLike[str] | None = None,
    seed: int | None = None,
    budget: int | None = None,
    reuse: str | PathLike[str] | None = None,
) -> Result:
    """Start a crawl, or resume it.

    `job` is a job file or a mapping of the same keys; `seed` and `budget`, in requests, replace
    its own. `db` defaults to the job file's path with `.db`. A mapping without `db` starts afresh
    each time: in memory for a local source, and else in a new file that `Result.database` names.
    `reuse` is an earlier crawl of the same network, whose answers then cost nothing.

    Raises `InputError` for bad input, and `Blocked` where the crawl cannot go on for now.
    Cancelling lets the requests in flight land first.
    """
    loaded = Job.load(job, seed=seed, budget=budget)
    path = Path(db) if db is not None else _default_db(loaded)
    earlier = None if reuse is None else database_meant(Path(reuse))
    crawl = await asyncio.to_thread(Crawl, loaded, path, reuse=earlier)  # it may load a large graph
    running = asyncio.create_task(crawl.run(hold_sample=True))
    try:
        result = await asyncio.shield(running)
    except asyncio.CancelledError:
        crawl.stop()
        await asyncio.gather(running, return_exceptions=True)
        if path is not None:
            _log.warning("Stopped. To resume, run the job again with db=%r.", str(path))
        raise
    if result.status == "blocked":
        resume = f" To resume, run the job again with db={str(path)!r}." if path else ""
        raise Blocked(f"{result.message}{resume}")
    if result.status == "done" and result.message:
        _log.warning("%s", result.message)
    return result


def _default_db(job: Job) -> Path | None:
    if job.path is not None:
        return job.path.with_suffix(".db")
    if not adapter_class(job.source.adapter).remote:
        return None
    name = f"{job.source.adapter}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}.db"
    return user_state_path("netcensus", ensure_exists=True) / name


def _run_beside_the_loop(crawl: Any) -> Result:
    loop = asyncio.new_event_loop()
    task: asyncio.Task[Result] = loop.create_task(crawl)
    try:
        with ThreadPoolExecutor(1) as thread:
            try:
                return thread.submit(loop.run_until_complete, task).result()
            except KeyboardInterrupt:
                loop.call_soon_threadsafe(task.cancel)
                raise
    finally:
        loop.close()
