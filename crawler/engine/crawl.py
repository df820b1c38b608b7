"""One crawl: a job's adapter and method, joined by a database and a budget."""

import asyncio
import sqlite3
from collections.abc import Callable
from contextlib import AsyncExitStack, closing, suppress
from dataclasses import asdict, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from ...adapters.base import Adapter, Context
from ...adapters.contract import Blocked, Clock, InputError, NetcensusError
from ...adapters.queries.network import SourceNetwork
from ...adapters.queries.source import Source
from ...adapters.replay import ReplaySettings
from ...estimators.stats.weighted_sample import SampledAccounts
from ...state.checkpoints import Checkpoints
from ...state.file import COMPANIONS, as_stored, explained
from ...state.journal import StoredJournal
from ...state.ledger import Ledger
from ...state.store import Store
from ...state.weights import has_current_weights, put_weights
from ..job.model import Job
from ..questions.sample import SampleTable
from ..result import Result, with_sample
from ..views.document import RunStatus
from .budget import BudgetMeter, OutOfBudget, Stopped
from .build_result import build_result
from .claiming import claim
from .clock import LoopClock
from .empty_result import why_empty
from .identity import Identity
from .loading import HeldSample, StoredSample
from .preparation import Preparation
from .process_settings import collecting_seldom
from .progress import ProgressGauge
from .reuse.journal import ReusingJournal, cutting_pages
from .reuse.tally import Tally
from .rounds import RecordedSteps, Rounds
from .status import at_rest, with_state
from .stored_rounds import Diverged, as_json, cannot_resume

_HEARTBEAT = 1.0  # seconds between looks at whether `status` has anything new to learn
_IDLE_HEARTBEAT = 20.0


class Crawl:
    """Runs once. With no `db`, nothing is kept; with no `watch` either, it estimates only once."""

    def __init__(
        self,
        job: Job,
        db: Path | None,
        *,
        adapter: Adapter | None = None,
        clock: Clock | None = None,
        shared: dict[str, Any] | None = None,
        watch: Callable[[Result], None] | None = None,
        reuse: Path | None = None,
    ) -> None:
        """`watch` is told whatever `status` could newly learn."""
        self._watch = watch
        self.job, self.db = job, db
        if reuse and db and reuse.exists() and db.exists() and db.samefile(reuse):
            raise InputError(
                f"{reuse} is this crawl's own database, whose answers it uses anyway. Leave out "
                "--reuse to resume it, or name a new file with --db."
            )
        self._prepared = Preparation(job, adapter, reuse)
        self._clock = clock or LoopClock()
        self._shared = {} if shared is None else shared
        self._stopping = False
        self._run: _Run | None = None
        self._final: Result | None = None

    async def run(self, *, hold_sample: bool = False) -> Result:
        """A stop or a block is a status of the result. Only bad input raises.

        A database gets the weighted sample, from which the result answers further questions.
        Without one, `hold_sample` keeps it in memory for that.
        """
        prepared = self._prepared
        with closing(prepared), explained(self.db), collecting_seldom():
            if self.db:
                _refuse_input(self.db, self.job)
            with closing(Store(self.db, paid=prepared.adapter.remote)) as store:
                identity = await claim(prepared, store)
                self._run = _Run(prepared, store, identity, self._clock, self._shared, self._watch)
                if self._stopping:
                    self.stop()
                try:
                    self._final = result = await self._run.to_the_end()
                    if self.db is not None:
                        self._run.store_sample()
                        return with_sample(result, StoredSample(self.db))
                    if hold_sample:
                        return with_sample(result, HeldSample(result, self._run.gather_sample()))
                    return result
                finally:
                    self._run = None

    def stop(self) -> None:
        """Let the requests in flight land, and then end `run`."""
        self._stopping = True
        if self._run is not None:
            self._run.meter.halt(Stopped())

    def snapshot(self) -> Result | None:
        return self._run.snapshot() if self._run else self._final


