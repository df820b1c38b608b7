from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import netcensus
from support.graphs import heavy_tailed_edges, true_degrees, write_edges


@pytest.fixture(scope="package")
def network(tmp_path_factory):
    """A graph whose accounts have attributes, the truth about each, and a job over it."""
    folder = tmp_path_factory.mktemp("questions")
    edges = heavy_tailed_edges(6000, 30000)
    ins, outs = (true_degrees(edges, degree=way) for way in ("in", "out"))
    size, random = len(ins), np.random.default_rng(0)
    people = pd.DataFrame({"id": list(ins), "in_degree": list(ins.values())})
    people["out_degree"] = people.id.map(outs)
    people["posts"] = random.poisson(1 + people.in_degree) * (random.random(size) < 0.6)
    people["lang"] = random.choice(["de", "en", "=1+1", None], size, p=[0.3, 0.5, 0.1, 0.1])
    people["bot"] = random.random(size) < 0.2
    people["mood"] = np.where(random.random(size) < 0.25, np.nan, random.normal(size=size).round(3))
    people["created"] = [f"{year}-06-01" for year in random.integers(2020, 2024, size)]
    people.drop(columns=["in_degree", "out_degree"]).to_csv(folder / "people.csv", index=False)
    source = {
        "adapter": "mock",
        "graph": str(write_edges(folder / "follows.txt", edges)),
        "kind": "directed",
        "attributes": str(folder / "people.csv"),
        "batch_size": 25,
    }
    return SimpleNamespace(folder=folder, people=people, job={"source": source, "seed": 1})


@pytest.fixture(scope="package")
def sampled(network):
    """The database of a crawl that saw a part of the network."""
    netcensus.run(network.job, budget=80, db=network.folder / "sampled.db")
    return network.folder / "sampled.db"


@pytest.fixture(scope="package")
def counted(network):
    """The result of a crawl, in memory, that saw all of it."""
    result = netcensus.run(network.job, budget=20_000)
    assert result.stopped_by == "exhausted"
    return result
