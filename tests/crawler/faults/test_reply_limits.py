"""Replies that are too large, too slow or endless."""

import gzip
import itertools
import json
import time
import zlib
from functools import cache

import pytest

import netcensus
from netcensus.adapters.web.bodies import MOST_CONTAINERS, MOST_VALUES
from support.commands import run_command
from support.confinement import memory_to_spare, needs_linux
from support.crawls import crawl_virtually, findings
from support.faults import EDGES, job_for, saved
from support.server import Raw, Response, serve, service
from support.server_clients import STAR, ask, look_up

FIXED = {"name": "saddles", "vertex_samples": 20, "edge_samples": 20}
OK = b"HTTP/1.1 200 OK\r\n"


@cache
def gigabyte_of_spaces():
    """A megabyte of bare deflate. After a full flush, its blocks can simply be repeated."""
    packer = zlib.compressobj(9, wbits=-zlib.MAX_WBITS)
    return (packer.compress(b" " * 2**20) + packer.flush(zlib.Z_FULL_FLUSH)) * 1024


def gzip_bomb():
    return gzip.compress(b"")[:10] + gigabyte_of_spaces()


def packed(body, encoding):
    return Response(200, body, {"Content-Encoding": encoding})


def endless(head, piece, pause=0.0):
    def pour():
        yield head
        for _ in itertools.count():
            time.sleep(pause)
            yield piece

    return Raw(body=pour())


TOO_MUCH = {
    "gzip": (lambda: packed(gzip_bomb(), "gzip"), "larger than 32 MB"),
    "deflate": (lambda: packed(b"\x78\x9c" + gigabyte_of_spaces(), "deflate"), "larger than"),
    "bare deflate": (lambda: packed(gigabyte_of_spaces(), "deflate"), "larger than"),
    "stacked": (lambda: packed(zlib.compress(gzip_bomb()), "gzip, Deflate"), "larger than"),
    "a tall stack": (lambda: packed(b"x", "gzip," * 500), "more than 3 times over"),
    "brotli": (lambda: packed(b"x", "br"), "compressed with br"),
    "endless": (lambda: endless(OK + b"\r\n", b"0" * 2**16), "larger than"),
    "nested": (lambda: Response(200, b"[" * 900_000), "nested more than 100"),
    "objects": (lambda: Response(200, b"[" + b"{}," * 10 * MOST_CONTAINERS), "lists and objects"),
    "values": (lambda: Response(200, b"[" + b'"ab",' * 2 * MOST_VALUES), "3,000,000 values"),
    "digits": (lambda: Response(200, b"9" * 10**7), "number of more than 4,300 digits"),
}


@pytest.fixture(scope="module")
def unbroken():
    with serve(EDGES) as server:
        return findings(netcensus.run(job_for(server, FIXED)))


@needs_linux
@pytest.mark.parametrize("kind", TOO_MUCH)
def test_too_much_is_refused_at_once_in_little_memory(tmp_path, unbroken, kind):
    reply, words = TOO_MUCH[kind]
    with serve(EDGES) as server:
        server.intercept = lambda request: reply() if server.count() == 2 else None
        job = saved(job_for(server, FIXED, concurrency=1), tmp_path)
        said = run_command("run", job, status=3, confine=memory_to_spare(300)).stderr
        assert words in said
        assert server.count() == 2
        if kind == "gzip":
            assert findings(netcensus.run(job)) == unbroken


@needs_linux
@pytest.mark.parametrize(
    ("endpoint", "body", "words"),
    [
        ("accounts", lambda text: {"data": [{"id": text}]}, "an ID"),
        ("accounts", lambda text: {"data": [{"id": "1", "name": text}]}, "a name"),
        ("neighbors", lambda text: {"data": ["1"], "meta": {"next": text}}, "a cursor"),
    ],
)
def test_an_overlong_value_is_refused_at_once_in_a_few_words(tmp_path, endpoint, body, words):
    reply = Response(200, body("x" * 10**7))
    with serve(EDGES, intercept=lambda asked: asked.endpoint == endpoint and reply) as server:
        job = saved(job_for(server, FIXED), tmp_path)
        said = run_command("run", job, status=3, confine=memory_to_spare(300)).stderr
    assert f"{words} of 10,000,000" in said
    assert (server.count(endpoint=endpoint), len(said) < 2000) == (1, True)


def bare_deflate(body):
    return zlib.compress(body)[2:-4]


@pytest.mark.parametrize(
    ("encoding", "pack"),
    [
        ("deflate", zlib.compress),
        ("deflate", bare_deflate),
        ("deflate, gzip", lambda body: gzip.compress(zlib.compress(body))),
        ("identity", bytes),
        ("utf-8", bytes),
    ],
)
def test_honest_compression_is_read(encoding, pack):
    body = json.dumps({"data": [{"id": "0", "counts": {"following": 7, "followers": 0}}]})
    with serve(STAR, intercept=lambda request: packed(pack(body.encode()), encoding)) as server:
        assert ask(server.source(), look_up, virtual=False)["0"].out_degree == 7


NEVER_WHOLE = {
    "silence": lambda: endless(b"", b"", 0.05),
    "a trickling status line": lambda: endless(b"HTTP/1.1 200 ", b"K", 0.02),
    "a trickling header": lambda: endless(OK + b"X: ", b"x", 0.02),
    "an endless header": lambda: endless(OK + b"X: ", b"x" * 2**12),
    "endless headers": lambda: endless(OK, b"X: x\r\n" * 100),
    "endless continues": lambda: endless(b"", b"HTTP/1.1 100 Continue\r\n\r\n", 0.005),
    "trickling chunks": lambda: endless(
        OK + b"Transfer-Encoding: chunked\r\n\r\n", b"1\r\n \r\n", 0.02
    ),
    "endless trailers": lambda: endless(
        OK + b"Transfer-Encoding: chunked\r\n\r\n0\r\n", b"X: x\r\n" * 100
    ),
    "less than promised": lambda: Raw(body=[OK + b'Content-Length: 99\r\n\r\n{"data": []}']),
    "half of gzip": lambda: packed(gzip.compress(b'{"data": []}')[:-4], "gzip"),
    "not HTTP": lambda: Raw(body=[b"\x00\xff\r\n\r\n"]),
}


def test_a_reply_that_never_becomes_whole_is_charged_and_asked_for_again(unbroken):
    waiting = list(NEVER_WHOLE.values())

    def every_other(request):
        return waiting.pop()() if waiting and server.count() % 2 else None

    with serve(EDGES, intercept=every_other) as server:
        # Honest replies may miss the deadline too, so the budget leaves room for them.
        result = netcensus.run(job_for(server, FIXED, 1000, timeout=0.3, concurrency=1))
    assert not waiting
    assert findings(result) == unbroken
    assert result.progress.failed_requests >= len(NEVER_WHOLE)
    assert result.spent.requests >= server.count()


def test_a_service_that_never_answers_in_time_blocks_the_crawl_cheaply(tmp_path, unbroken):
    with service(EDGES).mocked() as server:
        server.intercept = lambda _: setattr(server, "latency", 3600 * (server.count() > 1))
        job = job_for(server, FIXED, timeout=0.1, concurrency=1, patience=0)
        blocked = crawl_virtually(job, tmp_path / "crawl.db")
        assert blocked.status == "blocked"
        assert "no whole reply within 0.1 s" in blocked.message
        assert server.count() <= blocked.spent.requests <= 12
        server.intercept, server.latency, job["source"]["timeout"] = None, 1, 30
        assert findings(crawl_virtually(job, tmp_path / "crawl.db")) == unbroken
