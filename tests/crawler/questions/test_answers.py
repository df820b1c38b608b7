"""What `estimate` says of subgroups, groups and other columns."""

import json
import pickle

import numpy as np
import pytest

import netcensus
from netcensus import InputError
from support.commands import run_command
from support.crawls import findings


def has(warning, result):
    return any(warning in each for each in result.warnings)


def test_with_no_question_the_figures_are_the_crawls_own(sampled):
    stored = netcensus.load(sampled)
    assert stored.stopped_by != "exhausted"
    for answered in (stored.estimate(), stored.estimate(of="in_degree"), stored.estimate(by="bot")):
        assert findings(answered) == findings(stored)
        assert (answered.at_least, answered.warnings) == (stored.at_least, stored.warnings)


@pytest.mark.parametrize(
    ("where", "query"),
    [
        ("posts > 0", "posts > 0"),
        ("bot", "bot"),
        ("bot = false AND \"lang\" = 'de' -- a comment (", "not bot and lang == 'de'"),
        (
            "created >= 2022 and IN_DEGREE between 3 and 50",
            "created >= '2022' and 3 <= in_degree <= 50",
        ),
        ("id LIKE '%7'", "id.str.endswith('7')"),
        ("lang IS NULL", "lang.isna()"),
    ],
)
def test_a_counted_network_gives_a_subgroups_true_figures(network, counted, where, query):
    truth, found = network.people.query(query, engine="python"), counted.estimate(where)
    assert (found.population.low, found.population.high) == (len(truth), len(truth))
    assert found.share.estimate == pytest.approx(len(truth) / len(network.people))
    assert found.summary["mean_degree"].estimate == pytest.approx(truth.in_degree.mean())
    assert [hub.degree for hub in found.top[:5]] == truth.in_degree.nlargest(5).tolist()
    assert {hub.id for hub in found.top} <= set(truth.id)


@pytest.mark.parametrize("of", ["out_degree", "posts", "mood"])
def test_another_column_takes_the_degrees_place(network, counted, of):
    truth, found = network.people[network.people.bot], counted.estimate("bot", of=of)
    assert found.summary["mean_degree"].estimate == pytest.approx(truth[of].mean())
    assert found.at_least[0].count == (truth[of] >= 1).sum()
    assert found.population.estimate == len(truth)
    assert found.degree == ("out" if of == "out_degree" else "in")
    assert has(f"mood is unknown for about {truth.mood.isna().mean():.0%}", found) == (of == "mood")


@pytest.mark.parametrize(
    ("by", "values"),
    [
        ("lang", ["=1+1", "de", "en", None]),
        ("bot", [False, True]),
        ("mood > 0", [False, True, None]),
        ("min(posts, 1)", [0, 1]),
        ("min(in_degree / 5, 2) * 5", [0, 5, 10]),
        ("substr(created, 1, 4)", ["2020", "2021", "2022", "2023"]),
    ],
)
def test_groups_are_in_order_and_make_up_the_whole(sampled, by, values):
    found = netcensus.load(sampled).estimate(by=by)
    assert json.dumps([group.value for group in found.groups]) == json.dumps(values)
    assert sum(group.share.estimate for group in found.groups) == pytest.approx(1)
    sizes = [group.population.estimate for group in found.groups]
    assert sum(sizes) == pytest.approx(found.population.estimate, abs=len(values))


def test_a_group_is_the_subgroup_of_its_value(sampled):
    stored = netcensus.load(sampled)
    group = stored.estimate("posts > 0", "posts", "lang").groups[1]
    alone = stored.estimate("posts > 0 AND lang = 'de'", "posts")
    assert (group.summary, group.population.high) == (alone.summary, alone.population.high)
    assert vars(group.share) == pytest.approx(vars(alone.share))


