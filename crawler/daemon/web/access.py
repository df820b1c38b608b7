"""Who may read the port: the names that it answers to, and its token."""

import base64
import hmac
import ipaddress
import logging
import re
import socket
from hashlib import sha256
from pathlib import Path

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ....adapters.contract import Blocked, InputError
from ....adapters.web.secret_files import read_token
from ....adapters.web.settings import TokenSource

log = logging.getLogger(__name__)

_SHORTEST_TOKEN = 16
_MAKE_TOKEN = "`openssl rand -hex 32 > FILE` makes one"
_HOST_HEADER = re.compile(r"(?:\[(?P<v6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9_.-]+?)\.?)(?::\d*)?")
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class Access:
    def __init__(self, host: str, token_file: Path | None) -> None:
        self._local = _is_loopback(host.lower())
        if not self._local and token_file is None:
            raise InputError(
                f"--host {host} is not a loopback address, so other machines could read the page. "
                f"Add --token-file FILE ({_MAKE_TOKEN}), or leave --host out."
            )
        self._token = token_file and _Token(token_file)
        machine = socket.gethostname().lower()
        short = machine.partition(".")[0]
        self._names = {host.lower().removesuffix("."), machine, short, f"{short}.local"}

    def refusal(self, headers: Headers) -> Response | None:
        # Before the token, so that a stranger's name never makes a browser ask for it.
        if not self._is_own(headers.get("host", "")):
            names = "localhost" if self._local else "its IP address, or the name given as --host"
            return PlainTextResponse(f"Unknown Host header. Reach this daemon by {names}.\n", 403)
        if self._token is None:
            return None
        token = self._token.current()
        if token is None:
            return PlainTextResponse("The token file is unusable. See the daemon's log.\n", 503)
        # Digests, so that the time taken does not tell the token's length either.
        offered = sha256(_offered(headers.get("authorization", ""))).digest()
        if hmac.compare_digest(offered, sha256(token.encode()).digest()):
            return None
        # Basic makes a browser prompt, which the page's own refresh must not do every two seconds.
        outdated_page = "x-requested-with" in headers and "authorization" in headers
        return PlainTextResponse(
            "Give the token as a Bearer token, or as the password with any user name.\n",
            401,
            {"WWW-Authenticate": ("Bearer" if outdated_page else "Basic") + ' realm="netcensus"'},
        )

    def _is_own(self, host_header: str) -> bool:
        """DNS rebinding needs a name, so addresses are safe. Any port is, as tunnels change it."""
        match = _HOST_HEADER.fullmatch(host_header.lower())
        if match is None:
            return False
        host = match["v6"] or match["name"]
        if _is_loopback(host):
            return True
        return not self._local and (host in self._names or _address(host) is not None)


class Guard:
    """Stands before every route, and puts the security headers on every answer."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        answer = self._access.refusal(Headers(scope=scope)) or self._app
        await answer(scope, receive, send_with_headers)


class _Token:
    """Follows its file, so that it can be changed without a restart."""

    def __init__(self, file: Path) -> None:
        self._file = file
        self._token: str | None = self._read()
        self._rereadable = file.is_file()  # a pipe gives its token once

    def current(self) -> str | None:
        if self._rereadable:
            try:
                self._token = self._read()
            except InputError as error:
                if self._token is not None:
                    log.warning("The port refuses every request for now: %s", error)
                self._token = None
        return self._token

    def _read(self) -> str:
        try:
            token = read_token(TokenSource.model_construct(file=self._file))
        except Blocked as error:
            raise InputError(f"--token-file: {error}") from None
        if len(token) < _SHORTEST_TOKEN:
            raise InputError(
                f"--token-file: the token in {self._file} could be guessed. It needs at least "
                f"{_SHORTEST_TOKEN} characters: {_MAKE_TOKEN}."
            )
        return token


def _offered(authorization: str) -> bytes:
    scheme, _, value = authorization.encode("latin-1").partition(b" ")
    if scheme.lower() == b"bearer":
        return value.strip()
    if scheme.lower() == b"basic":
        try:
            return base64.b64decode(value).partition(b":")[2]
        except ValueError:
            pass
    return b""


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    address = _address(host)
    return host == "localhost" if address is None else address.is_loopback
