"""Reading tokens, renewing them, and failing over to the next."""

import asyncio
import logging
import os
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field

from ..contract import Blocked, InputError
from ..files.text import read_text
from .secrets import Secrets
from .settings import TokenSource

log = logging.getLogger(__name__)

_LONGEST_FILE = 64 * 1024
_REREAD_SECONDS = 1.0


@dataclass(eq=False)
class Credential:
    label: str
    source: TokenSource | None = None
    token: str | None = field(default=None, repr=False)
    quota: str = "anonymous"  # names the rate windows that it draws on
    problem: str | None = None  # why it cannot be used
    renewed: bool = False  # refreshed, and not accepted since
    as_read: str | None = field(default=None, repr=False)


Refresh = Callable[[Credential], Awaitable[str | None]]
QuotaOf = Callable[[str, str | None], str]  # of a token, given the quota of the one it replaces


def read_token(source: TokenSource) -> str:
    if source.file is not None:
        try:
            token = _token_in(read_text(source.file, "token file", _LONGEST_FILE, strict=False))
        except InputError as error:
            raise Blocked(str(error)) from None
    else:
        token = os.environ.get(source.env or "", "").strip()
    if not token:
        state = "empty" if source.file else "not set"
        raise Blocked(f"{_label(source)} is {state}: put the token in it")
    if not (token.isascii() and token.isprintable()):
        raise Blocked(f"{_label(source)} must hold the token alone, as one line of ASCII")
    return token


def _token_in(text: str) -> str:
    """Without comments, and without the quotes that `echo` leaves on Windows."""
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    is_alone = len(lines) == 1 and " " not in lines[0]  # then even a leading # is the token's
    token = "\n".join(line for line in lines if is_alone or not line.startswith("#"))
    is_quoted = len(token) > 1 and token[0] == token[-1] and token[0] in "\"'"
    return token[1:-1] if is_quoted else token


def _label(source: TokenSource) -> str:
    return f"the token file {source.file}" if source.file else f"the variable {source.env}"


class Credentials:
    """A job's tokens. They are read at the first request, so a finished crawl needs none."""

    def __init__(
        self,
        sources: Sequence[TokenSource],
        secrets: Secrets,
        refresh: Refresh,
        pooled: bool,
        quota_of: QuotaOf,
    ) -> None:
        self.anonymous = Credential("access without a token")
        self._sources, self._secrets, self._refresh = sources, secrets, refresh
        self._pooled, self._quota_of = pooled, quota_of
        self._read_at = time.monotonic()
        self._all: list[Credential] = []
        self._renewing = asyncio.Lock()

    def usable(self, anonymous: bool = False) -> list[Credential]:
        """Those that the next request may use."""
        if time.monotonic() - self._read_at >= _REREAD_SECONDS:
            self._read_at = time.monotonic()
            for credential in self._all:
                self._take_up_rotation(credential)
        known = [self.anonymous] if anonymous or not self._sources else self._all or self._load()
        usable = [credential for credential in known if credential.problem is None]
        if not usable:
            problems = "; ".join(credential.problem or "" for credential in known)
            raise Blocked(f"No usable credential: {problems}. See source.credentials.")
        return usable if self._pooled else usable[:1]

    async def refused(
        self, credential: Credential, token: str | None, why: str, renew: bool
    ) -> None:
        """Replace the token that the service turned down, or else stop using the credential."""
        if token is None:
            credential.problem = f"{credential.label} was refused ({why})"
            return
        async with self._renewing:
            if credential.problem or credential.token != token:
                return  # another request met the same refusal first
            if self._take_up_rotation(credential):
                return
            fresh = None
            if renew and not credential.renewed:
                credential.renewed = True
                fresh = await self._refresh(credential)
            if fresh:
                self._secrets.add(fresh)
                credential.token = fresh
            else:
                credential.problem = f"{credential.label} was refused ({why})"
                self._report(credential)

    def _load(self) -> list[Credential]:
        first_quota = None
        for source in self._sources:
            credential = Credential(_label(source), source)
            self._all.append(credential)
            try:
                credential.token = credential.as_read = token = read_token(source)
            except Blocked as error:
                credential.problem = str(error).rstrip(".")
                continue
            self._secrets.add(token)
            own_quota = self._quota_of(token, None)
            first_quota = first_quota or own_quota
            # A spare carries on in the windows of the token that it replaces.
            credential.quota = own_quota if self._pooled else first_quota
        for credential in self._all:
            self._report(credential)
        return self._all

    def _take_up_rotation(self, credential: Credential) -> bool:
        """Use what its file holds now, if that is a new token."""
        if credential.source is None or credential.source.file is None:
            return False
        try:
            token = read_token(credential.source)
        except Blocked:
            return False
        if token == credential.as_read:
            return False
        self._secrets.add(token)
        credential.quota = self._quota_of(token, credential.quota if credential.as_read else None)
        credential.token = credential.as_read = token
        credential.problem, credential.renewed = None, False
        log.info("Going on with the new token in %s", credential.source.file)
        return True

    def _report(self, credential: Credential) -> None:
        if credential.problem and any(other.problem is None for other in self._all):
            log.warning("Going on with another credential: %s", credential.problem)
