import asyncio
import errno
import logging
import os
import stat
import traceback
from pathlib import Path

import pytest

from netcensus.adapters.contract import Blocked, InputError
from netcensus.crawler.daemon import watch
from netcensus.crawler.daemon.attempt import Surroundings
from netcensus.crawler.daemon.job_runner import JobRunner
from netcensus.crawler.engine.clock import LoopClock
from netcensus.crawler.job.model import Job
from netcensus.crawler.planning.probe import run_probe
from support.crawls import open_network
from support.daemons import eventually, write_job
from support.oauth_server import CLIENT_ID, CLIENT_SECRET, Authority
from support.server import Limit, Response, serve, service
from support.server_clients import STAR, ask, look_up, look_ups
from support.virtual_time import EPOCH, run_virtually, virtual_now

GRANTS = ["client_credentials", "refresh_token"]


@pytest.fixture(autouse=True)
def client_secret(monkeypatch):
    monkeypatch.setenv("APP_SECRET", CLIENT_SECRET)


@pytest.fixture
def server():
    with service(STAR, now=virtual_now, latency=0.1).mocked() as mocked:
        yield mocked


@pytest.fixture
def file(tmp_path):
    (tmp_path / "keys").mkdir()
    return tmp_path / "keys" / "refresh"


def credentials(authority, file=None, grant="refresh_token", **keys):
    oauth = {"token_url": authority.url, "client_id": CLIENT_ID}
    oauth["client_secret"] = {"env": "APP_SECRET"}
    if file and grant == "refresh_token":
        file.write_text(authority.authorize())
        oauth["refresh_token"] = {"file": str(file)}
    return [{"oauth": oauth | keys}]


def holds_the_live_token(file, authority):
    return [file.read_text().strip()] == list(authority.refresh_tokens)


@pytest.mark.parametrize("grant", GRANTS)
@pytest.mark.parametrize(
    ("method", "keys"),
    [("client_secret_basic", {"scope": "read"}), ("client_secret_post", {"client_auth": "body"})],
)
def test_a_grant_over_sockets_is_free_and_leaks_nothing(grant, method, keys, file, caplog):
    async def question(network):
        await look_ups(network, 5)
        assert network.meter.used()["requests"] == 5
        server.tokens = set()
        server.dialect.token = lambda request: request.headers.get("authorization")
        await look_up(network)

    caplog.set_level(logging.DEBUG, "netcensus")
    caplog.set_level(logging.DEBUG, "httpx")
    folder = file.parent.parent
    with serve(STAR) as server:
        source = server.source(
            credentials=credentials(Authority(server, method=method), file, grant, **keys)
        )
        with pytest.raises(Blocked, match=r"OAuth token .* refused.*Bearer \[token\]") as caught:
            ask(source, question, virtual=False, db=folder / "crawl.db")
    assert (server.count(endpoint="oauth"), server.count(status=401)) == (2, 2)
    stored = b"".join(path.read_bytes() for path in folder.glob("crawl*")).decode("latin-1")
    assert "s3cret" not in stored + caplog.text + "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("grant", GRANTS)
def test_tokens_are_renewed_before_they_expire_in_one_rate_window(server, file, grant, tmp_path):
    server.limit = Limit(10, 900, headers=None)
    source = server.source(
        credentials=credentials(Authority(server, lifetime=600), file, grant),
        rate={"requests": 10, "per": 900},
    )

    async def two_runs():
        for _ in range(2):
            async with open_network(source, db=tmp_path / "db", clock=LoopClock(EPOCH)) as network:
                await look_ups(network, 20)

    run_virtually(two_runs())
    assert server.count(endpoint="accounts", status=200) == server.count(endpoint="accounts") == 40
    assert 4 <= server.count(endpoint="oauth") <= 9


@pytest.mark.parametrize("grant", GRANTS)
def test_concurrent_refusals_renew_once(server, file, grant):
    authority = Authority(server, tells_life=False)

    async def question(network):
        for _ in range(3):
            await look_ups(network, 8)
            await asyncio.sleep(4000)

    ask(server.source(credentials=credentials(authority, file, grant)), question)
    assert server.count(endpoint="oauth") == 3
    assert server.count(endpoint="accounts", status=200) == 24


