import asyncio
import json

import pytest
import yaml

import netcensus
from netcensus.crawler.engine.status import read_status
from support.crawls import findings


def test_a_job_file_keeps_its_database_beside_it(job, tmp_path):
    path = tmp_path / "job.yaml"
    path.write_text(yaml.safe_dump(job))
    result = netcensus.run(path)
    assert result.database == str(tmp_path / "job.db")
    assert findings(result) == findings(asyncio.run(netcensus.arun(job)))


def test_the_document_has_the_promised_shape(job):
    document = json.loads(netcensus.run(job).to_json())
    assert netcensus.Result.from_dict(document).to_dict() == document
    assert set(document["population"]) == {"estimate", "low", "high", "frame"}
    assert set(document["spent"]) == {"requests", "records", "money"}
    assert set(document["queries"]) == {"vertex", "neighbor", "degree", "edge"}
    assert set(document["top"][0]) == {"id", "name", "degree", "exact", "in_frame"}
    assert isinstance(document["top"][0]["id"], str)
    degrees = [point["degree"] for point in document["ccdh"]]
    assert degrees == sorted({int(1.1**i) for i in range(200)})[: len(degrees)]
    assert degrees[-2] <= document["top"][0]["degree"] < degrees[-1]


def test_run_works_where_a_loop_is_running(job):
    async def notebook_cell():
        return netcensus.run(job)

    assert findings(asyncio.run(notebook_cell())) == findings(netcensus.run(job))


def test_cancelling_stops_cleanly(job, tmp_path):
    job["source"]["hide_degrees"], db = True, tmp_path / "crawl.db"

    async def cancel_soon():
        task = asyncio.create_task(netcensus.arun(job, db=db, budget=10**8))
        while not db.exists():
            await asyncio.sleep(0.01)
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task

    asyncio.run(cancel_soon())
    assert (read_status(db).status, read_status(db).stopped_by) == ("paused", "signal")


def test_a_block_is_raised(job, tmp_path):
    netcensus.run(job, db=tmp_path / "crawl.db")
    replay = {"source": {"adapter": "replay", "recording": tmp_path / "crawl.db"}, "seed": 9}
    with pytest.raises(netcensus.Blocked, match="lacks"):
        netcensus.run(replay)
