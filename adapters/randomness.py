"""Randomness keyed by seed, purpose and number, so that the order of asking changes nothing."""

import hashlib
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .contract import Draw

_PER_COUNTER = 4  # Philox gives four words for each value of its counter
_BLOCK = 64


def random_bits(seed: int, purpose: str, start: int, count: int) -> NDArray[np.uint64]:
    """Words `start` onwards of a stream that NumPy promises to keep the same in every version."""
    digest = hashlib.blake2b(f"{seed}/{purpose}".encode(), digest_size=16).digest()
    counter, skip = divmod(start, _PER_COUNTER)
    generator = np.random.Philox(key=int.from_bytes(digest), counter=counter)
    return generator.random_raw(skip + count)[skip:]


def uniforms(seed: int, purpose: str, start: int, count: int) -> NDArray[np.float64]:
    """Numbers strictly between 0 and 1."""
    return ((random_bits(seed, purpose, start, count) >> np.uint64(12)) + 0.5) / 2**52


def draw_bits(seed: int, draw: Draw) -> int:
    block, place = divmod(draw.number, _BLOCK)
    return _block(seed, draw.purpose, block).item(place)


def below(limit: int, bits: int) -> int:
    """A uniform integer under `limit`, from 64 random bits."""
    return (limit * bits) >> 64


@lru_cache(maxsize=4096)
def _block(seed: int, purpose: str, block: int) -> NDArray[np.uint64]:
    return random_bits(seed, purpose, block * _BLOCK, _BLOCK)
