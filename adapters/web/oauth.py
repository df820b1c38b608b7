"""Gets access tokens by OAuth 2's client-credentials and refresh-token grants (RFC 6749)."""

import base64
import hashlib
import math
from collections.abc import Callable
from typing import Any
from urllib.parse import quote

import httpx

from ..base import Context
from ..contract import Blocked
from .bodies import OverLimit, parse_json
from .client import Client
from .failures import Misconfigured, NoReply
from .outage import Health
from .rate_headers import read_rate_headers
from .secret_files import read_token
from .secrets import Secrets
from .settings import HttpSettings, OAuth
from .token_stores import AccessToken, MemoryStore, RefreshTokenFile

_HEADERS = {"User-Agent": "netcensus", "Accept": "application/json"}
_LARGEST_REPLY_MB = 1
_EARLY_SECONDS = 60.0  # a token is renewed this long before it expires,
_EARLY_SHARE = 0.2  # or by this share of a short life
_LOCK_POLL_SECONDS = 0.05
_LONGEST_HOLD = 24 * 3600.0
_PASSING_ERRORS = ("server_error", "temporarily_unavailable", "slow_down")
_CHECK_CLIENT = (
    "Check client_id and client_secret. If they are right, the service may want the other value "
    "of client_auth (basic or body)"
)
_ALLOW_GRANT = "Allow this grant in the application's settings at the service"
_CURES = {
    "invalid_client": _CHECK_CLIENT,
    "unauthorized_client": _ALLOW_GRANT,
    "unsupported_grant_type": _ALLOW_GRANT,
    "invalid_scope": "Check scope",
}


class _Outage(Exception):
    def __init__(self, reason: str, retry_after: float | None = None) -> None:
        super().__init__(reason)
        self.retry_after = min(retry_after or 0.0, _LONGEST_HOLD)


def check_secrets(keys: OAuth) -> None:
    """Raises `Blocked` if one cannot be read."""
    _client_id(keys)
    if keys.client_secret:
        read_token(keys.client_secret, "client secret")
    if keys.refresh_token:
        read_token(keys.refresh_token, "refresh token")


def _client_id(keys: OAuth) -> str:
    place = keys.client_id
    return place if isinstance(place, str) else read_token(place, "client ID")


