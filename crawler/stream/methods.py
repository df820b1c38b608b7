"""The stream methods by name."""

from importlib import import_module
from typing import TYPE_CHECKING

from ...adapters.contract import InputError
from ..job_errors import choices, shown

if TYPE_CHECKING:
    from ...estimators.streams.base import StreamMethod

# Modules of estimators/streams, imported only when asked for.
METHODS = {
    "headtail": "headtail:HeadTail",
}


def stream_method(name: str) -> "type[StreamMethod]":
    if name not in METHODS:
        known = choices(name, list(METHODS), "stream methods")
        raise InputError(f"there is no stream method named {shown(name)}. {known}")
    module, attribute = METHODS[name].split(":")
    return getattr(import_module(f"....estimators.streams.{module}", __name__), attribute)
