"""Crawls of files that the first release read differently.

`misread.tar.xz` holds what that release stored for the jobs beside them, at a budget of 6.
"""

import shutil
from pathlib import Path

import pytest

import netcensus
from netcensus import InputError
from netcensus.crawler.engine.status import read_status
from support.faults import execute


@pytest.fixture
def folder(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("misread.tar.xz"), tmp_path, filter="data")
    return tmp_path


@pytest.mark.parametrize(
    ("job", "file"), [("counts", "counts.csv"), ("dates", "dates.csv"), ("r", "r.txt")]
)
def test_it_is_not_resumed_and_still_opens(folder, job, file):
    db = folder / f"{job}.db"
    before = read_status(db)
    with pytest.raises(InputError, match=f"read {file} differently.*--db OTHER.db"):
        netcensus.run(folder / f"{job}.yaml", budget=20)
    assert read_status(db) == before
    assert before.top


def test_answers_from_a_misread_edge_file_are_not_reused(folder):
    with pytest.raises(InputError, match="Leave out --reuse"):
        netcensus.run(folder / "counts.yaml", db=folder / "new.db", reuse=folder / "counts.db")


def test_answers_are_reused_without_the_draws_from_a_misread_id_file(folder):
    job = folder / "r.yaml"
    reusing = netcensus.run(job, budget=40, db=folder / "new.db", reuse=folder / "r.db")
    fresh = netcensus.run(job, budget=40, db=folder / "fresh.db")
    assert reusing.top == fresh.top
    assert reusing.spent.requests < fresh.spent.requests
    drawn = execute(folder / "new.db", "SELECT DISTINCT id FROM draws WHERE purpose LIKE 'vertex%'")
    assert drawn
    assert set(drawn) <= {("51",), ("52",), ("53",)}
