"""The stream methods by name."""

from importlib import import_module
from typing import TYPE_CHECKING

from ...adapters.contract import InputError

if TYPE_CHECKING:
    from ...estimators.streams.base import StreamMethod

DEFAULT_METHOD = "headtail"
DEFAULT_SPACE = 50_000

# Modules of estimators/streams, imported only when asked for.
METHODS = {
    "headtail": "headtail:HeadTail",
    "bma": "bma:OnePassBma",
    "bma-two-pass": "bma_two_pass:TwoPassBma",
    "frequent": "heavy_hitters:Frequent",
    "lossy-counting": "heavy_hitters:LossyCounting",
    "space-saving": "heavy_hitters:SpaceSaving",
}


def stream_method(name: str) -> "type[StreamMethod]":
    if name not in METHODS:
        from ..views.suggestions import choices, shown

        known = choices(name, list(METHODS), "stream methods")
        raise InputError(f"there is no stream method named {shown(name)}. {known}")
    module, attribute = METHODS[name].split(":")
    return getattr(import_module(f"....estimators.streams.{module}", __name__), attribute)


def able_methods(ability: str) -> str:
    """For a message: the methods whose class has this attribute set."""
    return " or ".join(name for name in METHODS if getattr(stream_method(name), ability))
