"""What httpx must not do behind the meter's back, and how its clients outlast failures."""

import asyncio
import logging
from contextlib import asynccontextmanager, suppress

import httpx
import pytest
import respx

from netcensus.adapters.web.client import Client
from netcensus.adapters.web.failures import NoReply
from support.server_service import MOCKED_URL

OK = b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\nSet-Cookie: who=me\r\n\r\n{}"


@asynccontextmanager
async def scripted(*replies):
    """Gives a client, an address, and the requests by connection. Any reply but OK hangs up."""
    replies, connections = list(replies), []

    async def serve(reader, writer):
        connections.append(heard := [])
        with suppress(asyncio.IncompleteReadError, OSError):
            while replies:
                heard.append((await reader.readuntil(b"\r\n\r\n")).decode())
                writer.write(reply := replies.pop(0))
                if reply != OK:
                    break
        writer.close()

    client = Client(timeout=10, max_reply_mb=1)
    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        try:
            yield client, f"127.0.0.1:{server.sockets[0].getsockname()[1]}", connections
        finally:
            await client.close()


async def get(client, url):
    try:
        return (await client.send(httpx.Request("GET", url)))[0].status_code
    except NoReply as error:
        return error


@pytest.mark.parametrize(
    "broken",
    [b"", b"nonsense\r\n\r\n", OK[:-1], OK[:20]],
    ids=["dropped", "not HTTP", "short body", "short head"],
)
def test_a_lost_reply_counts_as_sent_and_is_not_asked_for_again(broken):
    async def go():
        async with scripted(OK, broken, OK) as (client, host, connections):
            assert await get(client, f"http://{host}/") == 200
            lost = await get(client, f"http://{host}/?token=s3cret")
            assert (lost.outcome, lost.sent) == ("connection lost", True)
            assert "s3cret" not in str(lost)
            assert [len(heard) for heard in connections] == [2]
            assert await get(client, f"http://{host}/") == 200

    asyncio.run(go())


def test_no_cookie_is_kept_and_no_redirect_followed():
    moved = b"HTTP/1.1 302 Found\r\nLocation: /there\r\nContent-Length: 0\r\n\r\n"

    async def go():
        async with scripted(OK, moved, OK) as (client, host, connections):
            url = f"http://{host.replace('127.0.0.1', 'localhost')}/"
            assert [await get(client, url), await get(client, url)] == [200, 302]
            ((_, second),) = connections
            assert "who=me" not in second

    asyncio.run(go())


def test_a_thousand_timeouts_in_a_row_jam_no_connection():
    """Field failure 33. The deadlines fall at every point of a request's way."""

    async def serve(reader, writer):
        with suppress(asyncio.IncompleteReadError, OSError):
            while b"/whole" in (head := await reader.readuntil(b"\r\n\r\n")):
                writer.write(OK)
            writer.write(OK[: int(head.split()[1][1:])])
            await reader.read()
        writer.close()

    async def time_out(client, url):
        for turn in range(125):
            client._timeout = turn * 0.0001
            lost = await get(client, f"{url}/{turn % len(OK)}")
            assert str(lost).endswith(("timed out", " s"))

    async def go():
        client = Client(timeout=30, max_reply_mb=1)
        async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
            url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            await asyncio.gather(*(time_out(client, url) for _ in range(8)))
            client._timeout = 30
            after = await asyncio.gather(*(get(client, f"{url}/whole") for _ in range(8)))
            await client.close()
        assert after == [200] * 8

    asyncio.run(go())


def test_a_client_whose_pool_is_stuck_is_replaced_and_nothing_was_sent():
    async def go():
        client, url = Client(timeout=10, max_reply_mb=1), httpx.URL(MOCKED_URL)
        assert await get(client, url) == 200
        (stuck,) = client.prepare(url).idle
        lost = await get(client, url)
        assert (lost.sent, stuck.is_closed) == (False, True)
        assert await get(client, url) == 200

    with respx.mock:
        respx.get(MOCKED_URL).side_effect = [
            httpx.Response(200),
            httpx.PoolTimeout,
            httpx.Response(200),
        ]
        asyncio.run(go())


def test_only_our_own_requests_are_kept_out_of_httpxs_log(caplog):
    async def go():
        async with scripted(OK, OK) as (client, host, _), httpx.AsyncClient(verify=False) as other:
            await get(client, f"http://{host}/ours")
            await other.get(f"http://{host}/theirs")

    caplog.set_level(logging.DEBUG)
    asyncio.run(go())
    assert ("/ours" in caplog.text, "/theirs" in caplog.text) == (False, True)
