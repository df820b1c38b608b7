from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netcensus.estimators.streams.head import Head
from netcensus.estimators.streams.headtail import corrected, expected_loss
from netcensus.estimators.streams.keys import places, scramble, tally, unscramble
from netcensus.estimators.streams.tail import Tail

WORDS = st.integers(0, 2**64 - 1)


def words(values):
    return np.array(values, np.uint64)


def a_stream(seed, length=3000):
    random = np.random.default_rng(seed)
    keys = scramble(random.zipf(1.3, length).astype(np.uint64), seed + 1)
    return keys, random.integers(0, 2**64, length, np.uint64)


@given(st.lists(WORDS), WORDS)
def test_a_key_can_be_undone(values, salt):
    assert unscramble(scramble(words(values), salt), salt).tolist() == values


@given(st.sets(WORDS), st.lists(WORDS))
def test_keys_are_found_however_they_cluster(held, others):
    held, keys = sorted(held), [*others, *held, *held]
    expected = [held.index(key) if key in held else len(held) for key in keys]
    assert places(words(held), words(keys)).tolist() == expected
    assert tally(words(held), words(keys)).tolist() == [keys.count(key) for key in held]


@pytest.mark.parametrize("chunk", [7, 400, 3000])
@pytest.mark.parametrize("seed", range(4))
def test_a_fixed_space_ends_as_the_papers_update_does_with_the_last_rates(seed, chunk):
    keys, coins = a_stream(seed)
    head, tail = Head(40), Tail(120)
    for start in range(0, len(keys), chunk):
        head.update(keys[start : start + chunk])
        tail.update(keys[start : start + chunk], coins[start : start + chunk])
        assert len(head) <= 40 and len(tail) <= 120

    papers_head, papers_tail = Counter(), Counter()
    for key, coin in zip(keys.tolist(), coins.tolist(), strict=True):
        if key < head.limit:
            papers_head[key] += 1
        if key in papers_tail or coin < tail.limit:
            papers_tail[key] += 1

    assert (len(head), len(tail)) == (40, 120)
    assert dict(zip(head.keys.tolist(), head.degrees.tolist(), strict=True)) == papers_head
    assert dict(zip(*(part.tolist() for part in tail.counters()), strict=True)) == papers_tail


def test_the_head_is_unbiased_even_when_it_is_tiny():
    sizes = []
    for seed in range(2000):
        head = Head(8)
        head.update(scramble(np.arange(200, dtype=np.uint64), seed << 20))
        sizes.append(head.counts([1])[0])
    assert np.mean(sizes) == pytest.approx(200, rel=0.03)


@pytest.mark.parametrize("rate", [0.9, 0.3, 0.004, 1e-7])
def test_each_counter_maps_back_to_one_degree_by_the_mean_loss(rate):
    degrees = np.arange(1, 1500)
    means = [np.average(np.arange(d), weights=(1 - rate) ** np.arange(d)) for d in degrees]
    losses = expected_loss(degrees, rate)
    assert np.all((losses >= np.array(means) - 1e-4) & (losses < np.array(means) + 1))

    counts = np.arange(1, 700)
    assert corrected(counts, rate).tolist() == [
        degrees[degrees - losses == count][0] for count in counts
    ]