class OAuthTokens:
    """One crawl's supply of access tokens for one credential."""

    def __init__(
        self, keys: OAuth, settings: HttpSettings, context: Context, secrets: Secrets
    ) -> None:
        check_secrets(keys)
        self._keys, self._settings, self._secrets = keys, settings, secrets
        self._meter, self._client_id = context.meter, _client_id(keys)
        request = repr((keys.token_url, self._client_id, keys.scope))
        self._issued_for = hashlib.sha256(request.encode()).hexdigest()
        path = keys.refresh_token and keys.refresh_token.file
        self._file = RefreshTokenFile(path) if path else None
        in_memory = context.shared.setdefault("access tokens", {})
        self._store = self._file or in_memory.setdefault(self._issued_for, MemoryStore())
        self._current: AccessToken | None = None
        # Whose rate limit the tokens draw on: the application's, or that of one of its users.
        self.owner = f"oauth {self._client_id} {self._file.path if self._file else ''}"

    def is_due(self) -> bool:
        return self._current is None or self._is_old(self._current)

    async def next_token(self, patience: Callable[[], float]) -> tuple[str, bool]:
        """A token to replace the last, and whether it is new, rather than another crawl's."""
        health = Health(patience)
        while True:
            began = self._meter.now()
            try:
                self._current, is_new = await self._take_or_request()
                self._secrets.add(self._current.text)
                return self._current.text, is_new
            except _Outage as outage:
                reason, retry_after = str(outage), outage.retry_after
            health.failed(began, self._meter.now(), probe=True)
            pause = max(health.delay(self._meter.now()), retry_after)
            if health.is_hopeless or retry_after > (self._settings.max_wait or math.inf):
                raise Blocked(
                    f"the token endpoint {self._keys.token_url} is not giving tokens ({reason}). "
                    "Check token_url, try again later, or raise source.patience"
                )
            await self._meter.wait(pause, "oauth", "the token endpoint is failing")

    def _is_old(self, access: AccessToken) -> bool:
        return access.renew_at is not None and access.renew_at <= self._meter.now()

    async def _take_or_request(self) -> tuple[AccessToken, bool]:
        while not self._store.try_lock():
            await self._meter.wait(_LOCK_POLL_SECONDS, "oauth", "another crawl is renewing a token")
        try:
            shared = self._store.access_token()
            is_other = shared and shared != self._current and shared.issued_for == self._issued_for
            if shared and is_other and not self._is_old(shared):
                return shared, False
            access = await self._request()
            self._store.share(access)
            return access, True
        finally:
            self._store.unlock()

    async def _request(self) -> AccessToken:
        sent = self._meter.now()
        if self._file is None:
            return self._access_in(await self._post({"grant_type": "client_credentials"}), sent)
        with self._file.room_for_next():
            old = self._file.read()
            self._secrets.add(old)
            granted = await self._post({"grant_type": "refresh_token", "refresh_token": old})
            if (new := _token_at(granted, "refresh_token")) and new != old:
                self._secrets.add(new)
                self._file.save(new)
        return self._access_in(granted, sent)

    def _access_in(self, granted: dict[str, Any], sent: float) -> AccessToken:
        if not (token := _token_at(granted, "access_token")):
            raise Blocked(f"{self._keys.token_url} answered with no access_token. Check token_url")
        try:
            life = float(granted["expires_in"])
        except (KeyError, TypeError, ValueError, OverflowError):
            life = math.inf
        renew_at = sent + life - min(_EARLY_SECONDS, _EARLY_SHARE * life)
        return AccessToken(token, renew_at if 0 < life < math.inf else None, self._issued_for)

    async def _post(self, grant: dict[str, str]) -> dict[str, Any]:
        """The body of a reply that grants the request. No redirect is followed."""
        client = Client(self._settings.timeout, _LARGEST_REPLY_MB)
        try:
            response, content = await client.send(self._signed(grant))
            body, _ = parse_json(content)
        except NoReply as error:  # the details of a garbled reply could quote the new token
            raise _Outage(error.outcome if error.sent else str(error)) from None
        except Misconfigured as error:
            raise Blocked(error.naming("credentials.oauth.token_url")) from None
        except OverLimit:
            raise Blocked(f"{self._keys.token_url} sent no OAuth reply. Check token_url") from None
        finally:
            await client.close()
        if response.is_success and isinstance(body, dict) and not body.get("error"):
            return body
        raise self._failure(response, body if isinstance(body, dict) else {})

    def _signed(self, grant: dict[str, str]) -> httpx.Request:
        keys, headers = self._keys, dict(_HEADERS)
        form = grant | ({"scope": keys.scope} if keys.scope else {})
        secret = keys.client_secret and read_token(keys.client_secret, "client secret")
        if secret:
            self._secrets.add(secret)
        if secret and keys.client_auth == "basic":
            login = f"{quote(self._client_id, safe='')}:{quote(secret, safe='')}"
            self._secrets.add(encoded := base64.b64encode(login.encode()).decode())
            headers["Authorization"] = f"Basic {encoded}"
        else:
            form |= {"client_id": self._client_id} | ({"client_secret": secret} if secret else {})
        return httpx.Request("POST", keys.token_url, headers=headers, data=form)

    def _failure(self, response: httpx.Response, body: dict[str, Any]) -> Exception:
        """Of the body, only the error's own fields are shown: the rest may hold a new token."""
        status, error = response.status_code, str(body.get("error", ""))
        words = [f"HTTP {status}", error, str(body.get("error_description", ""))]
        said = self._secrets.excerpt(": ".join(filter(None, words)))
        # A gateway's own page. Before any token has come, a wrong address is the likelier cause.
        is_foreign = not body and status in (200, 403, 404) and self._current is not None
        if status >= 500 or status in (408, 425, 429) or error in _PASSING_ERRORS or is_foreign:
            told = read_rate_headers(dict(response.headers.items()), self._meter.now())
            return _Outage(said if body else f"{said}, with no OAuth reply", told.retry_after)
        if 300 <= status < 400:
            cure = "Secrets are not sent on to a redirect, so give the new address as token_url"
        elif not body and status not in (400, 401):
            cure = "That is not an OAuth reply in JSON. Check token_url"
        elif error == "invalid_grant" and self._file:
            cure = (
                "The refresh token has expired, was revoked or was already used. Authorize the "
                f"application again, and put the new refresh token in {self._file.path}"
            )
        else:
            unknown = "Check token_url, the client's ID and secret, and any refresh token"
            cure = _CURES.get(error, _CHECK_CLIENT if status == 401 else unknown)
        return Blocked(f"{self._keys.token_url} gave no token ({said}). {cure}")


def _token_at(granted: dict[str, Any], name: str) -> str | None:
    token = granted.get(name)
    return (
        token.strip()
        if isinstance(token, str) and token.isascii() and token.isprintable()
        else None
    )
