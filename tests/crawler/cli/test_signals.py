import json
import os
import pty
import signal
import socket

import pytest

ENDLESS = """\
source: {adapter: mock, graph: follows.txt, kind: directed, hide_degrees: true}
method: saddles
budget: {requests: 1e9}
"""
UNANSWERED = """\
source:
  adapter: rest
  base_url: http://127.0.0.1:%d
  kind: directed
  sample: {id_range: [1, 1000]}
  timeout: 600
  endpoints:
    accounts: {path: "/users/{id}", items: "@", id: id, in_degree: followers, out_degree: following}
    neighbors: {path: "/users/{id}/following", items: data, id: id}
budget: {requests: 500}
"""
BOTH_SIGNALS = pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])


@BOTH_SIGNALS
def test_a_signal_pauses_and_says_how_to_resume(start, netcensus, edges, tmp_path, number):
    (tmp_path / "job.yaml").write_text(ENDLESS)
    flags = ("--db", "my crawl.db", "--seed", "7", "--budget", "900000000", "--json")
    process = start("run", "job.yaml", *flags)
    assert "of 900,000,000 requests" in process.stderr.readline()
    process.send_signal(number)
    stdout, stderr = process.communicate(timeout=60)

    assert process.returncode == 128 + number
    again = "netcensus run job.yaml --db 'my crawl.db' --seed 7 --budget 900000000 --json"
    assert stderr.endswith(f"To resume: {again}\n")
    result, stored = json.loads(stdout), netcensus("status", "my crawl.db", "--json")
    assert result["status"] == "paused"
    assert json.loads(stored.stdout)["spent"] == result["spent"]


@BOTH_SIGNALS
def test_a_signal_while_loading_is_clean(start, tmp_path, number):
    (tmp_path / "job.yaml").write_text(ENDLESS)
    os.mkfifo(tmp_path / "follows.txt")
    process = start("run", "job.yaml")
    # Opening a named pipe returns only once the command has opened it too.
    with (tmp_path / "follows.txt").open("w"):
        process.send_signal(number)
        assert process.communicate(timeout=60) == (
            "",
            "Stopped. To resume: netcensus run job.yaml\n",
        )
    assert process.returncode == 128 + number


def test_a_second_signal_does_not_wait_for_requests_in_flight(start, netcensus, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        (tmp_path / "job.yaml").write_text(UNANSWERED % server.getsockname()[1])
        process = start("run", "job.yaml")
        with server.accept()[0]:
            process.send_signal(signal.SIGINT)
            assert any("requests already sent" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=60) == 130
    assert process.stderr.read().endswith("To resume: netcensus run job.yaml\n")
    assert "paused" in netcensus("status", "job.db").stdout


def test_a_terminal_gets_live_progress_and_its_cursor_back(start, edges, tmp_path, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    (tmp_path / "job.yaml").write_text(ENDLESS)
    screen, device = pty.openpty()
    process = start("run", "job.yaml", stderr=device)
    os.close(device)
    with os.fdopen(screen, "rb", buffering=0) as terminal:

        def read_until(words):
            seen = b""
            while words not in seen:
                seen += terminal.read(4096) or pytest.fail(f"never shown: {words}")
            return seen

        assert b"\x1b[?25l" in read_until(b"requests/s")
        process.terminate()
        assert b"\x1b[?25h" in read_until(b"To resume")
    assert process.wait(timeout=60) == 143
