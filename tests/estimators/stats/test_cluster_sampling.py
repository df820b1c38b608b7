from collections import Counter
from itertools import product

import numpy as np
import pytest

from netcensus.adapters.contract import Cluster, Selection, Side, Unit
from netcensus.estimators.stats.cluster_sampling import UnreadPositions


def having_read(*ids):
    unread = UnreadPositions(Side.ACCOUNT)
    unread.mark(Selection(Unit.CLUSTER, Side.ACCOUNT, ids))
    return unread


def positions(ids):
    return [position for key in ids for position in range(*Cluster.from_id(key))]


def evenly(steps):
    return (np.arange(steps) + 0.5) / steps


@pytest.mark.parametrize(("read", "left"), [((), 7), (("4-9", "12-13"), 6), (("0-3", "17-20"), 5)])
@pytest.mark.parametrize("wanted", [1, 2, 3])
def test_every_unread_position_has_the_stated_chance(read, left, wanted):
    unread, taken = having_read(*read), Counter()
    assert unread.count(20, 3) == left
    # A stratum holds up to 4 clusters here, so twelfths meet each of them equally often.
    every_luck = list(product(evenly(left), *[evenly(12)] * (wanted - 1)))
    for luck in every_luck:
        chosen = unread.choose(20, 3, np.array(luck))
        assert chosen.chances == [wanted / left] * wanted
        held = positions(chosen.ids)
        assert held == sorted(set(held))
        taken.update(held)
    times = len(every_luck) * wanted // left
    assert taken == dict.fromkeys(set(range(20)) - set(positions(read)), times)


def test_the_clusters_are_spread_over_the_index():
    """No gap is longer than two strata. In a simple random sample, one usually is."""
    for luck in np.random.default_rng(0).random((50, 20)):
        starts = positions(having_read().choose(1000, 1, luck).ids)
        assert np.diff(starts, append=starts[0] + 1000).max() < 100


def test_rounds_of_any_width_read_each_position_once():
    unread, held, random = having_read(), [], np.random.default_rng(0)
    for width, wanted in [(7, 3), (2, 9), (30, 2), (5, 100)]:
        chosen = unread.choose(200, width, random.random(wanted))
        unread.mark(chosen)
        held += positions(chosen.ids)
        assert unread.read == len(held)
    assert sorted(held) == list(range(200))
    assert set(chosen.chances) == {1}
    assert unread.count(200, 5) == 0
    assert not unread.choose(200, 5, random.random(4)).ids


def test_an_index_that_has_grown_offers_its_new_positions():
    assert having_read("0-10").choose(15, 4, evenly(3)).ids == ["10-14", "14-15"]
