"""One query's way to the service: admitted, charged, sent, judged, settled, and tried again."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import httpx

from ..base import Context
from ..contract import Blocked, InputError, Unanswerable
from .admission import Admission, Permit
from .blame import Blame
from .bodies import OverLimit, parse_json
from .client import Client
from .credentials import Credentials
from .failures import Misconfigured, NoReply
from .messages import Call, Reply
from .rate_headers import RateHeaders, read_rate_headers
from .retries import Attempt
from .secrets import Secrets
from .settings import HttpSettings, Rate
from .shared_limits import SharedLimits
from .urls import build_url, origin, resolve
from .verdict import Action, Judge, Verdict

T = TypeVar("T")

_HEADERS = {"User-Agent": "netcensus", "Accept": "application/json", "Accept-Encoding": "gzip"}
_REDIRECTS = frozenset({301, 302, 303, 307, 308})
_MOST_REDIRECTS = 5
_MOST_REFUSALS = 13  # over half an hour, where the service does not say how long to wait


class Session:
    def __init__(
        self,
        settings: HttpSettings,
        context: Context,
        shared_limits: SharedLimits,
        credentials: Credentials,
        secrets: Secrets,
        rate_of: Callable[[str], Rate | None],
    ) -> None:
        self._settings, self._meter, self._notes = settings, context.meter, context.notes
        self._credentials, self._secrets = credentials, secrets
        self._admission = Admission(settings, context.meter, shared_limits, credentials, rate_of)
        self.blame = Blame(self._follow, context, credentials)
        self._client = Client(settings.timeout, settings.max_reply_mb)
        self._home = origin(httpx.URL(settings.base_url))
        self._headers = httpx.Headers(_HEADERS)
        self._headers.update({name: text.strip() for name, text in settings.headers.items()})

    async def close(self) -> None:
        await self._client.close()
        self.blame.close()

    async def ask(self, call: Call, judge: Judge[T]) -> Verdict[T]:
        if origin(call.url) != self._home:
            call = replace(call, anonymous=True)

        try:
            return await self.blame.ask(call, judge)
        except Unanswerable:
            self._admission.absolve(call)
            raise
        except (Blocked, InputError) as error:
            # At once, or the next request in the queue would pay to learn the same.
            self._meter.halt(error)
            raise

    async def _follow(self, call: Call, judge: Judge[Any]) -> Attempt:
        for _ in range(_MOST_REDIRECTS + 1):
            outcome = await self._attempt(call, judge)
            if isinstance(outcome, Attempt):
                return outcome
            call = outcome
        raise Blocked(f"{call.endpoint} redirects without end. Check source.{call.address_key}.")

    async def _attempt(self, call: Call, judge: Judge[Any]) -> Attempt | Call:
        """One request. It gives the call to make instead, if it was redirected."""
        permit = await self._admission.admit(call)
        try:
            token = permit.credential.token
            request = self._request(call, token)
            self._client.prepare(request.url)
            ticket = await self._meter.charge(call.endpoint, call.records, permit.handle.bucket)
            sent, permit.counted = self._meter.now(), True
            reply = await self._send(call, request, ticket, permit)
            told = reply.rate if isinstance(reply, Reply) else RateHeaders()
            if permit.counted:
                with permit.handle.telling(self._notes) as window:
                    window.hear(told, sent, self._meter.now())
            if not isinstance(reply, Reply):
                verdict = reply
            elif reply.status in _REDIRECTS and "location" in reply.headers:
                self._meter.settle(ticket, "redirect", 0)
                return self._redirected(call, reply)
            else:
                verdict = self._judged(reply, judge, ticket)
                if verdict.otherwise and call.about is None:
                    verdict = replace(verdict, otherwise=None)
            self._heed(call, verdict, told, permit, sent)
        finally:
            self._admission.release(permit)
        heard = self._meter.now()
        if verdict.action in (Action.REFRESH, Action.DISABLE) and not verdict.otherwise:
            renew = verdict.action is Action.REFRESH
            await self._credentials.refused(permit.credential, token, verdict.reason, renew)
        got = reply if isinstance(reply, Reply) else None
        return Attempt(verdict, permit.health.is_down, got, permit.credential, token, sent, heard)

    def _request(self, call: Call, token: str | None) -> httpx.Request:
        url, auth = call.url, self._settings.auth
        headers = self._headers if origin(url) == self._home else httpx.Headers(_HEADERS)
        if token and auth.query:
            url = build_url("", str(url), [(auth.query, token)])
        elif token:
            headers = headers.copy()
            headers[auth.header] = auth.header_value(token)
        method = "GET" if call.form is None and call.json is None else "POST"
        return httpx.Request(method, url, headers=headers, data=call.form, json=call.json)

    async def _send(
        self, call: Call, request: httpx.Request, ticket: int, permit: Permit
    ) -> Reply | Verdict[Any]:
        """The reply; or, with the ticket settled, the verdict on getting none."""
        try:
            response, content = await self._client.send(request)
            body, is_json = parse_json(content)
        except OverLimit as error:
            self._meter.settle(ticket, "too large", None)
            return Verdict(Action.STOP, str(error))
        except Misconfigured as error:
            self._refund(ticket, permit)
            return Verdict(Action.STOP, error.naming(call.address_key))
        except NoReply as error:
            if error.sent:
                self._meter.settle(ticket, error.outcome, None)
            else:
                self._refund(ticket, permit)
            return Verdict(Action.RETRY, self._secrets.excerpt(str(error)))
        headers = response.headers
        rate = read_rate_headers(dict(headers.items()), self._meter.now())
        return Reply(call.url, response.status_code, headers, content, body, is_json, rate)

    def _refund(self, ticket: int, permit: Permit) -> None:
        permit.counted = False
        self._meter.refund(ticket)

    def _judged(self, reply: Reply, judge: Judge[Any], ticket: int) -> Verdict[Any]:
        verdict = judge(reply)
        if verdict.is_answer:
            outcome = verdict.action.value if verdict.action is Action.TOO_LARGE else "ok"
            self._meter.settle(ticket, outcome, verdict.records)
            if verdict.records or verdict.action is Action.TOO_LARGE:
                return verdict
        elif reply.succeeded:  # it may be billed for records that could not be read
            self._meter.settle(ticket, verdict.action.value, verdict.records or None)
        else:
            self._meter.settle(ticket, f"http {reply.status}", 0)
        held = self._secrets.excerpt(reply.text()) or "(empty)"
        seen = f"{reply.url.path[:200]!r} gave HTTP {reply.status}: {held}"
        reason = f"{verdict.reason}; {seen}" if verdict.reason else seen
        return replace(verdict, reason=self._secrets.scrub(reason))

    def _heed(
        self, call: Call, verdict: Verdict[Any], told: RateHeaders, permit: Permit, sent: float
    ) -> None:
        """Let the verdict steer the requests that follow."""
        now, health = self._meter.now(), permit.health
        telling = permit.handle.telling(self._notes)
        if verdict.is_answer:
            health.answered()
            with telling as window:
                window.answered(now)
                if verdict.seconds:
                    window.hold(verdict.seconds, now)
            permit.credential.renewed = False
        elif verdict.action is Action.WAIT:
            # With requests remaining, the reset belongs to some other limit than the one met.
            reset = None if told.remaining else told.reset
            with telling as window:
                guess = verdict.seconds
                if guess and verdict.grows:
                    guess = window.grown(guess, sent, now)
                window.refused(told.retry_after or reset or guess, sent, now)
            if window.refusals >= _MOST_REFUSALS:
                raise Blocked(f"{call.endpoint} stays rate-limited: {verdict.reason}")
        elif verdict.action is Action.RETRY:
            health.failed(sent, now, permit.probe)
            if told.retry_after:
                with telling as window:
                    window.hold(told.retry_after, now)
            if health.is_hopeless:
                raise Blocked(
                    f"{call.endpoint} at {call.url.netloc.decode()} failed {health.failures} times "
                    f"in a row ({verdict.reason}). Check source.{call.address_key}, try again "
                    "later, or raise source.patience."
                )
        elif verdict.action is Action.STOP and not verdict.otherwise:
            raise Blocked(f"{call.endpoint} cannot go on: {verdict.reason}")
        elif verdict.action is Action.MISFIT:
            raise InputError(verdict.reason)

    def _redirected(self, call: Call, reply: Reply) -> Call:
        location = reply.headers["location"]
        target = resolve(call.url, location)
        if target is None:
            shown = self._secrets.excerpt(location.partition("?")[0])
            raise Blocked(
                f"{call.endpoint} redirects to another origin, {shown}, which is not followed. "
                f"If the service has moved there, change source.{call.address_key}."
            )
        call = replace(call, url=self._secrets.strip(target))
        return replace(call, form=None, json=None) if reply.status == 303 else call
