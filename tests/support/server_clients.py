"""Short ways to put questions to a test server through the real adapter and meter."""

import asyncio

from netcensus.adapters.base import PageRequest
from netcensus.adapters.contract import Account, Direction, PageKey, Side
from netcensus.crawler.engine.clock import LoopClock
from support.crawls import open_network
from support.virtual_time import EPOCH, run_virtually

STAR = [(0, leaf) for leaf in range(1, 10)]


def ask(source, question, virtual=True, **options):
    """What `await question(network)` gives."""

    async def asking():
        clock = LoopClock(EPOCH if virtual else None)
        async with open_network(source, clock=clock, **options) as network:
            return await question(network)

    return run_virtually(asking()) if virtual else asyncio.run(asking())


def look_up(network, *ids):
    return network.adapter.look_up(Side.ACCOUNT, ids or ["0"])


def page(network, owner="0", cursor=None, position=0, offset=0):
    key = PageKey(owner, Direction.OUT, position)
    return network.adapter.page(PageRequest(key, Account(owner), cursor, None, offset))


async def look_ups(network, count):
    """Many at once. All of them end before the first error is raised."""
    asked = (look_up(network) for _ in range(count))
    answers = await asyncio.gather(*asked, return_exceptions=True)
    for answer in answers:
        if isinstance(answer, Exception):
            raise answer
    return answers
