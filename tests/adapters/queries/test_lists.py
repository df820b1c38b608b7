"""Paging and random neighbours, over services that page in awkward ways."""

import asyncio
from collections import Counter

import pytest
from scipy.stats import chisquare

from netcensus.adapters.contract import (
    Account,
    Blocked,
    Capabilities,
    Direction,
    Draw,
    Kind,
    Page,
    Paging,
    Side,
    Status,
)
from support.crawls import FakeAdapter, open_network

OUT = Direction.OUT
SIZE = 10


class Paged(FakeAdapter):
    def __init__(self, serve, seekable=False):
        super().__init__()
        self.serve, self.requests = serve, []
        self.capabilities = Capabilities(Kind.DIRECTED, lists={OUT: Paging(SIZE, seekable)})

    async def page(self, request):
        self.requests.append(request)
        return self.serve(request)


def names(count):
    return tuple(map(str, range(count)))


def by_cursor(length):
    def serve(request):
        start = int(request.cursor or 0)
        return Page(
            ids=names(length)[start : start + SIZE],
            next=str(start + SIZE) if start + SIZE < length else None,
        )

    return serve


def by_offset(length, clamp=SIZE):
    def serve(request):
        ids = names(length)[request.offset : request.offset + clamp]
        return Page(ids=ids, next="more" + str(request.offset) if ids else None)

    return serve


def by_number(length, clamp):
    return lambda request: by_offset(length, clamp)(
        request._replace(offset=request.key.position * clamp)
    )


def read(adapter, owner=Account("a"), pages=None):  # noqa: B008
    async def go():
        async with open_network(adapter) as network:
            first, again = [(await network.lists([owner], OUT, pages))[0] for _ in range(2)]
            assert first == again
            return first, network.warnings()

    found = asyncio.run(go())
    keys = [request.key for request in adapter.requests]
    assert len(keys) == len(set(keys)), "a page was bought twice"
    return found


def neighbors(adapter, count, draws):
    async def go():
        async with open_network(adapter) as network:
            owner = Account("a", out_degree=count)
            asked = [(owner, Draw("test", number)) for number in range(draws)]
            return await network.random_neighbors(asked, OUT)

    return [neighbor.id for neighbor in asyncio.run(go())]


@pytest.mark.parametrize("length", [0, SIZE - 1, SIZE, SIZE + 1, 5 * SIZE])
@pytest.mark.parametrize("style", [by_cursor, by_offset])
def test_a_list_is_read_whole(style, length):
    listed, warnings = read(Paged(style(length), seekable=style is by_offset))
    assert (listed.ids, listed.complete, warnings) == (names(length), True, [])


def test_pages_smaller_than_asked_for_skip_no_one():
    assert read(Paged(by_offset(35, clamp=4), seekable=True))[0].ids == names(35)


def test_empty_pages_end_nothing_and_do_not_count_as_read():
    script = [(), ("1",), (), (), ("2",)]

    def serve(request):
        at = request.key.position
        return Page(ids=script[at], next=str(at) if at < 4 else None)

    assert read(Paged(serve))[0].ids == ("1", "2")
    assert read(Paged(serve), pages=1)[0].ids == ("1",)


@pytest.mark.parametrize(
    ("serve", "most_requests"),
    [
        (lambda request: Page(ids=("1", "2"), next="same"), 2),
        (lambda request: Page(ids=("1", "2"), next=str(request.key.position)), 11),
        (lambda request: Page(ids=(), next=str(request.key.position)), 10),
        (lambda request: Page(ids=(str(request.offset),), next=str(request.offset)), 111),
    ],
    ids=["repeated cursor", "repeated page", "endless empty pages", "endless new pages"],
)
def test_paging_that_leads_nowhere_is_given_up_and_reported(serve, most_requests):
    """Field failures 1 and 5."""
    adapter = Paged(serve)
    listed, warnings = read(adapter, Account("a", out_degree=5))
    assert not listed.complete
    assert len(adapter.requests) <= most_requests
    assert "could not be read to their end" in warnings[0]


def test_a_list_shorter_than_its_count_ends_where_it_ends():
    adapter = Paged(by_cursor(25))
    listed, _ = read(adapter, Account("a", out_degree=40))
    assert (len(listed.ids), listed.complete, len(adapter.requests)) == (25, True, 3)


def test_a_stale_cursor_restarts_the_list_once():
    def serve(request):
        stale = request.key[2:] == (1, 0)
        return Page(Status.STALE) if stale else by_cursor(25)(request)

    assert read(Paged(serve))[0].ids == names(25)
    with pytest.raises(Blocked, match="rejects every request"):
        read(Paged(lambda request: Page(Status.STALE)))


def test_hidden_and_empty_profiles_cost_no_request():
    adapter = Paged(by_cursor(5))
    assert read(adapter, Account("a", out_degree=3, hidden=True))[0].status is Status.HIDDEN
    assert read(adapter, Account("a", out_degree=0))[0].status is Status.OK
    assert adapter.requests == []


@pytest.mark.parametrize("count", [35, 60, None], ids=["true count", "high count", "no count"])
@pytest.mark.parametrize(
    ("serve", "seekable"),
    [
        (by_cursor(35), False),
        (by_offset(35), True),
        (by_offset(35, clamp=4), True),
        (by_number(35, clamp=4), True),
    ],
    ids=["cursor", "offset", "clamped offset", "clamped page"],
)
def test_a_random_neighbour_is_uniform(serve, seekable, count):
    times = Counter(neighbors(Paged(serve, seekable), count, 3500))
    assert set(times) == set(names(35))
    assert chisquare(list(times.values())).pvalue > 1e-4


def test_a_random_neighbour_of_a_seekable_list_costs_one_request():
    adapter = Paged(by_offset(10_000), seekable=True)
    neighbors(adapter, 10_000, 1)
    assert len(adapter.requests) == 1


def test_a_cursor_list_is_read_only_up_to_the_drawn_index():
    adapter = Paged(by_cursor(1000))
    (drawn,) = neighbors(adapter, 1000, 1)
    assert len(adapter.requests) == int(drawn) // SIZE + 1
    assert adapter.requests[-1].expected == int(drawn) % SIZE + 1


class Forgetful(FakeAdapter):
    """Leaves some IDs unanswered, some number of times."""

    def __init__(self, failures):
        super().__init__()
        self.failures = Counter(failures)
        self.capabilities = Capabilities(
            Kind.DIRECTED, batch_sizes={Side.ACCOUNT: 10}, degrees=frozenset({OUT})
        )

    async def look_up(self, side, ids):
        self.failures.subtract(ids)
        return {key: Account(key, out_degree=7) for key in ids if self.failures[key] < 0}


def degrees(adapter, ids):
    async def go():
        async with open_network(adapter) as network:
            return [account.out_degree for account in await network.degrees(ids, OUT)]

    return asyncio.run(go())


def test_an_unanswered_id_is_asked_for_again_and_is_never_absent_or_zero():
    assert degrees(Forgetful({"1": 2}), ["0", "1"]) == [7, 7]
    assert degrees(Forgetful({"1": 99}), ["0", "1"]) == [7, None]
    with pytest.raises(Blocked, match="failed to answer for 5 accounts"):
        degrees(Forgetful(dict.fromkeys(names(5), 99)), names(20))
