"""Making a database one job's, in the present format."""

import os
from contextlib import closing, suppress
from pathlib import Path

from ...adapters.base import Adapter
from ...adapters.contract import InputError
from ...state.checkpoints import Checkpoints
from ...state.file import as_stored
from ...state.ledger import Ledger
from ...state.selections import selection_row
from ...state.store import Store
from .format_1_files import edge_file_read_otherwise, id_file_read_otherwise, misread
from .identity import Identity, identify, refuse_other_job
from .preparation import Preparation
from .recording import Recording
from .reuse.tally import Tally
from .stored_rounds import Diverged, cannot_resume


async def claim(prepared: Preparation, store: Store) -> Identity:
    """A file that is refused stays as it was."""
    checkpoints, ledger = Checkpoints(store), Ledger(store)
    with as_stored():
        stored = (job := checkpoints.get("job")) and Identity(**job)
    earlier = stored or (prepared.recording and prepared.recording.identity)
    identity = identify(prepared.job, prepared.adapter, earlier.seed if earlier else None)
    answered = ledger.totals().answered or Tally.of(checkpoints).counts
    if stored and answered:
        refuse_other_job(stored, identity, store.path)
        _refuse_other_reading(store, prepared.adapter)
    if checkpoints.is_format_1():
        await _upgrade(store, checkpoints)
    store.begin_crawling()
    if stored != identity and not answered:
        checkpoints.start_over()
    attributes = prepared.adapter.attribute_definitions()
    if answered:  # only those that every run has read alike are there for all accounts
        with as_stored():
            attributes = dict(attributes.items() & (checkpoints.get("attributes") or {}).items())
    checkpoints.put(job=identity._asdict(), attributes=attributes)
    if store.path:
        checkpoints.put(inputs=_spellings(prepared.job.files(), store.path))
    ledger.write_off_unanswered()
    return identity


def _refuse_other_reading(store: Store, adapter: Adapter) -> None:
    if name := edge_file_read_otherwise(store.connection, adapter):
        raise misread(store.path, name, "Start a new crawl with --db OTHER.db.")
    if name := id_file_read_otherwise(store.connection, adapter):
        cure = f"Start a new crawl, which keeps its answers: --db OTHER.db --reuse {store.path}"
        raise misread(store.path, name, cure)


def _spellings(files: list[Path], db: Path) -> list[str]:
    """From the root and from the database, since it may be moved with them or without."""
    found = [os.path.realpath(file) for file in files]
    with suppress(ValueError):  # they are on different drives
        found += [os.path.relpath(file, db.resolve().parent) for file in found]
    return found


async def _upgrade(store: Store, checkpoints: Checkpoints) -> None:
    rows = []
    if store.path and (rounds := checkpoints.rounds()):
        with closing(Recording(store.path)) as recording:
            try:
                for stored in rounds:
                    selected = await recording.selections(stored.number)
                    rows += (selection_row(stored.number, *each) for each in selected.items())
            except Diverged as error:
                version = (recording.estimate or {}).get("version")
                raise InputError(cannot_resume(store.path, error, version)) from error
    store.upgrade(rows)
