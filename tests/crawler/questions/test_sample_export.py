"""The exported sample gives other tools our own figures."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import netcensus
from netcensus.crawler.engine.loading import read_sample
from netcensus.crawler.outputs.export.files import export_table
from netcensus.crawler.questions import table
from netcensus.estimators.stats import statistics
from netcensus.estimators.stats.weighted_sample import variance

REPLICATES = [f"rep{number}" for number in range(1, 129)]

IN_R = """
if (!requireNamespace("survey", quietly = TRUE)) quit(status = 3)
accounts <- read.csv(commandArgs(TRUE), colClasses = c(id = "character"))
design <- survey::svrepdesign(
    data = accounts, weights = ~weight, repweights = "^rep[0-9]+$", type = "bootstrap", mse = TRUE)
active <- subset(design, posts > 0)
for (found in list(
    survey::svytotal(~as.numeric(in_degree >= 10), design),
    survey::svymean(~in_degree, design),
    survey::svytotal(~as.numeric(in_degree >= 10), active),
    survey::svymean(~out_degree, active)
)) cat(sprintf("%.12g", c(coef(found), survey::SE(found))), "\n")
"""


@pytest.mark.parametrize("extension", ["csv", "jsonl", "parquet"])
def test_each_format_holds_the_accounts_columns_and_weights(
    network, sampled, tmp_path, monkeypatch, extension
):
    result, path = netcensus.load(sampled), tmp_path / f"sample.{extension}"
    whole = result.to_dataframe("sample")
    monkeypatch.setattr(table, "_ROWS_AT_ONCE", 128)
    export_table(sampled, "sample", path)
    found = {
        "csv": lambda: pd.read_csv(path, dtype={"id": str}),
        "jsonl": lambda: pd.read_json(path, lines=True, dtype={"id": str}),
        "parquet": lambda: pd.read_parquet(path),
    }[extension]()
    described = ["in_degree", "out_degree", "bot", "created", "lang", "mood", "posts"]
    assert list(found) == list(whole) == ["id", "name", *described, "weight", *REPLICATES]
    assert len(found) > 2 * 128
    assert found.id.is_unique
    assert np.allclose(found[["weight", *REPLICATES]], whole[["weight", *REPLICATES]])
    assert found.weight.sum() == pytest.approx(result.population.estimate)
    truth = network.people.set_index("id").loc[found.id, described].reset_index(drop=True)
    if extension == "csv":  # a spreadsheet must not take it for a formula
        truth["lang"] = truth.lang.replace("=1+1", "'=1+1")
    pd.testing.assert_frame_equal(
        found[described].fillna(np.nan), truth.fillna(np.nan), check_dtype=False
    )


def test_r_survey_gives_our_totals_means_and_standard_errors(sampled, tmp_path):
    if not shutil.which("Rscript"):
        pytest.skip("needs R and its survey package (r-cran-survey)")
    export_table(sampled, "sample", path := tmp_path / "sample.csv")
    (script := tmp_path / "check.R").write_text(IN_R)
    ran = subprocess.run(["Rscript", script, path], capture_output=True, text=True, check=False)
    if ran.returncode == 3:
        pytest.skip("needs R's survey package (r-cran-survey)")
    assert (ran.returncode, ran.stderr) == (0, "")
    in_r = np.loadtxt(ran.stdout.splitlines())

    def ten_or_more(result):
        return next(row.count for row in result.at_least if row.degree == 10)

    result = netcensus.load(sampled)
    printed = [
        ten_or_more(result),
        result.estimate("in_degree >= 0").summary["mean_degree"].estimate,
        ten_or_more(result.estimate("posts > 0")),
        result.estimate("posts > 0", "out_degree").summary["mean_degree"].estimate,
    ]
    assert in_r[:, 0] == pytest.approx(printed, rel=1e-5)
    # The mock tells its number of edges, so the crawl's own mean is exact, and no weighted mean.
    assert in_r[1, 0] == pytest.approx(result.summary["mean_degree"].estimate, rel=0.005)

    # The standard errors from which our intervals start.
    _, sample = read_sample(sampled)
    posts, outs = (np.array(v)[codes] for v, codes in map(sample.column, ("posts", "out_degree")))
    active = sample.weighted.among(posts > 0)
    everyone, ins, outs = (
        sample.weighted.histogram(),
        active.histogram(),
        active.histogram(outs[posts > 0]),
    )
    replicated = [
        everyone.totals[everyone.values >= 10].sum(axis=0),
        statistics.mean(everyone.values, everyone.totals),
        ins.totals[ins.values >= 10].sum(axis=0),
        statistics.mean(outs.values, outs.totals),
    ]
    assert in_r[:, 1] == pytest.approx(np.sqrt(variance(np.array(replicated))), rel=1e-6, abs=1e-9)
    assert in_r[[0, 2, 3], 1].min() > 0.01
