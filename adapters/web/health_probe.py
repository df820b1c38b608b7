"""Requests that were answered before, and so can show whether an endpoint still works."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ..contract import Notes
from .messages import Call, Reply
from .verdict import Action, Judge, Verdict


class _Probe(NamedTuple):
    call: Call
    judge: Judge[Any] | None  # None if the call was answered in an earlier run
    cost: tuple[bool, int]  # a later page comes last, as its cursor may expire


class HealthProbes:
    """For each topic, the cheapest answered call and the latest. They outlast a restart.

    Two are kept since an account may close, and its refusal would then look like the service's.
    """

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._known: dict[str, list[_Probe]] = {}

    def remember(self, call: Call, judge: Judge[Any] | None, records: int) -> None:
        known = self._of(call)
        is_later_page = bool(call.about and any(key.position for key in call.about.pages))
        probe = _Probe(call, judge, (is_later_page, records))
        if not known or probe.cost < known[0].cost:
            known[:] = [probe, *known[:1]]
            self.save(call)
        elif not is_later_page and _request(call) != _request(known[0].call):
            known[1:] = [probe]

    def save(self, call: Call) -> None:
        rows = [[*stored_call(each.call), each.cost] for each in self._of(call)]
        self._notes.put_note(f"health_probes/{call.topic}", rows)

    def has_any(self, call: Call) -> bool:
        return bool(self._of(call))

    def instead_of(self, call: Call, judge: Judge[Any]) -> list[tuple[Call, Judge[Any]]]:
        """Each with the function that reads its reply. `judge` is the one for `call`."""
        return [
            (each.call, each.judge or partial(sign_of_life, judge, each.call.records))
            for each in self._of(call)
        ]

    def _of(self, call: Call) -> list[_Probe]:
        if call.topic not in self._known:
            self._known[call.topic] = known = []
            for *stored, cost in self._notes.note(f"health_probes/{call.topic}") or ():
                known.append(_Probe(restored_call(stored, call), None, tuple(cost)))
        return self._known[call.topic]


def stored_call(call: Call) -> list[Any]:
    return [*_request(call), call.records]


def restored_call(stored: list[Any], like: Call) -> Call:
    path, form, json, records = stored
    url = like.url.copy_with(raw_path=path.encode())
    return replace(like, url=url, records=records, form=form, json=json)


def _request(call: Call) -> tuple[Any, ...]:
    return call.url.raw_path.decode(), call.form, call.json


def sign_of_life(judge: Judge[Any], records: int, reply: Reply) -> Verdict[Any]:
    """Wary of errors inside a 200: taking a failure for an outage only blocks the crawl."""
    body = reply.body if isinstance(reply.body, dict) else {}
    data = body.get("data")
    is_lacking = not data or (isinstance(data, dict) and None in data.values())
    complains = body.get("error") or (body.get("errors") and is_lacking)
    if reply.succeeded and reply.is_json and not complains:
        return Verdict(Action.OK, records=records)
    return judge(reply)
