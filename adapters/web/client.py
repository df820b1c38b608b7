"""Sends one request, and reads its reply before a deadline.

It uses a transport rather than httpx's `AsyncClient`, which logs whole URLs and keeps cookies.
"""

import asyncio
import zlib

import httpx

from .bodies import read_body
from .urls import origin

_LONGEST_CONNECT = 10.0


class NoReply(Exception):
    def __init__(self, outcome: str, detail: str, sent: bool = True) -> None:
        super().__init__(f"{outcome}: {detail}" if detail else outcome)
        self.outcome, self.sent = outcome, sent


class Client:
    def __init__(self, timeout: float, max_reply_mb: float) -> None:
        self._timeout, self._max_reply_mb = timeout, max_reply_mb
        self._transports: dict[tuple[str, bytes], httpx.AsyncBaseTransport] = {}

    def prepare(self, url: httpx.URL) -> httpx.AsyncBaseTransport:
        """Sends nothing, and refuses a proxy that cannot be used."""
        key = origin(url)
        if key not in self._transports:
            # Connecting gives up before the deadline, which could not tell that nothing was sent.
            self._transports[key] = _transport(url, min(self._timeout * 0.9, _LONGEST_CONNECT))
        return self._transports[key]

    async def send(self, request: httpx.Request) -> tuple[httpx.Response, bytes]:
        transport = self.prepare(request.url)
        try:
            async with asyncio.timeout(self._timeout):
                response = await transport.handle_async_request(request)
                try:
                    return response, await read_body(response, self._max_reply_mb)
                finally:
                    await response.aclose()
        except Exception as error:
            if (failure := self._failure(error)) is None:
                raise
        raise failure  # out here it has no context, which could hold the request and its token

    async def close(self) -> None:
        while self._transports:
            await self._transports.popitem()[1].aclose()

    def _failure(self, error: Exception) -> NoReply | None:
        if isinstance(error, httpx.ConnectError):
            return NoReply("no connection", str(error), sent=False)
        if isinstance(error, TimeoutError):
            return NoReply("timeout", f"no whole reply within {self._timeout:g} s")
        if isinstance(error, httpx.TransportError | OSError):
            return NoReply("connection lost", str(error))
        if isinstance(error, zlib.error):
            return NoReply("garbled", str(error))
        return None


def _transport(url: httpx.URL, connect_timeout: float) -> httpx.AsyncBaseTransport:
    from .transport import Transport  # aiohttp is slow to import, and `check` sends nothing

    return Transport(url, connect_timeout)
