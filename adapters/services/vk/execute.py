"""Gathers concurrent calls into scripts for VK's `execute`."""

import asyncio
import json
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from ...contract import Unanswerable
from ...web.verdict import Action, Verdict
from .api import SWITCHED_OFF, TOO_LARGE, VkApi, read_response
from .errors import METHOD_QUOTA, TOO_FAST, Failure, classify
from .limits import BatchSize, QuotaMeter
from .methods import Query

T = TypeVar("T")

MOST_CALLS = 25
_TRIES = 3  # in scripts, before a failing call is sent by itself
_SEND_ALONE: Verdict[Any] = Verdict(Action.STOP)


@dataclass
class _Waiting:
    query: Query[Any]
    verdict: asyncio.Future[Verdict[Any]]


class Scripts:
    """Each caller gets its own call's verdict, so an answer never shares a sibling's fate."""

    def __init__(self, api: VkApi, quota: QuotaMeter) -> None:
        self._api, self._quota = api, quota
        self._size = BatchSize(MOST_CALLS)
        self._queue: deque[_Waiting] = deque()
        self._tasks: set[asyncio.Task[None]] = set()
        self._in_flight = 0
        self._gathering = False

    async def call(self, query: Query[T]) -> Verdict[T]:
        brakes, tries = self._api.brakes, 0
        while tries < _TRIES and not brakes.off_for("execute"):
            await brakes.wait_for_method(query.method)
            waiting = _Waiting(query, asyncio.get_running_loop().create_future())
            self._queue.append(waiting)
            self._wake()
            verdict = await waiting.verdict
            if verdict.action is Action.TOO_LARGE:
                continue
            if verdict.is_answer:
                return verdict
            tries += 1 if verdict.action in (Action.RETRY, Action.WAIT) else _TRIES
        # By itself, a failure meets the same waits, failover and bounds as any request.
        return await self._api.call(query)

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    def _wake(self) -> None:
        if not self._gathering:
            self._gathering = True
            self._keep(asyncio.create_task(self._gather()))

    def _keep(self, task: asyncio.Task[None]) -> None:
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _gather(self) -> None:
        queue, seen = self._queue, -1
        while seen != len(queue):
            seen = len(queue)
            await asyncio.sleep(0)
        self._gathering = False
        # A script with room left waits for those in flight, whose callers will fill it.
        while queue and (len(queue) >= self._size.size or not self._in_flight):
            batch = [queue.popleft() for _ in range(min(len(queue), self._size.size))]
            self._in_flight += 1
            self._keep(asyncio.create_task(self._serve(batch)))

    async def _serve(self, batch: list[_Waiting]) -> None:
        try:
            room = max(1, self._quota.calls_left())
            self._queue.extend(batch[room:])
            batch = batch[:room]
            verdicts = await self._run([waiting.query for waiting in batch])
            for waiting, verdict in zip(batch, verdicts, strict=True):
                if not waiting.verdict.done():
                    waiting.verdict.set_result(verdict)
        except Exception as error:
            for waiting in batch:
                if not waiting.verdict.done():
                    waiting.verdict.set_exception(error)
        finally:
            self._in_flight -= 1
        self._wake()

    async def _run(self, queries: list[Query[Any]]) -> list[Verdict[Any]]:
        if len(queries) == 1:
            self._size.accepted(1)
            return [_SEND_ALONE]
        if any(self._api.brakes.off_for(query.method) for query in queries):
            return [SWITCHED_OFF] * len(queries)
        try:
            verdict = await self._api.send(
                "execute",
                {"code": _script(queries)},
                queries,
                lambda body: self._read(queries, body),
                self._refused,
            )
        except Unanswerable:  # one broken call may be sinking the rest
            return [_SEND_ALONE] * len(queries)
        if verdict is TOO_LARGE:
            self._size.refused(len(queries))
        elif verdict.value is not None:
            self._size.accepted(len(queries))
        return verdict.value or [verdict] * len(queries)

    def _refused(self, failure: Failure) -> Verdict[Any]:
        """An error of the script as a whole says nothing about any account."""
        if failure.action in (Action.ABSENT, Action.HIDDEN, Action.DISABLE):
            cure = "if this is a service token, set source.execute to false"
            return Verdict(Action.DISABLE, f"{failure.reason}; {cure}")
        return self._api.heed(failure)

    def _read(
        self, queries: Sequence[Query[Any]], body: dict[str, Any]
    ) -> Verdict[list[Verdict[Any]]]:
        answers = body["response"].get("answers") if isinstance(body["response"], dict) else None
        if not isinstance(answers, list) or len(answers) != len(queries):
            return Verdict(Action.RETRY, "the script did not give one answer for each call")
        failed = [at for at, answer in enumerate(answers) if answer is False]
        errors = body.get("execute_errors")
        if not isinstance(errors, list) or len(errors) != len(failed):
            errors = [None] * len(failed)  # there is no telling which error is whose
        failures = dict(zip(failed, map(classify, errors), strict=True))
        verdicts = [
            self._inner(query, failures[at]) if at in failures else read_response(query, answer)
            for at, (query, answer) in enumerate(zip(queries, answers, strict=True))
        ]
        if not any(verdict.is_answer or verdict.otherwise for verdict in verdicts):
            return self._api.heed(failures[0]) if 0 in failures else verdicts[0]
        last_answered = {}
        for at, (query, verdict) in enumerate(zip(queries, verdicts, strict=True)):
            if verdict.action is Action.OK:
                last_answered[query.method] = at
                self._api.answered_in_script(query, verdict.records)
        verdicts = [
            _confirmed(verdict, at, last_answered.get(query.method))
            for at, (query, verdict) in enumerate(zip(queries, verdicts, strict=True))
        ]
        return Verdict(Action.OK, value=verdicts, records=sum(each.records for each in verdicts))

    def _inner(self, query: Query[Any], failure: Failure) -> Verdict[Any]:
        if failure.code == METHOD_QUOTA:
            self._api.brakes.switch_off(query.method)
            return SWITCHED_OFF
        if failure.code == TOO_FAST:
            self._api.brakes.slow_down()
        return failure.verdict()


def _confirmed(verdict: Verdict[Any], at: int, last_answered: int | None) -> Verdict[Any]:
    """A refusal that the script's other calls do not bear out is sent alone, to be checked."""
    if verdict.action not in (Action.ABSENT, Action.HIDDEN) and not verdict.otherwise:
        return verdict
    if last_answered is None or (verdict.otherwise and last_answered < at):
        return _SEND_ALONE
    return Verdict(Action.HIDDEN) if verdict.otherwise is Action.HIDDEN else verdict


def _script(queries: Sequence[Query[Any]]) -> str:
    """Parameters go in as JSON, so an ID is never code."""
    calls = (f"API.{query.method}({json.dumps(dict(query.params))})" for query in queries)
    return f'return {{"answers": [{",".join(calls)}]}};'
