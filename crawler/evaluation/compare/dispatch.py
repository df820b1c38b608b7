"""Running trials, here or on Dask. Each depends only on its method and seed, so both agree."""

import pickle
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError

from ....adapters.contract import Blocked, InputError
from ....estimators.base import MethodSettings
from ...stream.dask_client import connected
from .trial import Arena, Trial, run_trial

Entry = tuple[MethodSettings, int]


def run_trials(
    arena: Arena, entries: Sequence[Entry], scheduler: str | None, finished: Callable[[], None]
) -> list[Trial]:
    if scheduler is not None:
        return _on_dask(arena, entries, scheduler, finished)
    trials = []
    for entry in entries:
        trials.append(run_trial(arena, *entry))
        finished()
    return trials


def _on_dask(
    arena: Arena, entries: Sequence[Entry], scheduler: str, finished: Callable[[], None]
) -> list[Trial]:
    with connected(scheduler) as client, warnings.catch_warnings():
        from distributed import KilledWorker, as_completed

        # As a task, the graph outlives any worker. Scattered, it would be lost with them.
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            shared = client.submit(pickle.loads, pickle.dumps(arena), pure=False)
            futures = [client.submit(run_trial, shared, *entry, pure=False) for entry in entries]
            for future in as_completed(futures, loop=client.loop):
                future.result()  # a failure ends the comparison at once
                finished()
            return [future.result() for future in futures]
        except ImportError as error:
            raise InputError(
                f"a Dask worker lacks a package ({error}). Install the same netcensus on each."
            ) from error
        except (KilledWorker, CancelledError, OSError) as error:
            raise Blocked(
                f"Dask lost its scheduler, or a trial's workers ({type(error).__name__}). Check "
                "that they run and have memory for the graph, and compare again."
            ) from error
