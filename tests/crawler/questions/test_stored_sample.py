"""The sample in the database is the one behind its result, or else is worked out again."""

import asyncio
import shutil
import sqlite3
from contextlib import closing

import pytest

import netcensus
from netcensus import InputError
from netcensus.adapters.mock import MockAdapter
from netcensus.crawler.engine import crawl as engine
from netcensus.crawler.engine.crawl import Crawl
from netcensus.crawler.job.model import Job
from netcensus.crawler.outputs.export.fixture import export_fixture
from netcensus.state.file import reading
from netcensus.state.weights import has_current_weights
from support.commands import run_command
from support.confinement import needs_linux, no_privileges
from support.crawls import findings

QUESTION = {"where": "posts > 0", "of": "out_degree", "by": "lang"}


def change(db, sql):
    with closing(sqlite3.connect(db)) as connection, connection:
        connection.execute(sql)


def is_stored(db):
    with reading(db) as connection:
        return has_current_weights(connection)


def assert_weights_agree(result):
    sample = result.to_dataframe("sample")
    degree = "degree" if result.kind == "undirected" else f"{result.degree}_degree"
    counts = [sample.weight[sample[degree] >= row.degree].sum() for row in result.ccdh]
    assert counts == pytest.approx([row.count for row in result.ccdh], rel=1e-6, abs=1e-3)


@pytest.mark.parametrize(
    "keys",
    [{}, {"kind": "undirected"}, {"kind": "bipartite"}, {"sample": {"seeds": ["1", "2", "3"]}}],
    ids=str,
)
def test_a_replay_gives_the_stored_answer_and_writes_nothing(network, tmp_path, keys):
    db, job = tmp_path / "crawl.db", {**network.job, "source": network.job["source"] | keys}
    result = netcensus.run(job, budget=1200 if "sample" in keys else 80, db=db)
    assert is_stored(db)
    assert_weights_agree(result)
    stored = result.estimate("id LIKE '%1'", by="lang")
    assert stored.summary
    change(db, "DELETE FROM weights")
    before = db.read_bytes()
    replayed = netcensus.load(db).estimate("id LIKE '%1'", by="lang")
    assert (findings(replayed), replayed.groups) == (findings(stored), stored.groups)
    assert replayed.warnings == stored.warnings
    assert db.read_bytes() == before


class Interrupting(MockAdapter):
    """Calls `interrupt` in the middle of a late round."""

    lookups = 0

    async def look_up(self, *arguments):
        self.lookups += 1
        if self.lookups == 25:
            self.interrupt()
        return await super().look_up(*arguments)


def interrupted(network, db, interrupt):
    job = Job.load(network.job, budget=120)
    adapter = Interrupting(job.source)
    crawl = Crawl(job, db, adapter=adapter)
    adapter.interrupt = lambda: interrupt(crawl)
    return asyncio.run(crawl.run())


def test_a_round_cut_short_is_no_part_of_the_sample(network, tmp_path):
    db = tmp_path / "crawl.db"
    assert interrupted(network, db, Crawl.stop).status == "paused"
    assert is_stored(db)
    assert_weights_agree(netcensus.load(db))
    stored = netcensus.load(db).estimate(**QUESTION)
    assert "The crawl is paused" in stored.warnings[0]
    change(db, "DELETE FROM weights")
    assert netcensus.load(db).estimate(**QUESTION).groups == stored.groups


def test_a_running_crawl_is_not_answered_from_an_earlier_runs_sample(network, tmp_path):
    db, seen = tmp_path / "crawl.db", []
    earlier = netcensus.run(network.job, budget=20, db=db)

    def ask(crawl):
        crawl._run._store.commit()
        seen.append(netcensus.load(db))
        assert_weights_agree(seen[0])
        assert not is_stored(db)

    assert interrupted(network, db, ask).status == "done"
    assert seen[0].status == "running"
    assert seen[0].ccdh != earlier.ccdh
    assert is_stored(db)


def test_a_sample_that_cannot_be_stored_costs_the_crawl_nothing(
    network, sampled, tmp_path, monkeypatch
):
    def fill_the_disk(store, parts, put=engine.put_weights):
        store.connection.execute("PRAGMA max_page_count = 1")
        put(store, parts)

    monkeypatch.setattr(engine, "put_weights", fill_the_disk)
    result = netcensus.run(network.job, budget=80, db=tmp_path / "crawl.db")
    assert netcensus.load(result.database).status == "done"
    assert not is_stored(tmp_path / "crawl.db")
    assert result.estimate(**QUESTION).groups == netcensus.load(sampled).estimate(**QUESTION).groups


@needs_linux
def test_a_read_only_file_is_enough(sampled, tmp_path):
    db = shutil.copy(sampled, tmp_path / "alone.db")
    change(db, "DELETE FROM weights")
    db.chmod(0o444)
    tmp_path.chmod(0o555)
    try:
        run_command("estimate", db, "--where", "bot", confine=no_privileges)
    finally:
        tmp_path.chmod(0o755)


def test_a_damaged_sample_names_its_cure(sampled, tmp_path):
    db = shutil.copy(sampled, tmp_path / "damaged.db")
    change(db, "UPDATE weights SET data = substr(data, 1, 200) WHERE part = 'degrees.npy'")
    with pytest.raises(InputError, match="DELETE FROM weights"):
        netcensus.load(db).estimate("bot")


def test_a_fixture_answers_without_real_ids_or_attributes(network, sampled, tmp_path):
    export_fixture(sampled, fixture := tmp_path / "fixture.db")
    with reading(fixture) as connection:
        assert not connection.execute("SELECT * FROM weights").fetchall()
    shared, own = netcensus.load(fixture), netcensus.load(sampled)
    assert shared.estimate("out_degree > 3").summary == own.estimate("out_degree > 3").summary
    sample = shared.to_dataframe("sample")
    assert "posts" not in sample
    assert not set(sample.id) & set(network.people.id)
