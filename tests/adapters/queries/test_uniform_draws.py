"""Uniform accounts and edges, and the population that they imply."""

import asyncio
import random

import numpy as np
import pytest

from netcensus.adapters.contract import (
    Account,
    Capabilities,
    Direction,
    Frame,
    InputError,
    Kind,
    Page,
    Paging,
    Side,
    Status,
)
from netcensus.adapters.frames import IdRange
from netcensus.adapters.queries.population import PopulationTally
from netcensus.adapters.randomness import below
from support.crawls import FakeAdapter, open_network

OUT, ACCOUNT = Direction.OUT, Side.ACCOUNT


class Sparse(FakeAdapter):
    """Every `step`-th ID of 3,000 is live, and follows `id % 7` others."""

    def __init__(self, batch, step=3, dead_list=Status.ABSENT):
        super().__init__()
        self.step, self.dead_list, self.asked, self.pages = step, dead_list, [], 0
        self.capabilities = Capabilities(
            Kind.DIRECTED,
            frames={ACCOUNT: Frame("IDs", 3000)},
            batch_sizes={ACCOUNT: batch},
            degrees=frozenset({OUT}),
            lists={OUT: Paging(100)},
        )

    async def random_vertex(self, side, draw, bits):
        return str(1 + below(3000, bits))

    async def look_up(self, side, ids):
        self.asked.append(ids)
        return {k: None if int(k) % self.step else Account(k, out_degree=int(k) % 7) for k in ids}

    async def page(self, request):
        self.pages += 1
        number = int(request.key.account)
        if number % self.step:
            return Page(self.dead_list)
        return Page(ids=tuple(map(str, range(number % 7))))


def draw(adapter, counts, reading=None):
    async def go():
        async with open_network(adapter) as network:
            drawn = [await network.random_vertices(ACCOUNT, "test", n, reading) for n in counts]
            return [account.id for part in drawn for account in part], network.population(ACCOUNT)

    return asyncio.run(go())


def test_the_sequence_depends_on_neither_batches_nor_rounds_nor_the_proof_of_life():
    ids, population = draw(Sparse(1), [300])
    assert all(int(key) % 3 == 0 for key in ids)
    assert draw(Sparse(50), [1, 99, 200]) == (ids, population)
    assert draw(Sparse(1), [300], reading=OUT) == (ids, population)


def test_dead_ids_are_rejected_in_full_batches_and_none_is_asked_for_twice():
    adapter = Sparse(100, step=30)
    draw(adapter, [5] * 4)
    asked = [key for batch in adapter.asked for key in batch]
    assert len(asked) == len(set(asked))
    assert len(asked) > 80 * len(adapter.asked)


def test_a_list_that_is_read_anyway_saves_the_look_up():
    adapter = Sparse(1)
    draw(adapter, [50], reading=OUT)
    assert adapter.pages >= 50
    assert adapter.asked == []


def test_empty_lists_for_dead_ids_widen_the_population_to_the_truth():
    _, population = draw(Sparse(1, dead_list=Status.OK), [600], reading=OUT)
    assert population.low < 1000 < population.high


def test_a_frame_without_a_live_account_is_refused_early():
    adapter = Sparse(10, step=10**6)
    with pytest.raises(InputError, match=r"source\.sample"):
        draw(adapter, [100])
    assert len(adapter.asked) <= 300


@pytest.mark.parametrize("size", [5000, None], ids=["hit rate", "collisions"])
def test_the_population_interval_covers_the_truth(size):
    covered = []
    for seed in range(300):
        chance, tally, frame = random.Random(seed), PopulationTally(), Frame("IDs", size)
        for _ in range(250):
            number = chance.randrange(size or 2000)
            tally.add(frame, str(number) if number < 2000 else None)
        interval = tally.interval(frame)
        covered.append(interval.low <= 2000 <= interval.high)
    assert 0.91 <= np.mean(covered) <= 0.99


def test_pooled_edges_come_in_proportion_to_out_degree_and_are_reported():
    async def go():
        async with open_network(Sparse(100)) as network:
            return await network.random_edges("test", 4000), network.warnings()

    edges, warnings = asyncio.run(go())
    assert all(int(target) < int(source) % 7 for source, target in edges)
    shares = np.bincount([int(source) % 7 for source, _ in edges]) / len(edges)
    assert shares == pytest.approx(np.arange(7) / 21, abs=0.04)
    assert "no random-edge query" in warnings[0]


def test_an_id_range_holds_only_ids_that_it_could_draw():
    held = [key in IdRange(1, 10) for key in ("7", "007", " 7", "1_0", "11", "x")]
    assert held == [True, False, False, False, False, False]
