"""An httpx transport over aiohttp, whose connections take a third of the time of httpx's own.

It sends each request once and as it is: no cookies, redirects, repeats or decompression.
"""

import ssl
import urllib.request
from collections.abc import AsyncIterator
from functools import cache

import aiohttp
import httpx
import yarl

from ..contract import InputError

_KEEP_ALIVE = 4.0  # seconds; many servers hang up after five
_LONGEST_HEADER = 2**16
_FAILURES = (aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError)
_NEVER_SENT = (
    aiohttp.ClientConnectorError,
    aiohttp.ClientHttpProxyError,
    aiohttp.ConnectionTimeoutError,
)


class Transport(httpx.AsyncBaseTransport):
    """For the origin of `url`. It raises `httpx.ConnectError` only if nothing was sent."""

    def __init__(self, url: httpx.URL, connect_timeout: float) -> None:
        self._proxy = _proxy(url)
        # Loading the certificates takes a noticeable time, and plain HTTP has no use for them.
        trust = _certificates() if url.scheme == "https" else True
        self._session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=trust, limit=0, keepalive_timeout=_KEEP_ALIVE),
            timeout=aiohttp.ClientTimeout(connect=connect_timeout, ceil_threshold=float("inf")),
            cookie_jar=aiohttp.DummyCookieJar(),
            auto_decompress=False,
            max_line_size=_LONGEST_HEADER,
            max_field_size=_LONGEST_HEADER,
            middlewares=(_only_once,),
        )

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        reply = await self._session.request(
            request.method,
            yarl.URL(str(request.url), encoded=True),
            headers=[(name.decode(), value.decode()) for name, value in request.headers.raw],
            data=None if request.method == "GET" else request.content,
            allow_redirects=False,
            proxy=self._proxy,
        )
        return httpx.Response(reply.status, headers=reply.raw_headers, stream=_Body(reply))

    async def aclose(self) -> None:
        await self._session.close()


class _Body(httpx.AsyncByteStream):
    def __init__(self, reply: aiohttp.ClientResponse) -> None:
        self._reply = reply

    async def __aiter__(self) -> AsyncIterator[bytes]:
        try:
            while chunk := await self._reply.content.readany():
                yield chunk
        except _FAILURES as error:
            raise _translated(error) from None

    async def aclose(self) -> None:
        self._reply.close()  # a reply that has ended has already given back its connection


async def _only_once(
    request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """If aiohttp saw its own error for a dropped GET, it would send it again, uncharged."""
    try:
        return await send(request)
    except _FAILURES as error:
        raise _translated(error) from None


def _translated(error: Exception) -> httpx.TransportError:
    """Without the address, which may hold a token or a proxy's password."""
    if isinstance(error, aiohttp.ConnectionTimeoutError):
        detail = "connecting timed out"
    elif isinstance(error, aiohttp.ClientHttpProxyError):
        detail = f"the proxy answered {error.status} {error.message}"
    elif isinstance(error, aiohttp.ClientConnectorError):
        detail = f"{error.host}:{error.port}: {error.os_error}"
    elif isinstance(error, aiohttp.ClientResponseError):
        detail = "the reply is not valid HTTP"
    else:
        detail = " ".join(str(error).split())
    return (httpx.ConnectError if isinstance(error, _NEVER_SENT) else httpx.ReadError)(detail)


@cache
def _certificates() -> ssl.SSLContext:
    return httpx.create_ssl_context()


def _proxy(url: httpx.URL) -> str | None:
    proxies = urllib.request.getproxies()
    key = url.scheme if proxies.get(url.scheme) else "all"
    proxy = proxies.get(key)
    if not proxy or urllib.request.proxy_bypass(url.netloc.decode()):
        return None
    proxy = proxy if "://" in proxy else f"http://{proxy}"
    try:
        address = yarl.URL(proxy)
        if address.scheme in ("http", "https") and address.host:
            return proxy
    except ValueError:
        pass
    raise InputError(
        f"{key.upper()}_PROXY must name an HTTP proxy, such as http://proxy.example:3128. "
        f"Correct it, or add {url.host} to NO_PROXY."
    )
