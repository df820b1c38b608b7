"""Sends one request through httpx, and reads its reply before a deadline.

Each request in flight has an `AsyncClient` to itself, with one connection that is kept alive for
the next. In a shared client, the work for each request grows with the number of connections, and
a request that is cut off can jam the pool for good. Here a client whose request failed in any
way, `PoolTimeout` and cancellation included, is closed, and a new one takes its place.
"""

import logging
import ssl
from contextvars import ContextVar
from typing import Any

import anyio
import httpx

from .bodies import read_body
from .certificates import trusted_authorities
from .failures import FAILURES, explain
from .proxies import proxy_for
from .urls import origin

# Many servers hang up after five idle seconds.
_LIMITS = httpx.Limits(max_connections=1, keepalive_expiry=4.0)
_TIMEOUTS = httpx.Timeout(None, connect=10.0, pool=1.0)  # the deadline covers the rest
_NOTHING = httpx.ByteStream(b"")
_GATEWAY_LOGINS = (407, 511)  # of a proxy and of a captive portal, never of the service

# These log whole URLs, replies' headers and a SOCKS password. Other users of httpx are still heard.
_LOGGERS = ("httpx", "httpcore.connection", "httpcore.http11", "httpcore.proxy", "httpcore.socks")
_sending = ContextVar("sending", default=False)
for _name in _LOGGERS:
    logging.getLogger(_name).addFilter(lambda _: not _sending.get())


class _NoCookies(httpx.Cookies):
    def extract_cookies(self, response: httpx.Response) -> None:
        """Keeps none, and spends no time on parsing them."""


class _CookielessClient(httpx.AsyncClient):
    cookies: Any = _NoCookies()


class _ClientPool:
    """The clients for one origin."""

    def __init__(self, url: httpx.URL) -> None:
        self.proxy_variable, self._proxy = proxy_for(url) or (None, None)
        # Loading the certificates takes a noticeable time, and plain HTTP has no use for them.
        self._trust = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        if url.scheme == "https":
            self._trust = trusted_authorities()
        if self._proxy and self._proxy.url.scheme == "https":
            self._proxy.ssl_context = trusted_authorities()
        self.idle: list[httpx.AsyncClient] = []

    def take(self) -> httpx.AsyncClient:
        if self.idle:
            return self.idle.pop()  # the last one used is the likeliest to be connected still
        return _CookielessClient(
            verify=self._trust,
            proxy=self._proxy,
            trust_env=False,
            limits=_LIMITS,
            timeout=_TIMEOUTS,
            event_hooks={"response": [_set_location_aside]},
        )


class _ConnectionTrace:
    """Follows httpx's `trace` events. While it is `connecting`, the request has not left."""

    connecting = False
    stream: Any = None

    async def hear(self, event: str, details: dict[str, Any]) -> None:
        if event == "http11.send_request_headers.started":
            self.connecting = details["request"].method == b"CONNECT"
            if not self.connecting:  # the dozen events that follow would only cost time
                details["request"].extensions.pop("trace", None)
        elif event.endswith(".connect_tcp.started"):
            self.connecting = True
        elif event.endswith(".connect_tcp.complete"):
            self.stream = details["return_value"]


class Client:
    def __init__(self, timeout: float, max_reply_mb: float) -> None:
        self._timeout, self._max_reply_mb = timeout, max_reply_mb
        self._pools: dict[tuple[str, bytes], _ClientPool] = {}

    def prepare(self, url: httpx.URL) -> _ClientPool:
        """Sends nothing, and refuses a proxy or a file of certificates that cannot be used."""
        key = origin(url)
        if key not in self._pools:
            self._pools[key] = _ClientPool(url)
        return self._pools[key]

    async def send(self, request: httpx.Request) -> tuple[httpx.Response, bytes]:
        """Once, with no redirect. It raises `NoReply`, `Misconfigured` or `OverLimit`."""
        pool, trace = self.prepare(request.url), _ConnectionTrace()
        request.extensions["trace"] = trace.hear
        client, quiet = pool.take(), _sending.set(True)
        try:
            response, body = await self._exchange(client, request)
            if request.url.scheme == "http" and response.status_code in _GATEWAY_LOGINS:
                raise httpx.ProxyError(str(response.status_code))  # httpx does so only for a tunnel
        except BaseException as error:
            await _discard(client, trace)
            if not isinstance(error, FAILURES):
                raise
            variable = pool.proxy_variable
            failure = explain(error, request.url, variable, trace.connecting, self._timeout)
        else:
            pool.idle.append(client)
            return response, body
        finally:
            _sending.reset(quiet)
        raise failure  # out here it has no context, which could hold the request and its token

    async def close(self) -> None:
        while self._pools:
            for client in self._pools.popitem()[1].idle:
                await client.aclose()

    async def _exchange(
        self, client: httpx.AsyncClient, request: httpx.Request
    ) -> tuple[httpx.Response, bytes]:
        # httpx shields its clean-up from anyio's cancellation, and not from asyncio's.
        with anyio.move_on_after(self._timeout):
            response = await client.send(request, stream=True)
            try:
                body = await read_body(response, self._max_reply_mb)
            finally:
                await response.aclose()
            response.stream = _NOTHING  # or the two would keep each other until a collection
            if "location" in response.extensions:
                response.headers["location"] = response.extensions["location"]
            return response, body
        raise TimeoutError


async def _set_location_aside(response: httpx.Response) -> None:
    """httpx parses a redirect even if it will not follow it, and raises if it is malformed."""
    if response.has_redirect_location:
        response.extensions["location"] = response.headers.pop("location")


async def _discard(client: httpx.AsyncClient, trace: _ConnectionTrace) -> None:
    await client.aclose()
    if trace.stream is not None:  # httpx leaves it open if a TLS or SOCKS handshake is cut off
        await trace.stream.aclose()
