"""What every test API has, whatever its routes: tokens, rate limits, faults and a log."""

import asyncio
import json
import math
import random
import threading
import time
from collections import Counter, defaultdict, deque
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import formatdate
from functools import cached_property
from urllib.parse import parse_qsl, unquote

import httpx
import respx

FAULTS = ("5xx", "html", "drop", "empty")
MOCKED_URL = "http://127.0.0.1:9"


@dataclass
class Request:
    method: str
    target: str
    headers: dict  # with lower-case names
    body: bytes = b""
    # Filled in by the service:
    time: float = 0.0
    endpoint: str | None = None
    token: str | None = None
    fault: str | None = None  # a dialect serves an empty page when this is "empty"
    status: int | None = None  # None if the connection was dropped
    repeat: int = 0  # how many equal requests came before it

    def __post_init__(self):
        self.path, _, query = self.target.partition("?")
        self.segments = [unquote(part) for part in self.path.split("/")[1:]]
        self.pairs = parse_qsl(query, keep_blank_values=True)
        self.query = dict(self.pairs)

    @cached_property
    def chance(self):
        """Decides whatever is random in the reply, so that other requests have no say in it."""
        return random.Random(repr((self.target, self.body, self.repeat)))


@dataclass
class Response:
    status: int = 200
    body: object = None  # bytes go as they are, and anything else as JSON
    headers: dict = field(default_factory=dict)
    trickle: float = 0.0  # seconds between the body's bytes, over sockets

    def content(self):
        return self.body if isinstance(self.body, bytes) else json.dumps(self.body).encode()


@dataclass
class Limit:
    """For each token and endpoint. `headers` is epoch, delay, iso, draft or None."""

    requests: int
    per: float
    headers: str | None = "epoch"
    sliding: bool = True  # or else a window opens with its first request and resets whole


class Dialect:
    """One API's routes and wording. A subclass overrides `endpoint`, `answer` and `source`."""

    def __init__(self, graph):
        self.graph = graph

    def endpoint(self, request):
        """The name under which the request is logged and limited."""
        raise NotImplementedError

    def answer(self, request):
        raise NotImplementedError

    def source(self, url):
        """A job's `source:` for this API."""
        raise NotImplementedError

    def token(self, request):
        bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
        return bearer or request.query.get("access_token")

    def unauthorized(self, request):
        return Response(401, {"error": f"bad token {request.token}"})

    def throttled(self, request):
        return Response(429, {"error": "too many requests"})

    def rate_headers(self, limit, remaining, reset, now):
        delay = math.ceil(reset - now)
        if limit.headers is None:
            return {}
        if limit.headers == "draft":
            return {"RateLimit": f'"default";r={remaining};t={delay}'}
        resets = {
            "epoch": math.ceil(reset),
            "delay": delay,
            "iso": datetime.fromtimestamp(reset, UTC).isoformat().replace("+00:00", "Z"),
        }
        told = {"Limit": limit.requests, "Remaining": remaining, "Reset": resets[limit.headers]}
        return {f"X-RateLimit-{name}": str(value) for name, value in told.items()}


class Service:
    """Turns a request into a response, or into None for a dropped connection.

    Every attribute may be changed while it runs. `faults` is the share of requests that meet one
    of `fault_kinds`. `intercept(request)` may return a response to send instead of the usual one.
    """

    def __init__(
        self,
        dialect,
        *,
        tokens=None,
        limit=None,
        faults=0.0,
        fault_kinds=FAULTS,
        latency=0.0,
        intercept=None,
        now=time.time,
        seed=0,
    ):
        self.dialect, self.graph = dialect, dialect.graph
        self.tokens, self.limit, self.latency, self.now = tokens, limit, latency, now
        self.faults, self.fault_kinds, self.intercept = faults, fault_kinds, intercept
        self.url = MOCKED_URL
        self.log = []
        self._chance = random.Random(seed)
        self._seen = Counter()
        self._windows = defaultdict(deque)
        self._lock = threading.Lock()

    def source(self, **keys):
        return self.dialect.source(self.url) | keys

    def count(self, **wanted):
        """How many requests came, such as `count(endpoint="accounts", status=429)`."""
        return sum(
            all(getattr(request, name) == value for name, value in wanted.items())
            for request in list(self.log)
        )

    def handle(self, request):
        with self._lock:
            request.time = self.now()
            request.endpoint = self.dialect.endpoint(request)
            request.token = self.dialect.token(request)
            request.repeat = self._seen[request.target, request.body]
            self._seen[request.target, request.body] += 1
            self.log.append(request)
            response = (self.intercept and self.intercept(request)) or self._respond(request)
        if response is not None:
            request.status = response.status
            response.headers.setdefault("Date", formatdate(request.time, usegmt=True))
            response.headers.setdefault("Content-Type", "application/json")
        return response

    def _respond(self, request):
        if self.tokens is not None and request.token not in self.tokens:
            return self.dialect.unauthorized(request)
        allowed, headers = self._count_against_limit(request)
        if allowed and request.chance.random() < self.faults:
            request.fault = request.chance.choice(self.fault_kinds)
        if request.fault == "drop":
            return None
        if request.fault == "5xx":
            return Response(request.chance.choice((500, 502, 503)), {"error": "try again"})
        if request.fault == "html":
            page = b"<html><body>Something went wrong</body></html>"
            return Response(request.chance.choice((200, 502)), page, {"Content-Type": "text/html"})
        response = self.dialect.answer(request) if allowed else self.dialect.throttled(request)
        response.headers.update(headers)
        return response

    def _count_against_limit(self, request):
        limit, now = self.limit, request.time
        if limit is None:
            return True, {}
        window = self._windows[request.token, request.endpoint]
        while window and window[0] + limit.per <= now:
            window.popleft()
        allowed = len(window) < limit.requests
        if allowed:
            window.append(now if limit.sliding or not window else window[0])
        remaining, reset = limit.requests - len(window), window[0] + limit.per
        return allowed, self.dialect.rate_headers(limit, remaining, reset, now)

    @contextmanager
    def mocked(self):
        """Answer through respx instead of sockets, which also works in virtual time."""
        with respx.mock(assert_all_called=False) as router:
            router.route(url__startswith=self.url).mock(side_effect=self._answer_httpx)
            yield self

    async def _answer_httpx(self, sent):
        headers = {"host": sent.url.netloc.decode(), **sent.headers}
        request = Request(sent.method, sent.url.raw_path.decode(), headers, sent.content)
        way_there = self._chance.uniform(0, self.latency)
        await asyncio.sleep(way_there)
        response = self.handle(request)
        await asyncio.sleep(self.latency - way_there)
        if response is None:
            raise httpx.RemoteProtocolError("Server disconnected without sending a response.")
        body = httpx.ByteStream(response.content())
        return httpx.Response(response.status, headers=response.headers, stream=body)
