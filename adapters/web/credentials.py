"""Reading tokens, renewing them, and failing over to the next."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from ..base import Context
from ..contract import Blocked
from .oauth import OAuthTokens
from .secret_files import read_token
from .secrets import Secrets
from .settings import HttpSettings, TokenSource

log = logging.getLogger(__name__)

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
    oauth: OAuthTokens | None = None
    expired: bool = False  # its OAuth token was refused, and the next request renews it


Refresh = Callable[[Credential], Awaitable[str | None]]
QuotaOf = Callable[[str, str | None], str]  # of a token, given the quota of the one it replaces


class Credentials:
    """A job's tokens. They are read at the first request, so a finished crawl needs none."""

    def __init__(
        self,
        settings: HttpSettings,
        context: Context,
        secrets: Secrets,
        refresh: Refresh,
        pooled: bool,
        quota_of: QuotaOf,
    ) -> None:
        self.anonymous = Credential("access without a token")
        self._settings, self._context = settings, context
        self._sources, self._secrets, self._refresh = settings.credentials, secrets, refresh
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

    async def renew_if_due(self, credential: Credential, patience: Callable[[], float]) -> None:
        """Afterwards an OAuth credential has either a token to send or a `problem`."""
        if (oauth := credential.oauth) is None or not (credential.expired or oauth.is_due()):
            return
        async with self._renewing:
            if credential.problem or not (credential.expired or oauth.is_due()):
                return  # another request has renewed it
            try:
                credential.token, is_new = await oauth.next_token(patience)
            except Blocked as error:
                self._context.meter.check()  # the error may be the crawl's own end
                self._give_up(credential, str(error).rstrip("."))
            else:
                credential.renewed |= credential.expired and is_new
                credential.expired = False

    def has_spare(self, credential: Credential) -> bool:
        others = (each for each in self._all if each is not credential)
        return credential is not self.anonymous and any(not each.problem for each in others)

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
            if renew and credential.oauth and not credential.renewed:
                credential.expired = True
                return
            fresh = None
            if renew and not credential.renewed:
                credential.renewed = True
                fresh = await self._refresh(credential)
            if fresh:
                self._secrets.add(fresh)
                credential.token = fresh
            else:
                self._give_up(credential, f"{credential.label} was refused ({why})")

    def _load(self) -> list[Credential]:
        first_quota = None
        for source in self._sources:
            credential = Credential(source.label, source)
            self._all.append(credential)
            try:
                name = self._read(credential, source)
            except Blocked as error:
                credential.problem = str(error).rstrip(".")
                continue
            own_quota = self._quota_of(name, None)
            first_quota = first_quota or own_quota
            # A spare carries on in the windows of the token that it replaces.
            credential.quota = own_quota if self._pooled else first_quota
        for credential in self._all:
            self._report(credential)
        return self._all

    def _read(self, credential: Credential, source: TokenSource) -> str:
        """Gives the text that the credential's rate windows are named after."""
        if source.oauth:
            oauth = OAuthTokens(source.oauth, self._settings, self._context, self._secrets)
            credential.oauth = oauth
            return oauth.owner
        credential.token = credential.as_read = token = read_token(source)
        self._secrets.add(token)
        return token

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

    def _give_up(self, credential: Credential, problem: str) -> None:
        credential.problem = problem
        self._report(credential)

    def _report(self, credential: Credential) -> None:
        if credential.problem and any(other.problem is None for other in self._all):
            log.warning("Going on with another credential: %s", credential.problem)
