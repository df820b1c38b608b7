"""The daemon's port over real sockets: its routes, its plots, and how it starts and stops."""

import asyncio
import signal
import socket
import threading
import time
from dataclasses import replace
from urllib.parse import urlsplit

import httpx
import pytest
import uvicorn
from prometheus_client.parser import text_string_to_metric_families

from netcensus.adapters.contract import InputError
from netcensus.crawler.daemon.view import JobView
from netcensus.crawler.daemon.web import plots
from netcensus.crawler.daemon.web.server import serving
from netcensus.crawler.views.document import Progress, Spent, Wait
from support.daemon_port import MARKUP, RESULT, get, job, served
from support.daemons import eventually


def scrape(url):
    return {
        (sample.name.removeprefix("netcensus_"), *sorted(sample.labels.values())): sample.value
        for family in text_string_to_metric_families(get(url + "/metrics").text)
        for sample in family.samples
    }


class Painter:
    """Stands in for matplotlib, and draws only while `may_finish` is set."""

    def __init__(self):
        self.threads, self.started, self.may_finish = [], threading.Event(), threading.Event()
        self.may_finish.set()

    def __call__(self, result):
        self.threads.append(threading.current_thread().name)
        self.started.set()
        self.may_finish.wait(30)
        if result.method == "undrawable":
            raise ValueError("no way to draw it")
        return f"<svg>{len(result.ccdh)} points</svg>"


@pytest.fixture
def painter(monkeypatch):
    painter = Painter()
    monkeypatch.setattr("netcensus.crawler.views.plot.inline_svg", painter)
    monkeypatch.setattr(plots, "_PATIENCE", 30)
    yield painter
    painter.may_finish.set()


def test_the_json_holds_each_jobs_whole_result():
    with served([job(), JobView(MARKUP, "broken", message=MARKUP, next_start=12.5)]) as url:
        document = get(url + "/jobs.json").json()
    empty = {"result": None, "message": None, "next_start": None}
    assert document == {
        "format": 1,
        "jobs": [
            {**empty, "name": "a", "state": "running", "result": RESULT.to_dict()},
            {**empty, "name": MARKUP, "state": "broken", "message": MARKUP, "next_start": 12.5},
        ],
    }
    assert document["jobs"][0]["result"]["top"][0]["id"] == "9007199254740993"


def test_metrics_follow_the_jobs():
    waits = (Wait("users", "rate limit", 2000), Wait("users", "retrying", 1000))
    views = [
        job(progress=replace(RESULT.progress, waits=waits), warnings=("thin",)),
        JobView("b", "broken", next_start=3000),
    ]
    with served(views) as url:
        samples = scrape(url)
        assert {key: value for key, value in samples.items() if value and len(key) > 1} == {
            ("job_state", "a", "running"): 1,
            ("requests_total", "a"): 500,
            ("failed_requests_total", "a"): 3,
            ("records_total", "a"): 41_230,
            ("money_total", "a"): 1.25,
            ("crawl_seconds_total", "a"): 90,
            ("budget", "a", "requests"): 2000,
            ("budget", "a", "money"): 5,
            ("progress_ratio", "a"): 0.25,
            ("wait_end_timestamp_seconds", "a", "users"): 1000,
            ("warnings", "a"): 1,
            ("job_state", "b", "broken"): 1,
            ("next_start_timestamp_seconds", "b"): 3000,
        }
        assert samples["job_state", "a", "blocked"] == 0
        assert ("requests_total", "b") not in samples
        assert get(url + "/healthz").text == "ok\n"
        views[:] = [job("b", "done")]
        samples = scrape(url)
    assert samples["progress_ratio", "b"] == 1
    assert not [key for key in samples if "a" in key]


def test_a_name_cannot_forge_a_metric():
    name = 'x"} 1\nforged{a="\\'
    with served([job(name), job("latin-\udce9")]) as url:
        samples = scrape(url)
    assert samples["requests_total", name] == samples["requests_total", "latin-\\udce9"] == 500
    assert not [key for key in samples if key[0] == "forged"]


