import asyncio
from collections import Counter

import pytest

from netcensus import InputError
from netcensus.adapters.base import Context, PageRequest
from netcensus.adapters.contract import Account, Direction, Draw, Kind, Page, PageKey, Side, Status
from netcensus.adapters.files.graph import Graph
from netcensus.adapters.mock import MockAdapter, MockSettings
from support.graphs import write_edges

EDGES = [(5, 1), (3, 1), (9, 1), (1, 3), (5, 1), (7, 7)]
DRAW = Draw("test", 0)
EVEN_BITS = [(2 * n + 1) * 2**63 // 120 for n in range(120)]


class CountingMeter:
    def __init__(self):
        self.charged, self.settled = [], []

    async def charge(self, endpoint, records, bucket=None):
        self.charged.append((endpoint, records))
        return len(self.charged) - 1

    def settle(self, ticket, outcome, records):
        assert outcome == "ok"
        self.settled.append((self.charged[ticket][0], records))


def finish(query):
    with asyncio.Runner() as runner:
        return runner.run(query)


def each(queries):
    async def all_of_them():
        return [await query for query in queries]

    return finish(all_of_them())


@pytest.fixture
def mock(tmp_path):
    def opened(edges=EDGES, kind="directed", seed=1, **keys):
        graph = write_edges(tmp_path / "follows.txt", edges)
        adapter = MockAdapter(MockSettings(adapter="mock", graph=graph, kind=kind, **keys))
        finish(adapter.open(Context(CountingMeter(), None, seed)))
        return adapter

    return opened


def page(adapter, account, direction, position=0):
    return adapter.page(
        PageRequest(PageKey(account, direction, position), Account(account), None, None)
    )


def paid(adapter):
    assert adapter.context.meter.charged == adapter.context.meter.settled
    return adapter.context.meter.settled


def test_it_tells_the_whole_network_and_what_was_dropped(mock):
    capabilities = mock(price_per_record=0.5).capabilities
    frame = capabilities.frames[Side.ACCOUNT]
    assert (frame.description, frame.population) == ("all accounts in follows.txt", 5)
    assert (capabilities.edges, capabilities.price_per_record) == (4, 0.5)
    assert capabilities.caveats == (
        "Dropped 1 self-loop from follows.txt.",
        "Dropped 1 repeated edge from follows.txt.",
    )


def test_a_look_up_is_one_request_and_tells_absent_from_zero(mock):
    adapter = mock(batch_size=3)
    assert finish(adapter.look_up(Side.ACCOUNT, ["1", "2", "7"])) == {
        "1": Account("1", None, 3, 1),
        "2": None,
        "7": Account("7", None, 0, 0),
    }
    assert paid(adapter) == [("accounts", 2)]


def test_pages(mock):
    adapter = mock(page_size=2, pages_carry_degrees=True)
    last, first, empty, absent = each(
        page(adapter, *key)
        for key in [
            ("1", Direction.IN, 1),
            ("1", Direction.IN),
            ("7", Direction.OUT),
            ("2", Direction.OUT),
        ]
    )
    assert last == Page(Status.OK, ("9",), None, 3, (Account("9", None, 0, 1),))
    assert (first.ids, first.next) == (("5", "3"), "1")
    assert (empty, absent) == (Page(total=0), Page(Status.ABSENT))
    assert paid(adapter) == [("followers", 1), ("followers", 2), ("neighbors", 0), ("neighbors", 0)]


def test_uniform_ids_are_free(mock):
    adapter = mock()
    drawn = each(adapter.random_vertex(Side.ACCOUNT, DRAW, bits) for bits in EVEN_BITS)
    assert Counter(drawn) == dict.fromkeys("51397", 24)
    assert paid(adapter) == []


def test_undirected_edges_count_once_and_are_drawn_both_ways(mock):
    adapter = mock([(1, 2), (2, 1), (2, 3)], "undirected")
    drawn = Counter(each(adapter.random_edge(DRAW, bits) for bits in EVEN_BITS))
    assert drawn == dict.fromkeys([("1", "2"), ("2", "1"), ("2", "3"), ("3", "2")], 30)
    assert paid(adapter) == [("random_edge", 1)] * 120
    assert (adapter.capabilities.edges, list(adapter.capabilities.lists)) == (2, [Direction.OUT])
    assert finish(adapter.look_up(Side.ACCOUNT, ["2"]))["2"] == Account("2", None, None, 2)


def test_users_and_groups_may_share_ids(mock):
    adapter = mock([(5, 5), (6, 5)], "bipartite")
    assert finish(adapter.look_up(Side.ACCOUNT, ["5"]))["5"] == Account("5", None, None, 1)
    assert finish(adapter.look_up(Side.GROUP, ["5", "6"])) == {
        "5": Account("5", None, 2),
        "6": None,
    }
    assert finish(page(adapter, "5", Direction.IN)).ids == ("5", "6")
    assert [frame.population for frame in adapter.capabilities.frames.values()] == [2, 1]


def test_hidden_degrees_leave_only_random_neighbours(mock):
    adapter = mock(hide_degrees=True)
    capabilities = adapter.capabilities
    assert not (capabilities.lists or capabilities.degrees or capabilities.batch_sizes)
    assert capabilities.random_neighbors == set(Direction)
    drawn = each(adapter.random_neighbor(Account("1"), Direction.IN, DRAW, b) for b in EVEN_BITS)
    assert Counter(neighbor.id for neighbor in drawn) == dict.fromkeys("539", 40)
    assert finish(adapter.random_neighbor(Account("7"), Direction.IN, DRAW, 0)) == (Status.OK, None)
    assert paid(adapter) == [("random_neighbor", 1)] * 120 + [("random_neighbor", 0)]


def test_private_accounts_follow_the_seed_and_keep_their_degrees(mock):
    def hidden(seed):
        adapter = mock([(n, n + 1) for n in range(1000)], seed=seed, private_fraction=0.3)
        pages = each(page(adapter, str(n), Direction.OUT) for n in range(1000))
        ids = [str(n) for n, answer in enumerate(pages) if answer == Page(Status.HIDDEN)]
        profile = finish(adapter.look_up(Side.ACCOUNT, ids[:1]))[ids[0]]
        assert (profile.out_degree, profile.hidden) == (1, False)
        neighbor = finish(adapter.random_neighbor(profile, Direction.OUT, DRAW, 0))
        assert neighbor.status is Status.HIDDEN
        return ids

    assert hidden(1) == hidden(1) != hidden(2)
    assert 250 < len(hidden(1)) < 350


def test_seeds_tell_nothing_of_the_whole(mock):
    capabilities = mock(sample={"seeds": [5]}).capabilities
    assert (capabilities.seeds, capabilities.frames) == (("5",), {})
    assert (capabilities.edges, capabilities.random_edges) == (None, False)


@pytest.mark.parametrize("way", ["id_range", "ids_file"])
def test_a_narrower_frame(mock, tmp_path, way):
    (tmp_path / "ids.txt").write_text("1\n3\n")
    adapter = mock(sample={way: [1, 4] if way == "id_range" else tmp_path / "ids.txt"})
    frame = adapter.capabilities.frames[Side.ACCOUNT]
    assert (frame.population, frame.all_live) == (2, way == "ids_file")
    found = finish(adapter.look_up(Side.ACCOUNT, ["3", "5"]))
    assert [account.in_frame for account in found.values()] == [True, False]
    assert [adapter.in_frame(Side.ACCOUNT, Account(name)) for name in "35"] == [True, False]
    drawn = each(adapter.random_vertex(Side.ACCOUNT, DRAW, bits) for bits in EVEN_BITS)
    assert set(drawn) == set("1234" if way == "id_range" else "13")


def test_a_frame_without_accounts_is_refused(mock):
    with pytest.raises(InputError, match="sample holds no ID"):
        mock(sample={"id_range": [100, 200]})


def test_a_graph_in_memory_needs_no_file():
    settings = MockSettings(adapter="mock", graph="demo", kind="directed")
    adapter = MockAdapter(settings, Graph.from_arrays([0], [1], Kind.DIRECTED))
    assert adapter.identity()["graph"] == "demo (2 accounts, 1 edges)"
