"""What an adapter asks for, and what comes back. Neither address holds a token."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import httpx

from ..contract import Subject
from .rate_headers import RateHeaders


@dataclass(frozen=True)
class Call:
    endpoint: str  # its name in the ledger and in messages; each is paced by itself
    url: httpx.URL
    records: int = 1  # the most that the reply can hold
    form: Mapping[str, str] | None = None  # with `form` or `json`, the request is a POST
    json: Any = None
    anonymous: bool = False  # sent without a token, as every call to another origin is
    address_key: str = "base_url"  # the job's key for this host, which messages name
    about: Subject | None = None  # without it, a refusal is not checked against other accounts
    credential: str | None = None  # the label of the one to send, while it is usable

    @property
    def topic(self) -> str:
        """Calls of one topic differ only in whom they ask about."""
        return f"{self.endpoint}/{self.about.topic}" if self.about else self.endpoint


@dataclass(frozen=True)
class Reply:
    url: httpx.URL
    status: int
    headers: httpx.Headers
    content: bytes
    body: Any  # the parsed JSON
    is_json: bool
    rate: RateHeaders

    @property
    def succeeded(self) -> bool:
        return 200 <= self.status < 300

    @property
    def is_foreign(self) -> bool:
        """Whether it holds something other than JSON, as a proxy's error page does."""
        return not self.is_json and bool(self.content.strip())

    def text(self) -> str:
        """The body on one line. It may echo a token: show it through `Secrets.excerpt`."""
        if self.is_json:
            return json.dumps(self.body)
        return " ".join(self.content.decode(errors="replace").split())
