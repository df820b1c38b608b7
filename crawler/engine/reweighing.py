"""The weighted sample of a crawl that stored none, from its finished rounds."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import cast

from ...adapters.contract import InputError, Journal, Meter
from ...adapters.queries.network import SourceNetwork
from ...adapters.queries.source import Source
from ...state.file import as_stored, explained
from ..questions.sample import SampleTable, no_sample
from ..registry import method_class
from ..result import Result
from .build_result import build_result
from .recording import Recording
from .stored_rounds import Diverged, replaying

_STATE = ("status", "stopped_by", "message", "budget", "spent", "reused", "progress", "database")
_RECOMPUTED = (
    "An earlier release made this crawl. These figures were worked out again from its answers by "
    "today's estimator, so they can differ from those that `status` shows."
)


def reweighed(db: Path, stored: Result) -> tuple[Result, SampleTable]:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:  # in a notebook
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(reweighed, db, stored).result()
    with closing(Recording(db, frozen=True)) as recording, explained(db):
        try:
            return asyncio.run(_replayed(recording, stored))
        except Diverged as error:
            raise InputError(
                f"{db} holds no weighted sample, and its rounds do not replay, as {error}."
            ) from None


async def _replayed(recording: Recording, stored: Result) -> tuple[Result, SampleTable]:
    tape, keys = recording.tape, recording.identity.method
    # An offline source stores nothing and is charged nothing.
    journal, meter = cast(Journal, tape.answers), cast(Meter, None)
    source = Source(recording.adapter(), journal, meter, tape.streams or tape.seed)
    network, kind = SourceNetwork(source), method_class(keys["name"])
    method = kind(kind.Settings.model_validate({**keys, "top": len(stored.top)}), network)
    for played in recording.finished:
        plan, capabilities, selections = await recording.script(played.number)
        with replaying(), network.playing(played.number, capabilities, selections, offline=True):
            await method.play(plan)
    result = build_result(method, network, tape.seed, has_data=bool(recording.finished))
    weighted = method.sampled_accounts() if recording.finished else None
    if weighted is None:
        raise no_sample(result)
    with as_stored():  # a running crawl may have gone on since `stored` was read
        latest = Result.from_dict(recording.estimate or {})
    if (latest.ccdh, latest.summary) == (result.ccdh, result.summary):
        result = latest  # its warnings include those that only the crawl itself could give
    else:
        result = replace(result, warnings=(*result.warnings, _RECOMPUTED))
    result = replace(result, **{name: getattr(stored, name) for name in _STATE})
    return result, SampleTable.gather(weighted, result, recording.connection)
