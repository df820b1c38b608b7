"""Playing a recording's finished rounds again, to learn exactly what they used."""

from collections import defaultdict
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from ....adapters.base import Context
from ....adapters.contract import Account
from ....adapters.queries.draw_order import DrawOrder
from ....adapters.queries.network import SourceNetwork
from ....adapters.queries.source import Source
from ....adapters.randomness import Seed, Streams, stream_key
from ....state.journal import StoredJournal
from ....state.ledger import Ledger
from ....state.store import Store
from ...engine.budget import BudgetMeter
from ...engine.build_result import build_result
from ...engine.clock import LoopClock
from ...engine.recording import Recording
from ...engine.stored_rounds import RoundScript
from ...registry import method_class
from ...result import Result


class Playback(NamedTuple):
    result: Result
    keys: dict[str, int]  # of the streams that choose among answers, and never an ID
    batches: dict[str, list[list[int]]]  # by purpose: the live draws, as the method got them
    scripts: list[RoundScript]


class _NotedStreams(Streams):
    def __init__(self, seed: Seed, kept: tuple[str, ...]) -> None:
        self.noted: dict[str, int] = {}
        super().__init__(self.noted)
        self._seed, self._kept = seed, kept

    def key(self, purpose: str) -> int:
        key = stream_key(self._seed, purpose)
        if purpose.startswith(self._kept):
            self.noted[purpose] = key
        return key


class _NotedOrder(DrawOrder):
    def __init__(self) -> None:
        super().__init__()
        self.batches: defaultdict[str, list[list[int]]] = defaultdict(list)

    def shuffle(self, seed: Seed, purpose: str, live: dict[int, Account]) -> dict[int, Account]:
        if shuffled := super().shuffle(seed, purpose, live):
            self.batches[purpose].append(list(shuffled))
        return shuffled


async def play_back(recording: Recording, db: Path, top: int) -> Playback:
    """The answers that were used end up in `db`."""
    tape, keys = recording.tape, recording.identity.method
    adapter = recording.adapter()
    pooled = () if tape.capabilities.random_edges else ("edge/",)
    streams = _NotedStreams(tape.streams or tape.seed, ("method/", "index/", *pooled))
    draw_order = _NotedOrder()
    thrifty = "records" in recording.state["budget"] or tape.capabilities.price_per_record > 0
    scripts = [await recording.script(played.number) for played in recording.finished]
    with closing(Store(db)) as store:
        journal = StoredJournal(store)
        meter = BudgetMeter({}, Ledger(store), LoopClock(), tape.capabilities)
        await adapter.open(Context(meter, journal, tape.seed))
        network = SourceNetwork(Source(adapter, journal, meter, streams, thrifty, draw_order))
        kind = method_class(keys["name"])
        method = kind(kind.Settings.model_validate({**keys, "top": top}), network)
        for number, (plan, capabilities, selections) in enumerate(scripts, 1):
            with network.playing(number, capabilities, selections):
                await method.play(plan)
        result = build_result(method, network, tape.seed, has_data=True)
    return Playback(result, streams.noted, draw_order.batches, scripts)
