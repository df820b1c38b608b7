"""The real daemon, with its threads, sockets and files, in a process that lives in virtual time.

Its threads take turns, and the clock jumps when all of them wait. It stands still while a request
is on the wire, so a run is the same every time. The test's servers read the same clock.
"""

import asyncio
import gc
import logging
import math
import os
import random
import resource
import selectors
import signal
import sqlite3
import sys
import threading
import time
import traceback
from contextlib import contextmanager
from types import SimpleNamespace
from typing import NamedTuple

import netcensus
from netcensus.adapters.web.client import Client
from netcensus.crawler.daemon import attempt, supervisor, watch
from netcensus.crawler.daemon.logs import JOB
from netcensus.crawler.engine import crawl
from netcensus.crawler.job.model import Job
from netcensus.state import store
from support.chance import repeat_chance
from support.commands import FORKS

# Long ago, so that files, whose times are real, never look too old to matter.
EPOCH = 1_700_000_000.0
LONGEST_TRIP = 0.4  # seconds, each way
_TICK = 1e-6
_LAST_BYTES = 16 * 1024  # of a file on a full disk, which still honours the room kept for a token


class Kill(NamedTuple):
    """SIGKILL comes after a time, then so many requests, then so many replies or SQL statements."""

    after: float = math.inf
    requests: int = 0
    steps: int = 0


class Entry(NamedTuple):
    time: float
    job: str | None
    event: str
    message: str
    database: str | None


class Machine:
    """What the test and the daemon's process have in common."""

    def __init__(self):
        self.elapsed, self.full_until = FORKS.RawValue("d"), FORKS.RawValue("d")

    def now(self):
        return EPOCH + self.elapsed.value


@contextmanager
def launcher(machine, folder, rehearsal):
    """Gives `live(kill, until)`, which runs one daemon and returns its exit status and its log.

    `rehearsal` lists jobs to run once beforehand, so that no daemon has to import anything.
    """
    ours, theirs = FORKS.Pipe()
    process = FORKS.Process(target=_launch, args=(machine, folder, rehearsal, theirs))
    process.start()
    theirs.close()

    def live(kill, until):
        ours.send((kill, until))
        log = []
        while isinstance(news := ours.recv(), Entry):
            log.append(news)
        return news, log

    try:
        yield live
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.join()


def _launch(machine, folder, rehearsal, test):
    os.setpgid(0, 0)
    supervisor.load_libraries()
    store._PAID_SYNC = "OFF"  # only a power cut would show the difference
    for job in rehearsal:
        netcensus.run(job)
    jobs = {path: Job.load(path) for path in folder.glob("*.yaml")}
    attempt.Job = SimpleNamespace(load=jobs.get)  # parsing them would take a quarter of the time
    gc.freeze()
    while True:
        kill, until = test.recv()
        if not (child := os.fork()):
            try:
                signal.alarm(120)  # ends one that hangs
                _live(machine, folder, kill, until, test)
            except BaseException:
                traceback.print_exc()
                os._exit(1)
            os._exit(0)
        test.send(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))


def _live(machine, folder, kill, until, test):
    repeat_chance(machine.now())
    sys.dont_write_bytecode = True
    # Looking twice a second, it would look five million times in a month.
    supervisor._LOOK_EVERY = crawl._HEARTBEAT = 900
    watch._QUIET = 0  # or jobs would start only at the second look, when the window is empty
    _Simulation(machine, kill).install()

    class ToTest(logging.Handler):
        def emit(self, record):
            facts, job = getattr(record, "facts", {}), getattr(record, "job", JOB.get())
            message = record.getMessage() + facts.get("trace", "")
            event = facts.get("event", "note")
            test.send(Entry(machine.now(), job, event, message, facts.get("database")))

    logging.basicConfig(level=logging.INFO, handlers=[ToTest()], force=True)

    async def serve():
        daemon = supervisor.Daemon(folder)
        asyncio.get_running_loop().call_later(until - machine.now(), daemon.stop)
        await daemon.run()

    with supervisor.sole_daemon(folder):
        asyncio.run(serve())


class _Waiter(NamedTuple):
    until: float
    has_news: object
    turn: threading.Semaphore


class _Simulation:
    def __init__(self, machine, kill):
        self._machine, self._clock = machine, machine.elapsed
        self._safe_until, self._requests_left, self._steps_left = kill
        self._waiters = []
        self._on_the_wire = 0

    def install(self):
        simulation, send, connect = self, Client.send, sqlite3.connect

        class Selector(selectors.DefaultSelector):
            def select(self, timeout=None):
                return simulation.select(super().select, timeout)

        class Thread(threading.Thread):
            def start(self):
                self.turn = simulation.queue(0)
                super().start()

            def run(self):
                self.turn.acquire()
                try:
                    super().run()
                finally:
                    simulation.hand_over()

        def traced(*arguments, **options):
            connection = connect(*arguments, **options)
            connection.set_trace_callback(self.step)
            return connection

        time.time, time.monotonic = self._machine.now, lambda: self._clock.value
        time.sleep, selectors.DefaultSelector, sqlite3.connect = self.wait, Selector, traced
        attempt.threading = SimpleNamespace(Thread=Thread, Lock=threading.Lock)
        Client.send = lambda client, request: self.travel(send, client, request)
        self.set_disk()

    async def travel(self, send, *arguments):
        await asyncio.sleep(random.uniform(0.01, LONGEST_TRIP))
        self._on_the_wire += 1
        weight = 0.1  # of a failure, or most kills would fall into the first outage
        try:
            response, body = await send(*arguments)
            weight = 1 if response.is_success else weight
            return response, body
        finally:
            self._on_the_wire -= 1
            self._requests_left -= weight * (self._machine.now() >= self._safe_until)
            self.step()
            await asyncio.sleep(random.uniform(0.01, LONGEST_TRIP))

    def step(self, _statement=None):
        if self._requests_left <= 0 and self._machine.now() >= self._safe_until:
            self._steps_left -= 1
            if self._steps_left < 0:
                os.kill(os.getpid(), signal.SIGKILL)

    def select(self, select, timeout):
        if self._on_the_wire:
            return select(0 if timeout == 0 else None)
        self._clock.value += _TICK
        if timeout != 0 and not select(0):
            self.wait(math.inf if timeout is None else timeout, lambda: select(0))
        return select(0)

    def wait(self, seconds, has_news=bool):
        turn = self.queue(seconds, has_news)
        self.hand_over()
        turn.acquire()

    def queue(self, seconds, has_news=bool):
        self._waiters.append(_Waiter(self._clock.value + seconds, has_news, threading.Semaphore(0)))
        return self._waiters[-1].turn

    def hand_over(self):
        waiter = next((waiter for waiter in self._waiters if waiter.has_news()), None)
        if waiter is None:
            waiter = min(self._waiters, key=lambda waiter: waiter.until)
            self._clock.value = max(self._clock.value, waiter.until)
        self._waiters.remove(waiter)
        self.set_disk()
        waiter.turn.release()

    def set_disk(self):
        most = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
        is_full = self._machine.now() < self._machine.full_until.value
        resource.setrlimit(resource.RLIMIT_FSIZE, (_LAST_BYTES if is_full else most, most))
