"""The degree distribution and the biggest accounts of a network, from a few thousand requests."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .adapters.contract import Blocked, InputError, NetcensusError

if TYPE_CHECKING:
    from . import measures
    from .crawler.api import arun, run
    from .crawler.engine.loading import load
    from .crawler.job.model import Job
    from .crawler.result import Result

__all__ = [
    "Blocked",
    "InputError",
    "Job",
    "NetcensusError",
    "Result",
    "arun",
    "load",
    "measures",
    "run",
]

# Loaded on first use, so that the command line starts at once.
_HOMES = {
    "run": "api",
    "arun": "api",
    "load": "engine.loading",
    "Job": "job.model",
    "Result": "result",
}


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    if name == "measures":
        return import_module(".measures", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".crawler.{_HOMES[name]}", __name__), name)
