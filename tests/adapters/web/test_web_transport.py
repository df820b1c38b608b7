"""What the transport must not do behind the meter's back, and how it reaches a service."""

import asyncio
import base64
import shutil
import ssl
import subprocess
from contextlib import asynccontextmanager, suppress

import httpx
import pytest

from netcensus.adapters.contract import InputError
from netcensus.adapters.web import transport
from netcensus.adapters.web.client import Client, NoReply

OK = b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\nSet-Cookie: who=me\r\n\r\n{}"


@asynccontextmanager
async def scripted(*replies, tls=None):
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
    async with await asyncio.start_server(serve, "127.0.0.1", 0, ssl=tls) as server:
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


def test_the_environments_proxy_is_used_unless_it_is_bypassed(monkeypatch):
    async def go():
        async with scripted(OK, OK) as (client, host, connections):
            monkeypatch.setenv("http_proxy", f"me:pass@{host}")
            monkeypatch.setenv("no_proxy", "127.0.0.1")
            target = f"http://{host.replace('127.0.0.1', 'localhost')}/a"
            assert [await get(client, target), await get(client, f"http://{host}/b")] == [200, 200]
            (proxied,), (direct,) = connections
            assert proxied.startswith(f"GET {target} ")
            assert f"Proxy-Authorization: Basic {base64.b64encode(b'me:pass').decode()}" in proxied
            assert direct.startswith("GET /b ")

    asyncio.run(go())


def test_a_refused_tunnel_was_never_sent(monkeypatch):
    async def go():
        async with scripted(b"HTTP/1.1 407 No\r\nContent-Length: 0\r\n\r\n") as (client, host, _):
            monkeypatch.setenv("https_proxy", f"http://me:s3cret@{host}")
            monkeypatch.setenv("no_proxy", "")
            return await get(client, f"https://{host}/")

    refused = asyncio.run(go())
    assert (str(refused), refused.sent) == ("no connection: the proxy answered 407 No", False)


@pytest.mark.parametrize("proxy", ["socks5://127.0.0.1:1080", "http://127.0.0.1:port"])
def test_an_unusable_proxy_is_named(monkeypatch, proxy):
    monkeypatch.setenv("all_proxy", proxy)
    monkeypatch.setenv("no_proxy", "")
    with pytest.raises(InputError, match="ALL_PROXY must name an HTTP proxy"):
        Client(timeout=1, max_reply_mb=1).prepare(httpx.URL("http://127.0.0.1/"))


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_a_certificate_is_verified(tmp_path, monkeypatch):
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1 -keyout key -out certificate"
    )
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "certificate", tmp_path / "key")
    monkeypatch.setattr(transport, "_certificates", transport._certificates.__wrapped__)

    async def go(name):
        async with scripted(OK, tls=tls) as (client, host, _):
            return await get(client, f"https://{host.replace('127.0.0.1', name)}/")

    unknown = asyncio.run(go("127.0.0.1"))
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "certificate"))
    assert asyncio.run(go("127.0.0.1")) == 200
    for refused in (unknown, asyncio.run(go("localhost"))):
        assert "certificate verify failed" in str(refused)
        assert not refused.sent
