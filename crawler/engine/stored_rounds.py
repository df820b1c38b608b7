"""A stored round, and playing it again from stored answers alone."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from ...adapters.contract import Capabilities, Selection
from ...adapters.queries.source import NotStored
from ...estimators.base import Plan
from ...state.checkpoints import Round
from ...state.file import as_stored
from .process_settings import collecting_seldom

CAPABILITIES = TypeAdapter(Capabilities)


class Diverged(Exception):
    """A stored round no longer plays as it did: the method's code or the file has changed."""


class RoundScript(NamedTuple):
    """All that decides what a round asks for, besides the answers."""

    plan: Plan
    capabilities: Capabilities
    selections: Mapping[str, Selection]


def script_of(stored: Round, selections: Mapping[str, Selection]) -> RoundScript:
    with as_stored():
        return RoundScript(
            stored.plan, CAPABILITIES.validate_python(stored.capabilities), selections
        )


def as_json(capabilities: Capabilities) -> Any:
    return CAPABILITIES.dump_python(capabilities, mode="json")


@contextmanager
def using_stored_plans() -> Iterator[None]:
    """Only a method knows the shape of its plans, so a wrong one shows when the method fails."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise Diverged(f"one of them fails with {type(error).__name__}") from error


@contextmanager
def replaying() -> Iterator[None]:
    """Around a round that has been played before, and so can fail only if something changed."""
    try:
        with collecting_seldom(), using_stored_plans():
            yield
    except NotStored:
        raise Diverged("they ask for an answer that the file does not hold") from None


def cannot_resume(path: object, error: Diverged, version: str | None) -> str:
    return (
        f"{path} cannot be resumed, as its stored rounds of requests no longer replay: {error}. "
        f"Either it is damaged, or netcensus {version}, which made it, sampled differently from "
        "this version. `status`, `report` and `export` still read it. Resume it with that "
        "version, or start a new crawl with --db OTHER.db."
    )