@pytest.mark.parametrize("grant", GRANTS)
def test_crawls_that_share_a_credential_share_its_tokens(server, file, grant):
    source = server.source(credentials=credentials(Authority(server), file, grant))
    daemon = {} if grant == "client_credentials" else None  # a file needs no common memory

    async def crawl():
        async with open_network(source, clock=LoopClock(EPOCH), shared=daemon) as network:
            for _ in range(3):
                await look_ups(network, 4)
                await asyncio.sleep(3600)

    async def three():
        await asyncio.gather(crawl(), crawl(), crawl())

    run_virtually(three())
    assert (server.count(endpoint="oauth"), server.count(status=200)) == (3, 3 + 36)
    assert server.count() == 39


def test_a_rotated_token_is_saved_with_its_mode_behind_its_link_before_use(server, file, tmp_path):
    authority, link = Authority(server), tmp_path / "link"
    link.symlink_to(file)
    source = server.source(credentials=credentials(authority, link))
    file.chmod(0o640)
    saved, answer = [], server.intercept
    server.intercept = lambda r: answer(r) or saved.append(holds_the_live_token(file, authority))
    ask(source, look_up)
    assert saved == [True]
    assert link.is_symlink()
    with_secrets = [path for path in file.parent.iterdir() if path.stat().st_size]
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in with_secrets}
    assert modes == {"refresh": 0o640, ".netcensus-access.refresh": 0o600}


def test_a_public_client_whose_token_is_not_rotated_leaves_the_file_alone(server, file):
    authority = Authority(server, rotates=False, method="none")
    source = server.source(credentials=credentials(authority, file, client_secret=None))
    file.write_text(text := f"# from the console\n{file.read_text()}\n")
    ask(source, look_up)
    assert file.read_text() == text


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


def test_a_token_is_not_spent_on_a_full_disk(server, file, monkeypatch):
    source = server.source(credentials=credentials(Authority(server), file))
    monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC))
    with pytest.raises(Blocked, match=r"was not used.*Make room"):
        ask(source, look_up)
    assert server.count() == 0


def test_a_file_that_cannot_be_replaced_is_written_over(server, file, monkeypatch):
    authority = Authority(server)
    monkeypatch.setattr(Path, "replace", failing(errno.EBUSY))
    ask(server.source(credentials=credentials(authority, file)), look_up)
    assert holds_the_live_token(file, authority)


def test_a_save_that_was_cut_off_is_finished_by_the_next_run(server, file, monkeypatch):
    authority = Authority(server)
    source = server.source(credentials=credentials(authority, file))
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            ask(source, look_up)
    assert not holds_the_live_token(file, authority)
    ask(source, look_up)
    assert holds_the_live_token(file, authority)


def test_a_spent_refresh_token_blocks_until_the_user_gives_another(server, file):
    authority = Authority(server)
    source = server.source(credentials=credentials(authority, file))
    ask(source, look_up)
    file.write_text("already-used")
    with pytest.raises(Blocked, match=rf"invalid_grant.*Authorize .* again.* in {file}"):
        ask(source, lambda network: look_ups(network, 5))
    assert server.count(status=400) == 1
    file.write_text(authority.authorize())
    assert ask(source, look_up)["0"].out_degree == 9


@pytest.mark.parametrize(
    ("keys", "reply", "words"),
    [
        ({"client_id": "stranger"}, None, "invalid_client.*Check client_id and client_secret"),
        ({"client_auth": "body"}, None, "invalid_client.*client_auth"),
        ({"scope": "admin"}, None, "invalid_scope.*Check scope"),
        ({}, Response(307, {}, {"Location": "http://127.0.0.1:9/moved"}), "redirect"),
        ({}, Response(404, b"<h1>Not Found</h1>"), "HTTP 404.*not an OAuth reply.*token_url"),
        ({}, Response(200, b"access_token=s3cret"), "not an OAuth reply in JSON"),
        ({}, Response(200, {"accessToken": "s3cret"}), "no access_token"),
        ({}, Response(200, {"access_token": "s3cret\r\nHeader: 1"}), "no access_token"),
        ({}, Response(200, {"error": "odd", "error_description": CLIENT_SECRET}), "odd: .token."),
    ],
)
def test_a_refusal_blocks_at_once_with_its_cure(server, keys, reply, words):
    authority = Authority(server)
    authority.intercept = lambda _: reply
    with pytest.raises(Blocked, match=words) as caught:
        ask(server.source(credentials=credentials(authority, **keys)), lambda n: look_ups(n, 5))
    assert server.count() == 1
    assert "s3cret" not in "".join(traceback.format_exception(caught.value))


