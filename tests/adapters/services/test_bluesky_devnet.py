"""Crawls of Bluesky's own PLC directory, PDS and AppView, for `make test-bluesky`."""

import json
import os
import subprocess
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

import netcensus
from netcensus.adapters.contract import Account, Cluster, Direction, InputError, Side, Status
from support.graphs import heavy_tailed_edges, shared_path, write_edges
from support.plc_directory import copy_operations, plc_directory
from support.server_clients import ask
from support.server_graph import ServedGraph

pytestmark = pytest.mark.skipif(
    not os.environ.get("NETCENSUS_TEST_BLUESKY"),
    reason="starts Bluesky's real servers, which takes a minute: run `make test-bluesky`",
)

ACCOUNTS = 112
GONE = {"--deactivate": (3, 4), "--takedown": (5, 6), "--delete": (7,)}
SERVICE_ACCOUNTS = 2  # which the servers make for themselves


@pytest.fixture(scope="module")
def devnet(tmp_path_factory):
    start = shared_path("bluesky-devnet/start.sh")
    others = range(1, ACCOUNTS)
    long_lists = [(each, 0) for each in others] + [(0, each) for each in others]
    edges = list(dict.fromkeys(long_lists + heavy_tailed_edges(ACCOUNTS, 150)))
    command = [start, "--edges", write_edges(tmp_path_factory.mktemp("devnet") / "edges", edges)]
    for option, numbers in GONE.items():
        command += [option, ",".join(map(str, numbers))]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as servers,
        ExitStack() as stack,
    ):
        try:
            line = servers.stdout.readline()
            assert line, "the servers did not start: see their standard error"
            told = json.loads(line)
            dids = json.loads(Path(told["did_map"]).read_text())
            gone = {dids[str(number)] for numbers in GONE.values() for number in numbers}
            plc = stack.enter_context(plc_directory())
            copy_operations(dids.values(), told["plc"], plc)
            yield SimpleNamespace(
                source={
                    "adapter": "bluesky",
                    "base_url": told["appview"],
                    "plc_url": plc,
                    "rate": {"requests": 1000, "per": 1},
                },
                pds=told["pds"],
                empty_plc=told["plc"],
                graph=ServedGraph([(dids[str(u)], dids[str(v)]) for u, v in edges]),
                live=[each for each in dids.values() if each not in gone],
                gone=gone,
                names={each: f"user{number}.test" for number, each in dids.items()},
            )
        finally:
            servers.terminate()  # start.sh has become the servers, which clean up on SIGTERM


def test_degrees_are_the_seeded_counts_and_the_departed_are_absent(devnet):
    ids = [*devnet.live, *devnet.gone]
    found = ask(devnet.source, lambda network: network.degrees(ids, *Direction), virtual=False)
    inward, outward = devnet.graph.degrees("in"), devnet.graph.degrees("out")
    live = [Account(each, devnet.names[each], inward[each], outward[each]) for each in devnet.live]
    assert found == live + [None] * len(devnet.gone)


@pytest.mark.parametrize("direction", Direction)
def test_lists_are_the_seeded_ones_without_the_departed(devnet, direction):
    owners = list(map(Account, [*devnet.live, *devnet.gone]))
    read = ask(devnet.source, lambda network: network.lists(owners, direction), virtual=False)
    assert max(len(listed.ids) for listed in read) > 100
    for owner, listed in zip(owners, read, strict=True):
        if owner.id in devnet.gone:
            assert listed.status is Status.ABSENT
        else:
            seeded = set(devnet.graph.lists[direction][owner.id]) - devnet.gone
            assert (sorted(listed.ids), listed.complete) == (sorted(seeded), True)


def test_the_frame_of_a_pds_is_its_live_accounts(devnet):
    async def draw(network):
        drawn = await network.random_vertices(Side.ACCOUNT, "test", 3000)
        return {account.id for account in drawn}, network.capabilities.frames[Side.ACCOUNT]

    drawn, frame = ask(devnet.source | {"repos_url": devnet.pds}, draw, virtual=False)
    assert "one PDS only" in frame.description
    assert frame.size == len(devnet.live) + SERVICE_ACCOUNTS
    assert drawn & set(devnet.names) == set(devnet.live)


def test_the_directory_holds_every_account_once(devnet):
    async def everyone(network):
        frame = network.capabilities.frames[Side.ACCOUNT]
        return frame, *await network.clusters(Side.ACCOUNT, [Cluster(0, frame.index.size)])

    frame, ids = ask(devnet.source, everyone, virtual=False)
    assert "PLC directory" in frame.description
    assert (len(ids), frame.index.span) == (frame.size, None)
    assert set(ids) == set(devnet.names)


def test_a_directory_that_exports_nothing_gets_the_cure(devnet):
    job = {"source": devnet.source | {"plc_url": devnet.empty_plc}, "budget": {"requests": 9}}
    with pytest.raises(InputError, match=r"source\.plc_url.*source\.repos_url"):
        netcensus.run(job)


def test_a_census_through_the_directory_counts_every_account(devnet):
    result = netcensus.run({"source": devnet.source, "budget": {"requests": 400}}, seed=1).to_dict()
    degrees = devnet.graph.degrees("in")
    assert result["status"] == "done"
    assert result["spent"]["requests"] < 30
    for row in result["ccdh"]:
        true = sum(degrees[each] >= row["degree"] for each in devnet.live)
        assert (row["low"], row["count"], row["high"]) == (true, true, true)
    assert result["ccdh"][0]["count"] > 100


def test_a_handle_is_a_seed(devnet):
    async def seeds(network):
        return network.capabilities.seeds

    source = devnet.source | {"sample": {"seeds": ["User0.test"]}}
    assert [devnet.names[seed] for seed in ask(source, seeds, virtual=False)] == ["user0.test"]


def test_a_crawl_finds_the_top_accounts(devnet):
    job = {"source": devnet.source, "method": {"name": "two-stage", "top": 5}}
    result = netcensus.run(job | {"budget": {"requests": 400}}, seed=1).to_dict()
    degrees = devnet.graph.degrees("in")
    assert result["status"] == "done"
    highest = sorted((degrees[each] for each in devnet.live), reverse=True)[:5]
    assert [hub["degree"] for hub in result["top"]] == highest
    for hub in result["top"]:
        assert (hub["degree"], hub["name"]) == (degrees[hub["id"]], devnet.names[hub["id"]])
