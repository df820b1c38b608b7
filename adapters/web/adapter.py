"""The base of every adapter that speaks HTTP."""

from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar, TypeVar

import httpx

from ..base import Adapter, Context
from ..contract import Account, Cluster, Draw, Frame, Side
from ..frames import IdList, job_candidates
from .bodies import OverLimit
from .credentials import Credential, Credentials
from .messages import Call, Reply
from .oauth import check_secrets
from .secret_files import read_token
from .secrets import Secrets
from .sending_time import REPLY_SECONDS, Quota, sending_time
from .session import Session
from .settings import HttpSettings, Rate
from .shared_limits import SharedLimits, service_name
from .urls import build_url
from .verdict import Action, Judge, Verdict

T = TypeVar("T")


class HttpAdapter(Adapter):
    """A subclass sets `capabilities`, and answers each query with one `ask`."""

    remote: ClassVar[bool] = True
    endpoints: tuple[str, ...] = ("accounts", "neighbors")
    pools_credentials: bool = False  # whether further tokens add rate, or are only spares
    shared_limits: SharedLimits  # once it is open
    last_reply: Reply | None = None  # for `check --probe` to show

    def __init__(self, settings: HttpSettings) -> None:
        super().__init__(settings)
        self.http = settings
        self.concurrency = settings.concurrency
        self.candidates = job_candidates(settings)
        self.secrets = Secrets(settings.auth.query)
        self._session: Session | None = None

    def service(self) -> str:
        return service_name(self.http)

    def rate(self, endpoint: str) -> Rate | None:
        """One credential's limit. Override it to supply the service's published one."""
        return self.http.rate

    async def refresh(self, credential: Credential) -> str | None:
        """A new token for an expired one, or None. It may `ask`, with an anonymous call."""
        return None

    def id_files(self) -> Mapping[Side, IdList]:
        return {side: each for side, each in self.candidates.items() if isinstance(each, IdList)}

    def job_frames(self) -> dict[Side, Frame]:
        return {side: candidates.frame for side, candidates in self.candidates.items()}

    def url(self, path: str, query: Iterable[tuple[str, str | int]] = ()) -> httpx.URL:
        """An address under `base_url`. Pass each ID in the path through `urls.segment`."""
        return build_url(self.http.base_url, path, query)

    async def ask(self, call: Call, judge: Judge[T]) -> Verdict[T]:
        """Send the call until `judge` finds an answer in a reply: ok, absent, hidden or stale.

        The answer is paid for, so return it without awaiting anything else.
        """
        if self._session is None:
            raise RuntimeError("the adapter is not open")

        def judge_within_limits(reply: Reply) -> Verdict[T]:
            self.last_reply = reply if self.context.probing else None
            try:
                return judge(reply)
            except OverLimit as error:
                return Verdict(Action.STOP, str(error))

        return await self._session.ask(call, judge_within_limits)

    def answered_within_another(self, call: Call, records: int) -> None:
        """A request that bundles calls has answered this one, so it can serve as a health probe."""
        if self._session is not None and records:
            self._session.blame.probes.remember(call, None, records)

    def seconds_per_request(self) -> Mapping[str, float]:
        rates = {endpoint: self.rate(endpoint) for endpoint in self.endpoints}
        return {
            name: rate.per / rate.requests / self._tokens for name, rate in rates.items() if rate
        }

    def seconds_to_send(self, requests: Mapping[str, float]) -> float | None:
        quotas = self.quotas(requests)
        return sending_time(requests, quotas, self.concurrency) if quotas else None

    def quotas(self, kinds: Iterable[str]) -> list[Quota]:
        """The limits that these kinds of request count against."""
        windows: dict[tuple[str, Rate], dict[str, float]] = {}
        for kind in kinds:
            if rate := self.rate(endpoint := self.endpoint_for(kind)):
                windows.setdefault(("" if rate.shared else endpoint, rate), {})[kind] = 1
        found = []
        for (_, rate), costs in windows.items():
            found.append(Quota(self._tokens * rate.requests, rate.per, costs))
            if rate.response_seconds:
                replies = dict.fromkeys(costs, REPLY_SECONDS)
                found.append(Quota(self._tokens * rate.response_seconds, 60, replies))
        return found

    def endpoint_for(self, kind: str) -> str:
        """The one that serves a kind of request, or else the slowest."""
        paces = self.seconds_per_request()
        return kind if kind in self.endpoints else max(paces, key=paces.__getitem__, default=kind)

    @property
    def _tokens(self) -> int:
        """That add to the rate."""
        return max(1, len(self.http.credentials)) if self.pools_credentials else 1

    def check_credentials(self) -> None:
        for source in self.http.credentials:
            if source.oauth:
                check_secrets(source.oauth)
            else:
                read_token(source)

    async def open(self, context: Context) -> None:
        await super().open(context)
        self.shared_limits = shared_limits = SharedLimits(self.http, context)
        credentials = Credentials(
            self.http,
            context,
            self.secrets,
            self.refresh,
            self.pools_credentials,
            shared_limits.quota,
        )
        self._session = Session(
            self.http, context, shared_limits, credentials, self.secrets, self.rate
        )

    def check_answers(self) -> None:
        if self._session is not None:
            self._session.blame.check_unanswered()

    async def close(self) -> None:
        if self._session is not None:
            self.shared_limits.leave()
            await self._session.close()
            self._session = None

    def in_frame(self, side: Side, account: Account) -> bool:
        candidates = self.candidates.get(side)
        return account.in_frame and (candidates is None or account.id in candidates)

    def id_shows_frame(self, side: Side) -> bool:
        return True

    async def random_vertex(self, side: Side, draw: Draw, bits: int) -> Account | str | None:
        return self.candidates[side].pick(bits)

    async def cluster(self, side: Side, cluster: Cluster) -> Sequence[Account | str]:
        return self.candidates[side].within(cluster)
