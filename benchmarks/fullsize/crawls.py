"""One crawl of a full-size network, through the real adapter, with the server in its own loop."""

import asyncio
import os
import selectors
import time
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from netcensus import Job, Result
from netcensus.crawler.engine.crawl import Crawl

from .network import Network
from .server import Json, Server
from .shapes import SHAPES

Changes = tuple[tuple[str, float], ...]  # fields of `Shape`, and their values
_PATIENCE = 0.002  # seconds: loopback delivers well within this


@cache
def fitted(service: str, changes: Changes = ()) -> Network:
    return Network(replace(SHAPES[service], **dict(changes)))


@dataclass(frozen=True)
class FullSizeJob:
    service: str
    requests: int | None = None
    money: float | None = None
    method: str = "census"
    relay: int = 0  # Bluesky: the percentage that the relay holds, or 0 for the PLC directory
    id_percent: int = 100  # X and VK: how much of the ID range is the frame
    changes: Changes = ()

    def __str__(self) -> str:
        words = {
            self.service: True,
            self.method: self.method != "census",
            f"requests={self.requests}": self.requests,
            f"money={self.money}": self.money,
            f"relay={self.relay}%": self.relay,
            f"range={self.id_percent}%": self.id_percent < 100,
        }
        shown = [word for word, applies in words.items() if applies]
        return " ".join(shown + [f"{key}={value}" for key, value in self.changes])

    def server(self) -> Server:
        return Server(fitted(self.service, self.changes), self.service, self.relay)

    def id_range(self) -> tuple[int, int]:
        """The middle of the whole range."""
        ids = fitted(self.service, self.changes).ids
        size = ids * self.id_percent // 100
        return (ids - size) // 2 + 1, (ids - size) // 2 + size

    def load(self, source: Json, seed: int) -> Job:
        os.environ["ANY_TOKEN"] = "any-token"
        if self.id_percent < 100:
            source = source | {"sample": {"id_range": list(self.id_range())}}
        budget = {key: cap for key in ("requests", "money") if (cap := getattr(self, key))}
        return Job.load({"source": source, "method": self.method, "budget": budget, "seed": seed})

    def crawl(self, seed: int) -> tuple[Result, Server]:
        """The server has counted this crawl's requests and points."""
        server = self.server()

        async def served() -> Result:
            async with server.listening():
                return await Crawl(self.load(server.source(), seed), None).run(hold_sample=True)

        with asyncio.Runner(loop_factory=SkippingLoop) as runner:
            result = runner.run(served())
        if result.status != "done":
            raise RuntimeError(f"{self}, seed {seed}, is {result.status}: {result.message}")
        return result, server


class _SkippingSelector(selectors.DefaultSelector):
    skipped = 0.0

    def select(self, timeout: float | None = None) -> list[Any]:
        if timeout is None or timeout <= _PATIENCE:
            return super().select(timeout)
        if not (ready := super().select(_PATIENCE)):
            self.skipped += timeout - _PATIENCE
        return ready


class SkippingLoop(asyncio.SelectorEventLoop):
    """Its clock skips idle time, so pacing costs no wait. The server must run in it too."""

    def __init__(self) -> None:
        self._skipping = _SkippingSelector()
        super().__init__(self._skipping)

    def time(self) -> float:
        return time.monotonic() + self._skipping.skipped
