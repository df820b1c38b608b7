"""Who may read the daemon's port. Whatever address a test names, only loopback is bound."""

import logging
import os
import socket
from pathlib import Path

import pytest

from netcensus.adapters.contract import InputError
from netcensus.crawler.daemon.web import server
from support.daemon_port import TOKEN, get, job, request, served

ROUTES = ("/", "/jobs.json", "/healthz", "/metrics")
BEARER = {"Authorization": f"Bearer {TOKEN}"}


@pytest.fixture(autouse=True)
def bound(monkeypatch):
    """The hosts that the server asked to listen on."""
    hosts, listen = [], server._listen

    def on_loopback(host, port):
        hosts.append(host)
        return listen("127.0.0.1", port)

    monkeypatch.setattr(server, "_listen", on_loopback)
    return hosts


@pytest.fixture
def token_file(tmp_path):
    path = tmp_path / "page.token"
    path.write_text(TOKEN + "\n")
    return path


def statuses(url, hosts, **headers):
    return {get(url + "/healthz", headers={"Host": host, **headers}).status_code for host in hosts}


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "0", "192.0.2.7", "localhost.example"])
def test_another_address_needs_a_token_before_anything_is_bound(host, bound):
    with pytest.raises(InputError, match="--token-file"), served([], host):
        pass
    assert not bound


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "page.token"), ("\n", "empty"), ("hunter2", "guessed"), (f"{TOKEN}\nmore", "one line")],
)
def test_an_unusable_token_file_is_refused_without_showing_it(tmp_path, bound, content, cause):
    path = tmp_path / "page.token"
    if content:
        path.write_text(content)
    with pytest.raises(InputError, match=cause) as refusal, served([], token_file=path):
        pass
    assert not bound
    assert "hunter2" not in str(refusal.value) and TOKEN not in str(refusal.value)


def test_on_loopback_only_loopback_names_are_answered():
    own = ["localhost", "LOCALHOST:9", "localhost.:80", "127.0.0.1:1", "127.0.0.2", "[::1]:80"]
    foreign = ["evil.example", "localhost.evil.example", "127.0.0.1.evil.example:80", "192.0.2.7"]
    malformed = ["", "localhost@evil.example", "localhost:80:80", "[::1", "localhost/x"]
    with served([job("secret-job", ccdh=(), top=())]) as url:
        assert statuses(url, own) == {200}
        assert statuses(url, foreign + malformed, **{"X-Forwarded-Host": "localhost"}) == {403}
        for route in ROUTES:
            answer = get(url + route, headers={"Host": "evil.example"})
            assert answer.status_code == 403 and "secret-job" not in answer.text


def test_elsewhere_addresses_and_the_machines_names_are_answered(token_file, monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "Box.lab.example")
    own = ["192.0.2.7:80", "[2001:db8::1]:80", "localhost", "box", "box.local", "box.lab.example"]
    with served([], "0.0.0.0", token_file=token_file) as url:
        assert url.startswith("http://127.0.0.1:")
        assert statuses(url, own, **BEARER) == {200}
        assert statuses(url, own) == {401}
        foreign = ["evil.example", "box.evil.example", "192.0.2.7.evil.example"]
        assert statuses(url, foreign, **BEARER) == statuses(url, foreign) == {403}


def test_the_name_given_as_host_is_answered(token_file):
    with served([], "crawls.example", token_file=token_file) as url:
        url = url.replace("crawls.example", "127.0.0.1")
        assert statuses(url, ["crawls.example:80"], **BEARER) == {200}


def test_a_token_guards_every_route_and_is_never_logged(token_file, caplog):
    caplog.set_level(logging.DEBUG)
    wrong = [
        "",
        "Bearer",
        f"Bearer {TOKEN[:-1]}",
        f"Bearer {TOKEN}x",
        TOKEN,
        "Basic a",
        b"\xe9 \xe9",
    ]
    with served([job(ccdh=(), top=())], token_file=token_file) as url:
        for route in ROUTES:
            assert get(url + route, headers=BEARER).status_code == 200
            assert get(url + route, auth=("anyone", TOKEN)).status_code == 200
            assert get(url + route, auth=(TOKEN, "")).status_code == 401
            assert get(url + route, params={"token": TOKEN}).status_code == 401
        for value in wrong:
            answer = get(url, headers={"Authorization": value})
            assert answer.status_code == 401
            assert answer.headers["WWW-Authenticate"].startswith("Basic")
    by_the_server = [record for record in caplog.records if not record.name.startswith("http")]
    assert not [record for record in by_the_server if TOKEN in record.getMessage()]


def test_a_changed_token_counts_at_once_and_a_lost_one_shuts_the_port(token_file, caplog):
    newer = {"Authorization": f"Bearer {TOKEN[::-1]}"}
    with served([], token_file=token_file) as url:
        token_file.write_text(TOKEN[::-1])
        assert get(url, headers=BEARER).status_code == 401
        assert get(url, headers=newer).status_code == 200
        token_file.write_text("")
        assert get(url, headers=newer).status_code == get(url).status_code == 503
        token_file.write_text(TOKEN)
        assert get(url, headers=BEARER).status_code == 200
    assert caplog.text.count("refuses every request") == 1


def test_a_token_may_come_through_a_pipe():
    reader, writer = os.pipe()
    os.write(writer, TOKEN.encode())
    os.close(writer)
    with os.fdopen(reader), served([], token_file=Path(f"/dev/fd/{reader}")) as url:
        assert get(url, headers=BEARER).status_code == 200
        assert get(url).status_code == 401


def test_nothing_can_be_changed_and_every_answer_has_the_security_headers():
    with served([]) as url:
        writes = [request(verb, url + route) for verb in ("POST", "DELETE") for route in ROUTES]
        assert {answer.status_code for answer in writes} == {405}
        reads = [get(url + route) for route in (*ROUTES, "/missing")]
        assert [answer.status_code for answer in reads] == [200, 200, 200, 200, 404]
        for answer in (*writes, *reads, get(url, headers={"Host": "evil.example"})):
            policy = answer.headers["Content-Security-Policy"]
            assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
            assert answer.headers["X-Content-Type-Options"] == "nosniff"
            assert answer.headers["Cache-Control"] == "no-store"
            assert "Access-Control-Allow-Origin" not in answer.headers
