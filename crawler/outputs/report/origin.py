"""What a crawl's database knows beyond its result: which service was asked, when, and how."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from ....state.checkpoints import StoredCheckpoints
from ....state.file import reading

_NETWORKS = {
    "bluesky": "Bluesky",
    "github": "GitHub",
    "mastodon": "Mastodon",
    "twitter": "X",
    "vk": "VK",
}
_FIRST_AND_LAST = """SELECT min(sent_at), max(sent_at) FROM requests
    WHERE ticket IN ((SELECT min(ticket) FROM requests), (SELECT max(ticket) FROM requests))"""


@dataclass(frozen=True)
class Provenance:
    network: str | None
    api: str  # as in "2,000 requests to ..."
    days: tuple[date, date] | None = None  # the first and last with a request, in UTC
    settings: Mapping[str, Any] = field(default_factory=dict)  # the method's, where not default


SIMULATED = "a simulated API"
UNKNOWN = Provenance(None, "the source")  # a saved document does not say


def read_origin(db: Path) -> Provenance:
    with reading(db) as connection:
        job = StoredCheckpoints(connection).get("job")
        first, last = connection.execute(_FIRST_AND_LAST).fetchone()
    if job is None:
        return UNKNOWN
    source = job["source"]
    settings = {key: value for key, value in job["method"].items() if key not in ("name", "degree")}
    # The days of a simulation or a replay say nothing of how old its data is.
    if source.get("adapter") == "mock":
        return Provenance(None, SIMULATED, None, settings)
    if source.get("adapter") == "replay":
        return Provenance(None, "a recording of an earlier crawl", None, settings)
    network = _network(source)
    days = None if first is None else (_day(first), _day(last))
    return Provenance(network, f"the API of {network or 'the service'}", days, settings)


def _network(source: Mapping[str, Any]) -> str | None:
    name = _NETWORKS.get(source.get("adapter", ""))
    address = source.get("base_url", "")
    host = urlsplit(address if "//" in address else f"//{address}").hostname
    return f"{name} ({host})" if name and host else name or host


def _day(seconds: float) -> date:
    return datetime.fromtimestamp(seconds, UTC).date()
