"""Made the files in this folder, with the first release. They are never made again.

    PYTHONPATH=tests python tests/state/format_1/make.py EMPTY_FOLDER

A later format gets a folder of its own beside this one.
"""

import json
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import netcensus
from support.graphs import heavy_tailed_edges, write_edges
from support.server import service

KILLED_AT = 70


def copy(db, to):
    with closing(sqlite3.connect(db)) as connection:
        connection.execute("VACUUM INTO ?", (str(to),))


def write_job(path, source):
    job = {"source": source, "budget": {"requests": 120}, "seed": 1}
    path.write_text(json.dumps(job, indent=2) + "\n")
    return path


def make(folder, scratch):
    graph = write_edges(folder / "follows.txt", heavy_tailed_edges(400, 1800))
    source = {"adapter": "mock", "graph": graph.name, "kind": "directed", "page_size": 10}
    netcensus.run(write_job(folder / "finished.yaml", source), db=scratch / "finished.db")
    copy(scratch / "finished.db", folder / "finished.db")

    def kill(request):
        """Keeps what is on disk as a request arrives, which is what a kill would leave."""
        if server.count() == KILLED_AT:
            copy(scratch / "interrupted.db", folder / "interrupted.db")

    with service(graph, batch_size=3, page_size=10, intercept=kill).mocked() as server:
        source = server.source(sample={"id_range": [0, 499]}, concurrency=1)
        netcensus.run(write_job(folder / "interrupted.yaml", source), db=scratch / "interrupted.db")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        make(Path(sys.argv[1]), Path(scratch))
