"""Randomness keyed by seed, purpose and number, so that the order of asking changes nothing."""

import hashlib
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .contract import Draw

_PER_COUNTER = 4  # Philox gives four words for each value of its counter
_BLOCK = 64


class Streams:
    """In a seed's place: the keys of some of its streams, from which no other stream follows."""

    def __init__(self, keys: Mapping[str, int]) -> None:
        self._keys = keys

    def key(self, purpose: str) -> int:
        return self._keys[purpose] if purpose in self._keys else stream_key(0, purpose)


Seed = int | Streams


def stream_key(seed: Seed, purpose: str) -> int:
    if isinstance(seed, Streams):
        return seed.key(purpose)
    return int.from_bytes(hashlib.blake2b(f"{seed}/{purpose}".encode(), digest_size=16).digest())


def random_bits(seed: Seed, purpose: str, start: int, count: int) -> NDArray[np.uint64]:
    """Words `start` onwards of a stream that NumPy promises to keep the same in every version."""
    counter, skip = divmod(start, _PER_COUNTER)
    generator = np.random.Philox(key=stream_key(seed, purpose), counter=counter)
    return generator.random_raw(skip + count)[skip:]


def uniforms(seed: Seed, purpose: str, start: int, count: int) -> NDArray[np.float64]:
    """Numbers strictly between 0 and 1."""
    return ((random_bits(seed, purpose, start, count) >> np.uint64(12)) + 0.5) / 2**52


def draw_bits(seed: Seed, draw: Draw) -> int:
    block, place = divmod(draw.number, _BLOCK)
    return _block(seed, draw.purpose, block).item(place)


def below(limit: int, bits: int) -> int:
    """A uniform integer under `limit`, from 64 random bits."""
    return (limit * bits) >> 64


@lru_cache(maxsize=4096)
def _block(seed: Seed, purpose: str, block: int) -> NDArray[np.uint64]:
    return random_bits(seed, purpose, block * _BLOCK, _BLOCK)
