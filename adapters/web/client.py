"""Sends one request over httpx, and reads its reply before a deadline.

It uses httpx's transports rather than `AsyncClient`, which logs whole URLs and keeps cookies. Each
transport holds one connection: a pool's cost per request grows with its size, and a request cut off
by the deadline can jam its pool, which is then thrown away without harm to any other request.
"""

import asyncio
import ssl
import urllib.request
import zlib
from collections import defaultdict
from functools import cache

import httpx

from .bodies import read_body
from .urls import origin

_LONGEST_CONNECT = 10.0
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout, httpx.ProxyError)
_ONE_CONNECTION = httpx.Limits(max_connections=1, max_keepalive_connections=1, keepalive_expiry=4)


class NoReply(Exception):
    def __init__(self, outcome: str, detail: str, sent: bool = True) -> None:
        super().__init__(f"{outcome}: {detail}" if detail else outcome)
        self.outcome, self.sent = outcome, sent


class Client:
    def __init__(self, timeout: float, max_reply_mb: float) -> None:
        self._timeout, self._max_reply_mb = timeout, max_reply_mb
        # Connecting gives up before the deadline, which could not tell that nothing was sent.
        connect = min(timeout * 0.9, _LONGEST_CONNECT)
        self._timeouts = httpx.Timeout(None, connect=connect, pool=connect).as_dict()
        self._idle: dict[tuple[str, bytes], list[httpx.AsyncBaseTransport]] = defaultdict(list)

    async def send(self, request: httpx.Request) -> tuple[httpx.Response, bytes]:
        request.extensions["timeout"] = self._timeouts
        idle = self._idle[origin(request.url)]
        transport = idle.pop() if idle else _connection(request.url)
        try:
            async with asyncio.timeout(self._timeout):
                response = await transport.handle_async_request(request)
                content = await read_body(response, self._max_reply_mb)
        except BaseException as error:
            await transport.aclose()
            if (failure := self._failure(error)) is None:
                raise
        else:
            idle.append(transport)
            return response, content
        raise failure  # out here it has no context, which could hold the request and its token

    async def close(self) -> None:
        for idle in self._idle.values():
            while idle:
                await idle.pop().aclose()

    def _failure(self, error: BaseException) -> NoReply | None:
        if isinstance(error, _NEVER_SENT):
            return NoReply("no connection", str(error) or type(error).__name__, sent=False)
        if isinstance(error, TimeoutError | httpx.TimeoutException):
            return NoReply("timeout", f"no whole reply within {self._timeout:g} s")
        if isinstance(error, httpx.TransportError | OSError):
            return NoReply("connection lost", str(error))
        if isinstance(error, zlib.error):
            return NoReply("garbled", str(error))
        return None


def _connection(url: httpx.URL) -> httpx.AsyncBaseTransport:
    # Loading the certificates takes a noticeable time, and plain HTTP has no use for them.
    trust = _certificates() if url.scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    return httpx.AsyncHTTPTransport(verify=trust, limits=_ONE_CONNECTION, proxy=_proxy(url))


@cache
def _certificates() -> ssl.SSLContext:
    return httpx.create_ssl_context()


def _proxy(url: httpx.URL) -> str | None:
    proxies = urllib.request.getproxies()
    proxy = proxies.get(url.scheme) or proxies.get("all")
    if not proxy or urllib.request.proxy_bypass(url.netloc.decode()):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"
