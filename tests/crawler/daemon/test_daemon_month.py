"""A month of a daemon's life, in which everything goes wrong. The servers' logs are the judge."""

import json
import os
import random
import signal
from collections import Counter, defaultdict
from contextlib import closing
from itertools import cycle
from pathlib import Path

import pytest

from netcensus.crawler.engine.status import read_status
from netcensus.state.file import open_for_reading
from support.confinement import needs_linux
from support.daemons import write_job
from support.faults import execute, questions
from support.graphs import heavy_tailed_edges
from support.oauth_server import CLIENT_ID, CLIENT_SECRET, Authority
from support.server import Limit, Response, serve
from support.virtual_daemon import EPOCH, LONGEST_TRIP, Kill, Machine, launcher

pytestmark = needs_linux

HOUR, DAY = 3600, 86_400
EDGES = heavy_tailed_edges(1500, 6000)
NETWORK = {"gaps": 0.2, "private": 0.1, "batch_size": 10, "page_size": 20}
RATE = {"requests": 12, "per": 900}
METHODS = {"census": "census", "hubs": "hubs", "pairs": "two-stage"}
KILLS, REPEATS, BUDGET = 100, 3, 120
PERIOD = 30 * DAY // REPEATS
SEED = int(os.environ.get("NETCENSUS_MONTH_SEED", "0"))  # another gives another month

REPLIES = {
    "outage": Response(503, {"error": "try again"}),
    "gateway": Response(404, b"<html>No such site</html>", {"Content-Type": "text/html"}),
    "quota": Response(403, {"error": "daily quota used up"}),
    "quota of lists": Response(403, {"error": "daily quota used up"}),
}