def test_a_plot_is_drawn_off_the_loop_and_once_for_each_estimate(painter):
    views = [job()]
    with served(views) as url:
        for route in ("/jobs.json", "/metrics"):
            get(url + route)
        assert not painter.threads
        assert "4 points" in get(url).text
        views[0] = job(spent=Spent(501), progress=Progress(91))
        assert "4 points" in get(url).text
        assert len(painter.threads) == 1
        views[0] = job(ccdh=RESULT.ccdh[:3])
        assert "3 points" in get(url).text
    assert painter.threads == ["netcensus-plots_0"] * 2


def test_a_slow_plot_holds_nothing_up_and_an_old_one_is_marked(painter, monkeypatch):
    views = [job()]
    with served(views) as url:
        assert "Drawing" not in get(url).text
        monkeypatch.setattr(plots, "_PATIENCE", 0.01)
        painter.may_finish.clear()
        for points in (3, 2):
            views[0] = job(ccdh=RESULT.ccdh[:points])
            page = get(url).text
            assert "4 points" in page and "Drawing" in page
        views[0] = job(ccdh=RESULT.ccdh[:1], database="the-next-repeat.db")
        assert "4 points" not in get(url).text
        painter.may_finish.set()
        eventually(lambda: "1 points" in get(url).text)
    assert len(painter.threads) == 3


def test_a_plot_that_fails_spares_the_others_and_is_not_tried_again(painter):
    with served([job("a", method="undrawable"), job("b")]) as url:
        for _ in range(2):
            page = get(url).text
            assert "could not be drawn" in page and "4 points" in page
    assert len(painter.threads) == 2


def test_a_busy_port_is_refused_and_a_freed_one_is_taken_at_once():
    with served([]) as url, httpx.Client(verify=False) as client:
        port = urlsplit(url).port
        client.get(url)
        with (
            pytest.raises(InputError, match=f"port {port} .*in use.*--port"),
            served([], port=port),
        ):
            pass
    with served([], "localhost", port) as url:
        assert get(url + "/healthz").status_code == 200


@pytest.mark.parametrize("port", [-1, 65536])
def test_a_port_out_of_range_is_refused(port):
    with pytest.raises(InputError, match="0 to 65535"), served([], port=port):
        pass


def test_open_connections_do_not_delay_the_end(painter, caplog, monkeypatch):
    # Too long for a busy machine to use up, and yet shorter than the wait for the plot.
    config, longer = uvicorn.Config, {"timeout_graceful_shutdown": 20}
    monkeypatch.setattr(uvicorn, "Config", lambda app, **keys: config(app, **keys | longer))
    painter.may_finish.clear()
    ask = b"GET %b HTTP/1.1\r\nHost: localhost\r\n\r\n"
    with served([job(stopped_by="more than a socket holds" * 400_000)]) as url:
        address = ("127.0.0.1", urlsplit(url).port)
        clients = [socket.create_connection(address) for _ in range(4)]
        idle, halfway, not_reading, awaiting_plot = clients
        halfway.sendall(ask[:10])
        not_reading.sendall(ask % b"/jobs.json")
        awaiting_plot.sendall(ask % b"/")
        assert painter.started.wait(30)
    assert idle.recv(1) == b""
    assert not caplog.records  # uvicorn complains when it gives up waiting
    for client in clients:
        client.close()


def test_an_idle_server_sets_no_timer_and_no_signal_handler():
    async def watch():
        loop = asyncio.get_running_loop()
        handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
        async with serving(list, "127.0.0.1", 0, None) as url:
            await asyncio.to_thread(get, url + "/healthz")
            timers, call_at = [], loop.call_at
            loop.call_at = lambda *given, **named: timers.append(given) or call_at(*given, **named)
            await asyncio.to_thread(time.sleep, 0.3)
            assert not timers
            assert handlers == [signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM)]

    asyncio.run(watch())