def test_intervals_of_a_subgroup_cover_the_truth(network):
    truth = network.people.query("posts > 0")
    wanted = np.array([len(truth), len(truth) / len(network.people), truth.out_degree.mean()])
    covered, widths = [], []
    for seed in range(20):
        found = netcensus.run(network.job, seed=seed, budget=40).estimate("posts > 0", "out_degree")
        figures = (found.population, found.share, found.summary["mean_degree"])
        low, high = np.array([(each.low, each.high) for each in figures]).T
        covered.append((low <= wanted) & (wanted <= high))
        widths.append((high - low) / wanted)
    assert np.mean(covered, axis=0).min() >= 0.8
    assert np.median(widths, axis=0).max() < 1  # or any interval would do


def test_accounts_for_which_the_condition_is_unknown_are_left_out_and_told(network, counted):
    found = counted.estimate("lang != 'de'")
    assert found.population.estimate == network.people.lang.isin(["en", "=1+1"]).sum()
    assert has(f"cannot be decided for about {network.people.lang.isna().mean():.0%}", found)


def test_few_accounts_get_a_warning_and_no_narrow_interval(sampled, counted):
    stored = netcensus.load(sampled)
    ids = stored.to_dataframe("sample").nlargest(5, "weight").id
    where = f"id IN ({', '.join(ids)})"
    found = stored.estimate(where)
    assert has("fewer than 30 accounts", found)
    assert found.summary
    assert all(each.low is None for each in found.summary.values())
    assert found.population.high > 3 * found.population.low
    assert has("some have no interval: true.", stored.estimate(by=where))
    assert not has("fewer than 30", stored.estimate("posts > 0"))
    assert not has("fewer than 30", counted.estimate(where))


def test_a_subgroup_that_the_sample_lacks_may_still_exist(sampled):
    found = netcensus.load(sampled).estimate("lang = 'fr'", "posts", "bot")
    assert has("No account of the sample matches", found)
    assert (found.population.estimate, found.share.estimate) == (0, 0)
    assert found.population.high > 1
    assert found.share.high > 0
    assert not (found.summary or found.ccdh or found.top or found.groups)


def test_a_bipartite_networks_groups_are_counted_as_groups(network):
    source = network.job["source"] | {"kind": "bipartite"}
    result, groups = (
        netcensus.run({"source": source}, budget=20_000),
        network.people.query("in_degree > 0"),
    )
    assert result.estimate().population == result.group_population != result.population
    assert result.to_dataframe("sample").out_degree.isna().all()
    found = result.estimate("in_degree >= 5")
    assert found.population.estimate == (groups.in_degree >= 5).sum()
    assert found.share.estimate == pytest.approx((groups.in_degree >= 5).mean())


def test_a_question_to_an_answer_narrows_it(sampled):
    stored = netcensus.load(sampled)
    chained = stored.estimate("bot OR posts > 3", "posts").estimate("lang = 'en'")
    direct = stored.estimate("(bot OR posts > 3) AND lang = 'en'", "posts")
    assert findings(chained) == findings(direct)
    assert set(chained.to_dataframe("sample").lang) == {"en"}


def test_a_result_keeps_its_sample_when_pickled_and_out_of_its_document(counted):
    copy = pickle.loads(pickle.dumps(counted))
    assert copy == counted
    assert copy.estimate("bot") == counted.estimate("bot")
    with pytest.raises(InputError, match=r"netcensus\.load"):
        netcensus.Result.from_dict(counted.to_dict()).estimate("bot")


def test_the_command_prints_a_document_that_loads(sampled, tmp_path):
    question = {"where": "posts > 0", "of": "mood", "by": "bot"}
    flags = [word for key, value in question.items() for word in (f"--{key}", value)]
    saved = tmp_path / "answer.json"
    saved.write_text(run_command("estimate", sampled, *flags, "--json").stdout)
    expected = netcensus.load(sampled).estimate(**question)
    assert json.loads(saved.read_text()) == expected.to_dict()
    assert json.dumps(netcensus.load(saved).to_dict()["groups"][1]["value"]) == "true"
    assert "match posts > 0" in run_command("estimate", sampled, *flags).stdout
    assert "holds no sample" in run_command("estimate", saved, status=2).stderr