class Troubles:
    """After every so many good answers, the next kind of trouble begins, for up to an hour."""

    def __init__(self, server, month):
        self._server, self._month, self._chance = server, month, month.chance
        self.authority = Authority(server, lifetime=HOUR // 2)
        self._usual, server.intercept = server.intercept, self._intercept
        kinds = [*REPLIES, "dropped", "revoked", "full disk"]
        self._kinds = cycle(self._chance.sample(kinds, len(kinds)))
        self._kind, self._until, self._calm = None, 0, 30

    def _intercept(self, request):
        if request.time >= self._until:
            self._kind = None
            self._calm -= request.endpoint != "oauth"
            if self._calm <= 0:
                self._begin(next(self._kinds), request.time)
        kind = self._kind
        self._server.faults, self._server.fault_kinds = float(kind == "dropped"), ("drop",)
        is_spared = {"quota": ["oauth"], "quota of lists": ["oauth", "accounts"]}.get(kind, [])
        if kind in REPLIES and request.endpoint not in is_spared:
            request.fault = kind
            return Response(**vars(REPLIES[kind]) | {"headers": dict(REPLIES[kind].headers)})
        return self._usual(request)

    def _begin(self, kind, now):
        self._kind, self._until = kind, now + self._chance.uniform(0.05, 1) * HOUR
        self._calm = self._chance.randint(20, 36)
        if kind == "full disk":
            self._month.full_disks.append((now, self._until))
            self._month.machine.full_until.value = max(end for _, end in self._month.full_disks)
        elif kind == "revoked":
            self._until = now
            self.authority.access_tokens.clear()


class Month:
    def __init__(self, folder, machine, shared, own):
        self.folder, self.machine, self.chance = folder, machine, random.Random(SEED)
        self.servers = {"census": shared, "hubs": shared, "pairs": own}
        self.log, self.kills, self.full_disks, self.lost = [], [], [], []
        self.stored = defaultdict(dict)
        application, self._user = (Troubles(each, self).authority for each in (shared, own))
        (folder / "secret").write_text(CLIENT_SECRET)
        self._token = folder / "refresh.token"
        self._token.write_text(self._user.authorize())
        client = {"client_id": CLIENT_ID, "client_secret": {"file": "secret"}}
        grants = {
            shared: client | {"token_url": application.url},
            own: client | {"token_url": self._user.url, "refresh_token": {"file": self._token}},
        }
        for name, server in self.servers.items():
            keys = {"credentials": [{"oauth": grants[server]}], "headers": {"X-Job": name}}
            source = server.source(rate=RATE, concurrency=3, **keys)
            del source["endpoints"]["accounts"]["hidden"]  # so only a 403 tells of a hidden list
            job = {"method": METHODS[name], "budget": {"requests": BUDGET}, "every": f"{PERIOD}s"}
            write_job(folder, name, source=source, seed=SEED + 1, **job)

    def run(self, live):
        for number in range(KILLS + 1):
            due = EPOCH + number * REPEATS // KILLS * PERIOD  # each repeat gets its share
            kill = Kill(due, self.chance.randint(1, 7), self.chance.choice([0, 3, 10, 30, 100]))
            if number % 10 == 1:  # while it starts
                kill = Kill(due, 0, self.chance.randint(0, 400))
            began = self.machine.now()
            status, log = live(kill if number < KILLS else Kill(), EPOCH + 30 * DAY - 60)
            self.log += log
            assert status in (0, -signal.SIGKILL), log
            self._look_at_databases(began)
            if status == 0:
                return
            self.kills.append(self.machine.now())
            self._authorize_if_killed_in_renewal()
            self.machine.elapsed.value += self.chance.uniform(1, 10)

    def _authorize_if_killed_in_renewal(self):
        """No client can save a token that it never got. The user has to fetch another."""
        if self._token.read_text().strip() not in self._user.refresh_tokens:
            last = self.servers["pairs"].log[-1]
            assert last.endpoint == "oauth" and last.time > self.machine.now() - LONGEST_TRIP
            self._token.write_text(self._user.authorize())

    def _look_at_databases(self, since):
        for db in {entry.database for entry in self.log if entry.database and entry.time >= since}:
            before, now = self.stored[db], answers(db)
            self.stored[db] = now
            # A refusal is no answer: it is taken back if the service turns out to be failing.
            self.lost += [each for each in before.items() - now.items() if each[1][0] in (1, "ok")]
            for request in self.requests(db):
                has_landed = since <= request.time < self.machine.now() - 2 * LONGEST_TRIP
                if has_landed and request.status == 200 and self._can_be_kept(request):
                    self.lost += [(db, each) for each in questions(request) if each not in now]

    def _can_be_kept(self, request):
        """Not on a full disk, nor if it only showed that a fault was over, which ends the run."""
        job, landed = request.headers["x-job"], request.time + LONGEST_TRIP
        checks = (e.time for e in self.log if e.job == job and "now answers again" in e.message)
        return not (
            any(
                start <= landed + LONGEST_TRIP and request.time < end
                for start, end in self.full_disks
            )
            or any(request.time <= time <= landed for time in checks)
        )

    def repeats(self, name):
        return sorted(map(str, self.folder.glob(f"{name}.*.db")))

    def requests(self, db):
        """What the server got from this job, from this repeat's start to the next one's."""
        name = Path(db).name.split(".")[0]
        starts = [entry for entry in self.log if entry.job == name and entry.database]
        first = next(entry.time for entry in starts if entry.database == db)
        end = next((entry.time for entry in starts if entry.database > db), float("inf"))
        log = self.servers[name].log
        return [r for r in log if r.headers.get("x-job") == name and first <= r.time < end]


def answers(db):
    with closing(open_for_reading(Path(db))) as connection:
        pages = connection.execute("SELECT account, direction, position, status, ids FROM pages")
        accounts = connection.execute("SELECT id, present, hidden, in_degree FROM accounts")
        return {row[:3]: row[3:] for row in pages} | {row[0]: row[1:] for row in accounts}


@pytest.fixture(scope="module")
def month(tmp_path_factory):
    folder, machine = tmp_path_factory.mktemp("month"), Machine()
    # Where no headers tell how full the window is, only the databases can tell a new daemon.
    silent, telling = (Limit(*RATE.values(), headers=headers) for headers in (None, "epoch"))
    with (
        serve(EDGES, **NETWORK) as stand_in,
        serve(EDGES, limit=silent, now=machine.now, **NETWORK) as shared,
        serve(EDGES, limit=telling, now=machine.now, paging="offset", **NETWORK) as own,
    ):
        month = Month(folder, machine, shared, own)
        job = {"source": stand_in.source(), "budget": {"requests": 30}}
        with launcher(machine, folder, [job | {"method": m} for m in METHODS.values()]) as live:
            month.run(live)
    return month


def test_a_month_of_faults(month):
    """One test, so that no second worker lives through the month again."""
    every_kind_of_fault_occurred(month)
    assert [server.count(status=429) for server in month.servers.values()] == [0, 0, 0]
    assert month.lost == []
    assert [entry for entry in month.log if entry.event == "broken"] == []
    for name, server in month.servers.items():
        repeats = month.repeats(name)
        assert len(repeats) == REPEATS
        sent = [len(month.requests(db)) for db in repeats]
        assert sum(sent) == sum(request.headers.get("x-job") == name for request in server.log)
        for db, requests in zip(repeats, sent, strict=True):
            result = read_status(Path(db))
            assert result.status == "done" and len(answers(db)) > 50
            assert BUDGET / 2 < requests <= result.spent.requests <= BUDGET
            assert execute(db, "PRAGMA integrity_check") == [("ok",)]
            assert answers(db) == month.stored[db]
            assert answers(db) == {key: truth(server.graph, key) for key in answers(db)}


def every_kind_of_fault_occurred(month):
    assert len(month.kills) == KILLS and month.kills[-1] > EPOCH + 20 * DAY
    requests = [request for server in set(month.servers.values()) for request in server.log]
    assert {each.fault for each in requests if each.endpoint != "oauth"} == {None, "drop", *REPLIES}
    assert any(each.fault for each in requests if each.endpoint == "oauth")
    assert any(each.status == 401 for each in requests)
    for server in month.servers.values():
        assert server.count(endpoint="oauth", status=200) > REPEATS
        assert server.count(status=403, fault=None)  # lists that really are hidden
    full = {entry.job for entry in month.log if "Make room on the disk" in entry.message}
    assert full == set(METHODS)
    kinds = Counter(row[0] for stored in month.stored.values() for row in stored.values())
    assert kinds["hidden"] and kinds["ok"] and kinds[0]


def truth(graph, question):
    if isinstance(question, str):
        followers = graph.lists["in"].get(question)
        is_absent = followers is None
        return (0, None, None) if is_absent else (1, 0, len(followers))
    owner, direction, position = question
    if owner not in graph.lists[direction]:
        return "absent", "[]"
    if owner in graph.private:
        return "hidden", "[]"
    size = NETWORK["page_size"]
    ids = graph.lists[direction][owner][position * size : (position + 1) * size]
    return "ok", json.dumps(ids, separators=(",", ":"))