def _refuse_input(db: Path, job: Job) -> None:
    """SQLite would take an empty one for a new database, and delete one named like a journal."""
    recording = job.source.recording if isinstance(job.source, ReplaySettings) else None
    for file, ending in product(job.files(), ("", *COMPANIONS)):
        with suppress(OSError):
            if file.samefile(f"{db}{ending}"):
                what = "the recording itself" if file == recording else "a file that the job needs"
                raise InputError(
                    f"a database at {db} would overwrite {file}, which is {what}. Name a new "
                    "file with --db."
                )


class _Run:
    """A crawl while it holds its database."""

    def __init__(
        self,
        prepared: Preparation,
        store: Store,
        identity: Identity,
        clock: Clock,
        shared: dict[str, Any],
        watch: Callable[[Result], None] | None,
    ) -> None:
        self._prepared, self._store, self._watch = prepared, store, watch
        self._checkpoints, self._ledger = Checkpoints(store), Ledger(store)
        self._identity, self._clock = identity, clock
        self._observed = store.path is not None or watch is not None
        adapter, caps, seed = prepared.adapter, prepared.caps, self._identity.seed
        self._found = {key: self._checkpoints.get(key) for key in ("state", "capabilities")}
        with as_stored():
            earlier, stored = self._found["state"], self._checkpoints.get("estimate")
            seconds = earlier["progress"]["seconds"] if earlier else 0
            estimate = Result.from_dict(stored) if stored else None
        self.meter = BudgetMeter(
            caps, self._ledger, clock, adapter.capabilities, seconds_before=seconds
        )
        self._gauge = ProgressGauge(self.meter)
        old = prepared.earlier
        journal = ReusingJournal(store, old, adapter, seed, clock) if old else StoredJournal(store)
        self._context = Context(self.meter, journal, seed, shared)
        thrifty = "records" in caps or adapter.capabilities.price_per_record > 0
        streams = (prepared.recording and prepared.recording.tape.streams) or seed
        self._source = partial(
            Source,
            adapter,
            journal,
            seed=streams,
            thrifty=thrifty,
            degree_watch=prepared.degree_watch(),
        )
        self._network = SourceNetwork(self._source(self.meter))
        self._weighted: SampledAccounts | None = None  # behind the estimate
        self._has_estimated = False  # in this run
        if estimate:
            self._estimate = estimate
        else:
            self._keep(build_result(prepared.rehearsal, self._network, seed, has_data=False))

    async def to_the_end(self) -> Result:
        self._save(self.snapshot())
        self._store.commit()
        try:
            return self._end("done", await self._crawl())
        except OutOfBudget as out:  # while the adapter was opening
            return self._end("done", out.cap, while_opening=True)
        except Stopped:
            return self._end("paused", "signal")
        except Blocked as error:
            return self._end("blocked", "blocked", str(error))
        except Diverged as error:
            raise self._left_as_found(error) from error
        except BaseException as error:
            known = isinstance(error, NetcensusError)
            ended = self._end(
                "blocked" if known else "paused", "error", str(error) if known else None
            )
            if isinstance(error, Exception) and self._store.mishap():  # the likelier cause
                return ended
            raise

    def _left_as_found(self, error: Diverged) -> InputError:
        self._checkpoints.put(**self._found)
        self._store.commit()
        return InputError(cannot_resume(self._store.path, error, self._estimate.version))

    async def _crawl(self) -> str | None:
        adapter = self._prepared.adapter
        async with AsyncExitStack() as stack:
            stack.callback(asyncio.create_task(self._beat()).cancel)
            stack.push_async_callback(adapter.close)
            await adapter.open(self._context)
            if self._reused().offered:
                adapter.capabilities = cutting_pages(adapter.capabilities)
            self._checkpoints.put(capabilities=as_json(adapter.capabilities))
            rounds = self._rounds(self._network, self.meter)
            try:
                stopped_by = await rounds.play_all(self._recorded_steps())
                adapter.check_answers()
            except (Stopped, Blocked):
                await self._estimate_at_last(rounds)
                raise
            await self._estimate_at_last(rounds)
            return stopped_by

    def _rounds(self, network: SourceNetwork, meter: BudgetMeter) -> Rounds:
        method, seed = self._prepared.method_over(network), self._identity.seed
        return Rounds(method, network, meter, self._checkpoints, seed, self._keep, self._observed)

    async def _estimate_at_last(self, rounds: Rounds) -> None:
        if self._observed and not rounds.went_back:
            return
        if not (rounds.mid_round or rounds.went_back):
            rounds.publish()
            return
        # The finished rounds are played again, under a meter that has not been halted.
        meter = BudgetMeter({}, self._ledger, self._clock, self._prepared.adapter.capabilities)
        await self._rounds(SourceNetwork(self._source(meter)), meter).catch_up()

    def _recorded_steps(self) -> RecordedSteps | None:
        recording = self._prepared.recording
        if recording is None or recording.identity[1:] != self._identity[1:]:
            return None
        return lambda number: recording.next_step(number, self._prepared.caps)

    def snapshot(self) -> Result:
        totals = self._ledger.totals()
        return with_state(
            self._estimate,
            totals,
            self._store.path,
            status="running",
            budget=self._prepared.caps,
            progress=self._gauge.read(totals.failed),
        )

    def gather_sample(self) -> SampleTable | None:
        weighted, connection = self._weighted, self._store.connection
        return weighted and SampleTable.gather(weighted, self._estimate, connection)

    def store_sample(self) -> None:
        """After all else is on disk. If it fails, readers work the sample out from the answers."""
        with suppress(NetcensusError, sqlite3.Error, MemoryError):
            if self._has_estimated and not has_current_weights(self._store.connection):
                table = self.gather_sample()
                put_weights(self._store, {} if table is None else table.parts)
                self._store.commit()

    def _keep(
        self,
        estimate: Result,
        expected_requests: float | None = None,
        weighted: SampledAccounts | None = None,
    ) -> None:
        reused = self._reused()
        warnings = (*reused.warnings(), *estimate.warnings)
        estimate = replace(estimate, reused=sum(reused.counts.values()), warnings=warnings)
        self._estimate, self._weighted, self._has_estimated = estimate, weighted, True
        self._gauge.expected_requests = expected_requests
        if self._store.path is not None:  # only `status` and a later run read it
            self._checkpoints.put(estimate=estimate)

    def _reused(self) -> Tally:
        recording = self._prepared.recording
        return recording.reused if recording else Tally.of(self._checkpoints)

    def _save(self, result: Result) -> None:
        if self._watch:
            self._watch(result)
        self._checkpoints.put(
            state={
                "status": result.status,
                "stopped_by": result.stopped_by,
                "message": result.message,
                "budget": result.budget,
                "progress": result.progress and asdict(result.progress),
            }
        )

    def _end(
        self,
        status: RunStatus,
        stopped_by: str | None,
        message: str | None = None,
        *,
        while_opening: bool = False,
    ) -> Result:
        try:
            result = self.snapshot()
        except (sqlite3.Error, TypeError):
            if not self._store.mishap():
                raise
            result = self._estimate  # an overwritten file can no longer be read
        progress = at_rest(result.progress)
        if progress and status == "done":
            progress = replace(progress, share=1.0)
        result = replace(
            result, status=status, stopped_by=stopped_by, message=message, progress=progress
        )
        if status == "done":
            result = replace(result, message=why_empty(result, while_opening=while_opening))
        try:
            self._save(result)
            self._store.commit()
        except NetcensusError as error:
            if not (isinstance(error, Blocked) or self._store.mishap()):
                raise
            result = replace(result, status="blocked", stopped_by="blocked", message=str(error))
        return self._rescued(result) if self._store.mishap() else result

    def _rescued(self, result: Result) -> Result:
        kept, way_on = self._store.rescue()
        message = f"{self._store.mishap()} during the crawl, so nothing more was bought. {way_on}"
        return replace(
            result,
            status="blocked",
            stopped_by="blocked",
            message=message,
            database=kept and str(kept),
        )

    async def _beat(self) -> None:
        """Keep the stored progress fresh, without touching the disk while nothing happens."""
        last, saved_at = None, self.meter.now()
        with suppress(NetcensusError):  # the crawl's own next write reports it
            while True:
                await asyncio.sleep(_HEARTBEAT)
                self.meter.check_database()
                news = (self.meter.used()["requests"], self.meter.waits())
                if news != last or self.meter.now() - saved_at >= _IDLE_HEARTBEAT:
                    last, saved_at = news, self.meter.now()
                    self._save(self.snapshot())
