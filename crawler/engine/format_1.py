"""What the rounds of a format-1 file selected, which release 1 did not store.

Release 1's selectors, frozen in estimators/format_1/, work it out from the stored plans. Resuming
stores it as it raises the format; a replay keeps it in memory.
"""

from contextlib import suppress
from typing import cast

from ...adapters.contract import Journal, Meter, Selection
from ...adapters.queries.network import SourceNetwork
from ...adapters.queries.source import NotStored, Source
from ...adapters.replay import ReplayAdapter, Tape
from ...estimators.format_1.selectors import selector
from ...state.checkpoints import Round
from .identity import Identity
from .stored_rounds import replaying, script_of


async def selections_of(
    rounds: list[Round], adapter: ReplayAdapter, tape: Tape, identity: Identity
) -> dict[int, dict[str, Selection]]:
    """By round. An unfinished one gets the steps that its stored answers reach. Writes nothing."""
    # An offline source stores nothing and is charged nothing.
    journal, meter = cast(Journal, tape.answers), cast(Meter, None)
    network = SourceNetwork(Source(adapter, journal, meter, tape.streams or tape.seed))
    play = selector(identity.method, network)
    found: dict[int, dict[str, Selection]] = {stored.number: {} for stored in rounds}
    if play is None:
        return found
    for stored in rounds:
        plan, capabilities, _ = script_of(stored, {})
        with replaying(), network.playing(stored.number, capabilities, {}, offline=True) as chosen:
            with suppress(*() if stored.finished else (NotStored,)):
                await play(plan)
            found[stored.number] = dict(chosen)
    return found
