"""One request to VK, and the verdict on its reply."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar
from urllib.parse import urlencode

from ...contract import Subject
from ...web.adapter import HttpAdapter
from ...web.messages import Call, Reply
from ...web.verdict import Action, Verdict, usual_failure
from .errors import FLOOD, METHOD_QUOTA, OVERSIZED, TOO_FAST, Failure, classify, drop_echoes
from .limits import Brakes, Sending, sending
from .methods import MalformedResponse, Params, Query

T = TypeVar("T")

# Failures that the caller deals with.
TOO_LARGE: Verdict[Any] = Verdict(Action.TOO_LARGE, "too large")
SWITCHED_OFF: Verdict[Any] = Verdict(Action.TOO_LARGE, "method quota")

_VERSION = "5.199"
_LONGEST_QUERY = 1500  # bytes; VK wants a POST from 2 KB of address


class VkApi:
    def __init__(self, adapter: HttpAdapter, brakes: Brakes) -> None:
        self._adapter, self.brakes = adapter, brakes

    async def call(self, query: Query[T]) -> Verdict[T]:
        """OK, absent or hidden; or TOO_LARGE, if the query is divisible."""
        while True:
            await self.brakes.wait_for_method(query.method)
            verdict = await self.send(
                query.method,
                query.params,
                [query],
                lambda body: read_response(query, body["response"]),
                self.heed,
            )
            if verdict is not SWITCHED_OFF:
                return verdict

    async def send(
        self,
        method: str,
        params: Params,
        queries: Sequence[Query[Any]],
        on_response: Callable[[dict[str, Any]], Verdict[T]],
        on_error: Callable[[Failure], Verdict[T]],
    ) -> Verdict[T]:
        request = Sending([query.method for query in queries])
        divisible = len(queries) > 1 or queries[0].divisible

        def read(reply: Reply) -> Verdict[T]:
            body = reply.body if isinstance(reply.body, dict) else {}
            if "error" in body and (failure := classify(body["error"])).code is not None:
                if failure.code == METHOD_QUOTA:
                    self.brakes.switch_off(method)
                    return SWITCHED_OFF
                if failure.code == OVERSIZED and divisible:
                    return TOO_LARGE
                if reply.succeeded or failure.action not in (Action.ABSENT, Action.HIDDEN):
                    return on_error(failure)
            if divisible and (reply.status in (413, 414) or (reply.status == 404 and not body)):
                return TOO_LARGE
            if failed := usual_failure(reply):
                return failed
            if "response" not in body:
                return Verdict(Action.RETRY, "the reply has neither a response nor an error code")
            return on_response(body)

        def judge(reply: Reply) -> Verdict[T]:
            drop_echoes(reply.body)
            verdict = read(reply)
            if verdict.action is Action.TOO_LARGE:
                request.failure = verdict.reason
            elif verdict.is_answer:
                self.brakes.answered()
            return verdict

        await self.brakes.wait_for_turn(method)
        sending.set(request)
        records = sum(query.records for query in queries)
        about = queries[0].about if len(queries) == 1 else None
        return await self._adapter.ask(self._call(method, params, records, about), judge)

    def answered_in_script(self, query: Query[Any], records: int) -> None:
        call = self._call(query.method, query.params, query.records, query.about)
        self._adapter.answered_within_another(call, records)

    def heed(self, failure: Failure) -> Verdict[Any]:
        if failure.code == TOO_FAST:
            self.brakes.slow_down()
            return Verdict(Action.WAIT, failure.reason, seconds=1)
        if failure.code == FLOOD:
            pause = self.brakes.flood_pause()
            return Verdict(Action.WAIT if pause else Action.DISABLE, failure.reason, seconds=pause)
        return failure.verdict()

    def _call(self, method: str, params: Params, records: int, about: Subject | None) -> Call:
        form = {name: str(value) for name, value in params.items()} | {"v": _VERSION}
        path = f"/method/{method}"
        if method == "execute" or len(urlencode(form)) > _LONGEST_QUERY:
            return Call(method, self._adapter.url(path), records, form=form, about=about)
        return Call(method, self._adapter.url(path, form.items()), records, about=about)


def read_response(query: Query[T], response: Any) -> Verdict[T]:
    try:
        value, records = query.read(response)
    except MalformedResponse as error:
        return Verdict(Action.RETRY, f"the response of {query.method} cannot be read: {error}")
    return Verdict(Action.OK, value=value, records=records)
