"""An earlier crawl's database, read for a replay."""

import sqlite3
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ...adapters.contract import Account, Capabilities, Draw, Drawn, InputError, Page, PageKey, Side
from ...adapters.randomness import Streams
from ...adapters.replay import Tape
from ...estimators.base import Finished, Plan
from ...state.checkpoints import StoredCheckpoints
from ...state.file import as_stored, explained, open_for_reading
from ...state.journal import StoredAnswers
from ...state.ledger import read_totals
from .identity import Identity

CAPABILITIES = TypeAdapter(Capabilities)


class _RecordedAnswers(StoredAnswers):
    """Damage that a replay meets on its way is the recording's, and not its own database's."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        super().__init__(connection)
        self._path = path

    def accounts(self, side: Side, ids: Sequence[str]) -> dict[str, Account | None]:
        with explained(self._path):
            return super().accounts(side, ids)

    def outsiders(self, side: Side, ids: Sequence[str]) -> set[str]:
        with explained(self._path):
            return super().outsiders(side, ids)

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
        self._connection = open_for_reading(path)
        try:
            with explained(path), as_stored():
                if frozen:
                    self._connection.execute("BEGIN")
                self._read(StoredCheckpoints(self._connection))
        except BaseException:
            self.close()
            raise

    def _read(self, checkpoints: StoredCheckpoints) -> None:
        job, capabilities = checkpoints.get("job"), checkpoints.get("capabilities")
        if job is None or capabilities is None:
            raise InputError(f"{self.path} has recorded nothing yet. Run its job first.")
        self.identity = Identity(**job)
        self.state: dict[str, Any] = checkpoints.get("state") or {"status": "paused", "budget": {}}
        self.plans = [played.plan for played in checkpoints.rounds() if played.finished]
        self.estimate: dict[str, Any] | None = checkpoints.get("estimate")
        self.spent = read_totals(self._connection)
        keys = checkpoints.get("streams")
        self.tape = Tape(
            _RecordedAnswers(self._connection, self.path),
            CAPABILITIES.validate_python(capabilities),
            self.identity.source,
            self.identity.seed,
            self.spent.requests,
            self.spent.records,
            None if keys is None else Streams({name: int(key, 16) for name, key in keys.items()}),
        )

    def next_step(self, rounds_played: int, caps: dict[str, float]) -> Plan | Finished | None:
        """What the recorded crawl did next. None where the replay is to go further than it went."""
        if rounds_played < len(self.plans):
            return self.plans[rounds_played]
        cap = self.state.get("stopped_by")
        goes_further = cap in caps and caps[cap] > self.state["budget"].get(cap, caps[cap])
        return Finished(cap) if self.state["status"] == "done" and not goes_further else None

    def close(self) -> None:
        self._connection.close()
