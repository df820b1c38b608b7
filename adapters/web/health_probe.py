"""Tells a request that always fails from a service that is down, by repeating one that worked."""

from dataclasses import replace

from ..contract import Notes
from .messages import Call, Reply
from .verdict import Action, Verdict


class Canaries:
    """For each endpoint, the cheapest call that it has answered. They outlast a restart."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._cheapest: dict[str, int] = {}

    def remember(self, call: Call, records: int) -> None:
        if call.form is not None or call.json is not None:
            return
        if records < self._cheapest.get(call.endpoint, records + 1):
            self._cheapest[call.endpoint] = records
            kept = {"target": call.url.raw_path.decode(), "records": call.records}
            self._notes.put_note(f"health_probe/{call.endpoint}", kept)

    def instead_of(self, call: Call) -> Call | None:
        kept = self._notes.note(f"health_probe/{call.endpoint}")
        if kept is None:
            return None
        url = call.url.copy_with(raw_path=kept["target"].encode())
        return replace(call, url=url, records=kept["records"], form=None, json=None)


def sign_of_life(health_probe: Call, reply: Reply) -> Verdict[None]:
    """Wary of errors inside a 200: taking a failure for an outage only blocks the crawl."""
    body = reply.body if isinstance(reply.body, dict) else {}
    complains = body.get("error") or (body.get("errors") and not body.get("data"))
    if reply.succeeded and reply.is_json and not complains:
        return Verdict(Action.OK, records=health_probe.records)
    return Verdict(Action.RETRY)