def test_a_spare_takes_over_from_a_refused_client(server):
    authority = Authority(server)
    both = credentials(authority, client_id="stranger") + credentials(authority)
    assert ask(server.source(credentials=both), look_up)["0"].out_degree == 9


@pytest.mark.parametrize(
    ("reply", "most"),
    [
        (Response(503, {"error": "down"}), 20),
        (Response(400, {"error": "temporarily_unavailable"}), 20),
        (Response(429, {}, {"Retry-After": "600"}), 2),
    ],
)
def test_a_failing_token_endpoint_is_an_outage_that_costs_nothing(server, file, reply, most):
    async def question(network):
        await look_ups(network, 5)
        return network.meter.used()["requests"]

    authority = Authority(server)
    authority.intercept = lambda request: request.time < EPOCH + 500 and reply
    assert ask(server.source(credentials=credentials(authority, file), patience=900), question) == 5
    assert server.count(endpoint="oauth") <= most
    with pytest.raises(Blocked, match=r"token endpoint .* source\.patience") as caught:
        ask(server.source(credentials=credentials(authority), patience=9, max_wait=99), question)
    assert "s3cret" not in str(caught.value)


def test_a_gateways_page_is_an_outage_once_the_endpoint_has_worked(server):
    async def question(network):
        await look_up(network)
        await asyncio.sleep(3600)
        authority.intercept = lambda r: r.time < EPOCH + 3700 and Response(404, b"<h1>No</h1>")
        await look_ups(network, 3)

    authority = Authority(server)
    ask(server.source(credentials=credentials(authority), patience=900), question)
    assert server.count(status=404) > 1
    assert server.count(endpoint="oauth", status=200) == 2


def test_a_probe_names_the_grant(file):
    with serve(STAR) as server:
        source = server.source(credentials=credentials(Authority(server), file))
        proof = run_probe(Job.load({"source": source, "budget": {"requests": 50}}))
    assert f"the OAuth token obtained with {file} is accepted" in proof.proved


def test_only_the_users_own_new_token_restarts_a_blocked_job(file, tmp_path, monkeypatch):
    def rest():
        eventually(lambda: runner.tend() or not runner.is_busy)
        return runner.view().state

    monkeypatch.setattr(watch, "_QUIET", 0)
    with serve(STAR) as server:
        authority = Authority(server)
        source = server.source(credentials=credentials(authority, file))
        write_job(tmp_path, "job", source=source, budget={"requests": 20})
        accepted, server.tokens = server.tokens, set()
        around = Surroundings(LoopClock(), {}, lambda _: None, lambda: None)
        runner = JobRunner(tmp_path / "job.yaml", around)
        assert (rest(), rest(), server.count(status=401)) == ("blocked", "blocked", 2)
        server.tokens = accepted
        file.write_text(authority.authorize())
        assert rest() == "done"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"client_secret": "s3cret"}, "client_secret: a job never holds a secret"),
        ({"refresh_token": "s3cret"}, "refresh_token: a job never holds a secret"),
        ({"s3cret": "x"}, "The keys here are token_url, client_id"),
        ({"refresh_token": {"env": "A"}}, "refresh_token must be {file: PATH}"),
        ({"client_secret": None}, "give client_secret, refresh_token or both"),
        ({"token_url": "https://app:s3cret@127.0.0.1/"}, "token_url: must hold no password"),
    ],
)
def test_a_mistake_in_the_job_is_named_without_the_secret(server, keys, words):
    with pytest.raises(InputError) as caught:
        Job.load({"source": server.source(credentials=credentials(Authority(server), **keys))})
    assert words in str(caught.value)
    assert "s3cret" not in str(caught.value)
