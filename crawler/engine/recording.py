"""An earlier crawl's database, read for a replay."""

import sqlite3
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...adapters.contract import (
    Account,
    Cluster,
    Draw,
    Drawn,
    InputError,
    Page,
    PageKey,
    Selection,
    Side,
)
from ...adapters.randomness import Streams
from ...adapters.replay import ReplayAdapter, ReplaySettings, Tape
from ...estimators.base import Finished
from ...state.checkpoints import StoredCheckpoints
from ...state.file import as_stored, explained, open_for_reading
from ...state.journal import StoredAnswers
from ...state.ledger import read_totals
from .format_1 import selections_of
from .identity import Identity
from .reuse.tally import Tally
from .stored_rounds import CAPABILITIES, Diverged, RoundScript, script_of


class _RecordedAnswers(StoredAnswers):
    """Damage that a replay meets on its way is the recording's, and not its own database's."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        super().__init__(connection)
        self._path = path

    def accounts(self, side: Side, ids: Sequence[str]) -> dict[str, Account | None]:
        with explained(self._path):
            return super().accounts(side, ids)

    def profiles(self, side: Side, ids: Sequence[str]) -> dict[str, Account | None]:
        with explained(self._path):
            return super().profiles(side, ids)

    def outsiders(self, side: Side, ids: Sequence[str]) -> set[str]:
        with explained(self._path):
            return super().outsiders(side, ids)

    def cluster(self, side: Side, cluster: Cluster) -> tuple[str, ...] | None:
        with explained(self._path):
            return super().cluster(side, cluster)

    def memberships(self, side: Side, ids: Sequence[str]) -> dict[str, bool]:
        with explained(self._path):
            return super().memberships(side, ids)

    def page(self, key: PageKey) -> Page | None:
        with explained(self._path):
            return super().page(key)

    def draws(self, draws: Sequence[Draw]) -> dict[Draw, Drawn]:
        with explained(self._path), as_stored():
            return super().draws(draws)


class Recording:
    def __init__(self, path: Path, *, frozen: bool = False) -> None:
        """A `frozen` recording shows one moment of a crawl that may still be running."""
        self.path = path
        self.connection = open_for_reading(path)
        try:
            with explained(path), as_stored():
                if frozen:
                    self.connection.execute("BEGIN")
                self._read(StoredCheckpoints(self.connection))
        except BaseException:
            self.close()
            raise

    def _read(self, checkpoints: StoredCheckpoints) -> None:
        job, capabilities = checkpoints.get("job"), checkpoints.get("capabilities")
        if job is None or capabilities is None:
            raise InputError(f"{self.path} has recorded nothing yet. Run its job first.")
        self.identity = Identity(**job)
        self.state: dict[str, Any] = checkpoints.get("state") or {"status": "paused", "budget": {}}
        self._checkpoints, self._rounds = checkpoints, checkpoints.rounds()
        self.finished = [played for played in self._rounds if played.finished]
        self._format_1: dict[int, dict[str, Selection]] | None = None
        self.estimate: dict[str, Any] | None = checkpoints.get("estimate")
        self.reused = Tally.of(checkpoints)
        self.spent = read_totals(self.connection)
        keys = checkpoints.get("streams")
        self.tape = Tape(
            _RecordedAnswers(self.connection, self.path),
            CAPABILITIES.validate_python(capabilities),
            self.identity.source,
            self.identity.seed,
            self.spent.requests,
            self.spent.records,
            None if keys is None else Streams({name: int(key, 16) for name, key in keys.items()}),
        )

    def adapter(self) -> ReplayAdapter:
        settings = ReplaySettings.model_construct(adapter="replay", recording=self.path)
        return ReplayAdapter(settings, self.tape)

    async def selections(self, number: int) -> dict[str, Selection]:
        with explained(self.path):
            if self._format_1 is None and not self._checkpoints.is_format_1():
                return self._checkpoints.selections(number)
            if self._format_1 is None:
                self._format_1 = await selections_of(
                    self._rounds, self.adapter(), self.tape, self.identity
                )
            return self._format_1[number]

    async def script(self, number: int) -> RoundScript:
        """Of a finished round. They count from 1."""
        try:
            selections = await self.selections(number)
        except Diverged as error:
            raise InputError(
                f"{self.path} is damaged: its rounds do not replay, as {error}."
            ) from None
        with explained(self.path):
            return script_of(self.finished[number - 1], selections)

    async def next_step(self, number: int, caps: dict[str, float]) -> RoundScript | Finished | None:
        """What the recorded crawl did next. None where the replay is to go further than it went."""
        if number <= len(self.finished):
            return await self.script(number)
        cap = self.state.get("stopped_by")
        goes_further = cap in caps and caps[cap] > self.state["budget"].get(cap, caps[cap])
        return Finished(cap) if self.state["status"] == "done" and not goes_further else None

    def close(self) -> None:
        self.connection.close()
