import asyncio
import gzip
import logging
import traceback

import httpx
import pytest

from netcensus.adapters.contract import Blocked, Direction, NetcensusError
from netcensus.adapters.web.client import Client
from support.server import Response, serve
from support.server_clients import STAR, ask, look_up, look_ups, page

TOKEN = "s3cret/t0ken+value"
AUTHS = [{}, {"query": "access_token"}]


@pytest.fixture
def token(monkeypatch):
    monkeypatch.setenv("API_TOKEN", TOKEN)
    return {"credentials": [{"env": "API_TOKEN"}]}


def once(response):
    replies = [response]
    return lambda _: replies and replies.pop()


@pytest.mark.parametrize("auth", AUTHS)
def test_an_echoed_token_is_shown_and_stored_nowhere(token, auth, tmp_path, caplog):
    """Field failure 31."""

    async def question(network):
        (listed,) = await network.lists(await network.degrees(["0"], Direction.OUT), Direction.OUT)
        assert len(listed.ids) == 9
        server.tokens = set()
        await look_up(network)

    caplog.set_level(logging.DEBUG)
    with serve(STAR, tokens={TOKEN}, paging="link", page_size=2) as server:
        source = server.source(auth=auth, rate={"requests": 99, "per": 1}, **token)
        with pytest.raises(Blocked, match=r"API_TOKEN was refused.*bad token") as caught:
            ask(source, question, virtual=False, db=tmp_path / "crawl.db")
    stored = b"".join(path.read_bytes() for path in tmp_path.iterdir()).decode("latin-1")
    assert "s3cret" not in stored + caplog.text + "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("auth", AUTHS)
def test_a_redirect_is_followed_and_charged(token, auth):
    async def question(network):
        return (await look_up(network))["0"].out_degree, network.meter.used()["requests"]

    moved = once(Response(307, {}, {"Location": "/users?ids=0&moved=1"}))
    with serve(STAR, tokens={TOKEN}, intercept=moved) as server:
        assert ask(server.source(auth=auth, **token), question, virtual=False) == (9, 2)


@pytest.mark.parametrize("header", ["Location", "Link"])
def test_another_origin_is_never_called(token, header):
    with serve(STAR) as other, serve(STAR, paging="link") as server:
        server.intercept = once(
            Response(302, {}, {"Location": other.url})
            if header == "Location"
            else Response(200, {"data": ["1"]}, {"Link": f"<{other.url}/next>; rel=next"})
        )
        with pytest.raises(NetcensusError, match="origin"):
            ask(server.source(**token), page, virtual=False)
    assert other.count() == 0


def test_missing_and_refused_tokens_fail_over(token, monkeypatch):
    monkeypatch.setenv("OLD", "revoked-token")
    credentials = [{"env": "NEVER_SET"}, {"env": "OLD"}, *token["credentials"]]
    with serve(STAR, tokens={TOKEN}) as server:
        ask(server.source(credentials=credentials), lambda n: look_ups(n, 20), virtual=False)
        with pytest.raises(Blocked, match="NEVER_SET is not set"):
            ask(server.source(credentials=credentials[:1]), look_up, virtual=False)
    assert (server.count(status=401), server.count(status=200)) == (1, 20)


@pytest.mark.parametrize("way", ["rotated", "refreshed"])
def test_an_expired_token_is_replaced_once(tmp_path, monkeypatch, way):
    file, refreshed = tmp_path / "token", []
    file.write_text("first-token\n")

    async def refresh(adapter, credential):
        refreshed.append(credential.token)
        return "second-token"

    async def question(network):
        await look_up(network)
        server.tokens = {"second-token"}
        if way == "rotated":
            file.write_text("second-token\n")
        await look_ups(network, 10)

    monkeypatch.setattr("netcensus.adapters.rest.adapter.RestAdapter.refresh", refresh)
    with serve(STAR, tokens={"first-token"}) as server:
        ask(server.source(credentials=[{"file": str(file)}]), question, virtual=False)
    assert server.count(status=200) == 11
    assert refreshed == (["first-token"] if way == "refreshed" else [])


def test_a_refused_connection_costs_nothing():
    async def question(network):
        with pytest.raises(Blocked, match="no connection"):
            await look_ups(network, 10)
        return network.meter.used()["requests"]

    with serve(STAR) as server:
        source = server.source(patience=0)
    assert ask(source, question, virtual=False) == 0


def test_a_trickling_reply_is_cut_off_and_asked_again():
    slow = once(Response(200, {"data": [], "padding": "x" * 9999}, trickle=0.02))
    with serve(STAR, intercept=slow) as server:
        found = ask(server.source(timeout=0.5, concurrency=1), look_up, virtual=False)
    assert found["0"].out_degree == 9


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (b" " * 2**22, "larger than 1 MB"),
        (b"[" * 101 + b"]" * 101, "nested"),
        (b"[" * 99999, "nested"),
    ],
    ids=["large", "deep", "deeper"],
)
def test_limits_apply_after_decompression(body, message):
    packed = once(Response(200, gzip.compress(body), {"Content-Encoding": "gzip"}))
    with serve(STAR, intercept=packed) as server, pytest.raises(Blocked, match=message):
        ask(server.source(max_reply_mb=1), look_up, virtual=False)
    assert server.count() == 1


def test_odd_ids_stay_data():
    owners = ["..", ".", "a/b", "a?b=c#d", "%2e", "é &", "{id}"]

    async def question(network):
        return [(await page(network, owner)).ids for owner in owners]

    with serve([(owner, f"of {owner}") for owner in owners], random_endpoints=True) as server:
        assert ask(server.source(), question, virtual=False) == [(f"of {o}",) for o in owners]


def test_requests_that_are_cut_off_jam_no_connection():
    """Field failure 33: the deadline cancels each at another point of its way."""
    with serve(STAR, latency=0.02) as server:

        async def go():
            client = Client(timeout=30, max_reply_mb=1)
            request = httpx.Request("GET", f"{server.url}/users/0")
            for turns in range(1, 21):
                cut = [asyncio.create_task(client.send(request)) for _ in range(2)]
                for _ in range(turns):
                    await asyncio.sleep(0)
                for task in cut:
                    task.cancel()
                await asyncio.gather(*cut, return_exceptions=True)
                assert (await client.send(request))[0].status_code == 200
            await client.close()

        asyncio.run(go())
