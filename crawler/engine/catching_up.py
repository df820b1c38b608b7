"""Finished rounds are played again from stored answers alone, or not at all."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from ...adapters.base import Adapter

_QUERIES = ("look_up", "page", "random_vertex", "random_neighbor", "random_edge")


class Diverged(Exception):
    """A finished round no longer plays as it did: the method's code or the file has changed."""


@contextmanager
def from_stored_answers(adapter: Adapter) -> Iterator[None]:
    """In the block the adapter answers nothing, so nothing is bought, drawn anew or stored."""

    async def refuse(*_: Any) -> NoReturn:
        raise Diverged("they ask for an answer that it does not hold")

    attributes = vars(adapter)
    own = {name: attributes[name] for name in _QUERIES if name in attributes}
    attributes.update(dict.fromkeys(_QUERIES, refuse))
    try:
        yield
    except (LookupError, TypeError, ValueError) as error:
        raise Diverged(f"one of them fails with {type(error).__name__}") from error
    finally:
        for name in _QUERIES:
            del attributes[name]
        attributes.update(own)


@contextmanager
def without_collecting() -> Iterator[None]:
    """Stored answers come as millions of tuples, which the collector would search in vain."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
