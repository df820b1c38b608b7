"""The daemon's port on loopback, over jobs that a test makes up."""

import asyncio
import functools
from contextlib import contextmanager
from dataclasses import replace

import httpx
from anyio.from_thread import start_blocking_portal

from netcensus.crawler.daemon.view import JobView
from netcensus.crawler.daemon.web.server import serving
from netcensus.crawler.result import Result
from netcensus.crawler.views.document import Population, Progress, Spent
from netcensus.estimators.estimate import Hub, Point

TOKEN = "0123456789abcdef-token"
MARKUP = '</script><img src=x onerror="document.title=1">$\\bad{$ &amp; {{7*7}}\n\udcff'

RESULT = Result(
    status="running",
    method="census",
    degree="in",
    population=Population(1000, 900, 1100, "all accounts"),
    budget={"requests": 2000, "money": 5},
    spent=Spent(500, 41_230, 1.25),
    progress=Progress(seconds=90, share=0.25, failed_requests=3),
    ccdh=tuple(Point(d, 900 / d, 800 / d, 1000 / d) for d in (1, 2, 4, 8)),
    top=(Hub("9007199254740993", "ada", 3035),),
    database="a.db",
)


def job(name="a", state="running", message=None, next_start=None, **changes):
    return JobView(name, state, replace(RESULT, **changes), message, next_start)


@contextmanager
def served(views, host="127.0.0.1", port=0, token_file=None):
    """Yields the URL. `views` is a list, which the test may go on changing."""

    def on_the_loop():
        asyncio.get_running_loop()
        return list(views)

    with (
        start_blocking_portal() as portal,
        portal.wrap_async_context_manager(serving(on_the_loop, host, port, token_file)) as url,
    ):
        yield url


# Plain HTTP, so no certificates need loading.
request = functools.partial(httpx.request, verify=False, trust_env=False, timeout=30)
get = functools.partial(request, "GET")
