"""Any sequence of kills, stops, resumes and changes of budget, judged by the server's log."""

import shutil
import tempfile
from pathlib import Path

from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from netcensus.crawler.engine.crawl import Crawl
from netcensus.crawler.engine.status import read_status
from netcensus.crawler.job.model import Job
from support.crawls import findings
from support.faults import EDGES, METHODS, execute, job_for, questions, replayed, stored_answers
from support.server import service
from support.virtual_time import run_virtually

RUNS = st.tuples(
    st.sampled_from(["kill", "kill", "stop", "end"]),
    st.integers(1, 30),  # at this request of the run
    st.integers(5, 90),  # under this budget
    st.sampled_from([1, 4]),  # and this concurrency
    st.booleans(),  # with a cap on records too, which changes how batches are filled
)


def run_once(server, db, method, ending, moment, budget, concurrency, thrifty):
    """Gives the file to go on with. A kill keeps what was on disk as a request arrived."""
    job = job_for(server, method, budget, concurrency=concurrency)
    job["budget"] |= {"records": 10**6} if thrifty else {}
    crawl, moment = Crawl(Job.load(job), db), server.count() + moment
    remains = db.with_name(f"killed-{db.name}")

    def interrupt(request):
        if ending != "end" and server.count() == moment:
            crawl.stop()
            if ending == "kill":
                for suffix in ("", "-wal"):
                    shutil.copy(f"{db}{suffix}", f"{remains}{suffix}")

    server.intercept = interrupt
    result = run_virtually(crawl.run())
    assert result.status != "blocked", result.message
    if ending != "kill" or server.count() < moment:
        return db
    del server.log[moment:]  # a dead process sends no more
    return remains


@settings(max_examples=12, phases=[Phase.generate])  # shrinking whole crawls takes minutes
@example("saddles", [("end", 0, 89, 4, True)])  # its replay once drew further ahead than it had
@given(st.sampled_from(METHODS), st.lists(RUNS, min_size=1, max_size=4))
def test_the_cap_holds_nothing_is_bought_twice_and_the_replay_agrees(method, runs):
    served = service(EDGES, gaps=0.2, private=0.1, batch_size=4, page_size=8, latency=0.01)
    with tempfile.TemporaryDirectory() as folder, served.mocked() as server:
        db = Path(folder, "crawl.db")
        for run in [*runs, ("end", 0, 100, 4, False)]:
            before, budget = server.count(), run[2]
            stored = stored_answers(db) if db.exists() else set()
            db = run_once(server, db, method, *run)
            asked = [each for request in server.log[before:] for each in questions(request)]
            assert len(set(asked)) == len(asked)
            assert stored.isdisjoint(asked)
            assert stored <= stored_answers(db)
            assert server.count() <= max(budget, before)
            assert server.count() <= read_status(db).spent.requests
        result = read_status(db)
        lost = execute(db, "SELECT count(*) FROM requests WHERE outcome = 'lost'")[0][0]
        assert lost <= sum(run[3] for run in runs if run[0] == "kill")
        assert (result.status, result.spent.requests <= 100) == ("done", True)
        assert findings(result) == replayed(db, method)
