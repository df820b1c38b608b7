"""A question that cannot be answered gets one clear message, and changes nothing."""

import pytest

import netcensus
from netcensus import InputError
from netcensus.crawler.questions import expression
from support.commands import run_command

COLUMNS = "The columns are: id, name, in_degree, out_degree, bot, created, lang, mood, posts."


@pytest.mark.parametrize("option", ["where", "by"])
@pytest.mark.parametrize(
    ("sql", "problem"),
    [
        ("post > 0", "there is no column post. Did you mean posts?"),
        ('"psots" > 0', "there is no column psots"),
        ('lang = "de"', "text takes single quotes, as in 'de'"),
        ("lang = de", "text takes single quotes, as in 'de'"),
        ("rowid > 5", "there is no column rowid"),
        ("created > 2022-01-01", "a date takes single quotes"),
        ("bot = 'true'", "true and false take no quotes"),
        ("posts >", "it is incomplete"),
        ("posts > > 1", "syntax error"),
        ("lang = 'de", "a ' is not closed"),
        ("(posts > 0", "a ( is not closed"),
        (" -- nothing", "it is empty"),
        ("posts > ?", "bindings"),
        ("posts, bot", "row value"),
        ("posts\0 > 0", "null character"),
        ("lang = '\ud800'", "surrogate"),
        ("1) OR (1", "stray )"),
        ("1) UNION SELECT (1", "stray )"),
        ("1; DROP TABLE accounts", "stray ;"),
        ("ATTACH 'other.db' AS other", "syntax error"),
        ("id IN (SELECT id FROM accounts)", "no subquery"),
        ("(SELECT count(*) FROM sqlite_master) > 0", "no subquery"),
        ("(SELECT count(*) FROM pragma_database_list) > 0", "no subquery"),
        ("posts > (SELECT avg(posts) FROM sample)", "no subquery"),
        (
            "(WITH RECURSIVE n(i) AS (SELECT 1 UNION SELECT i + 1 FROM n) SELECT max(i) FROM n)",
            "no subquery",
        ),
        ("posts > avg(posts)", "aggregate"),
        ("rank() OVER (ORDER BY posts) < 5", "window"),
        ("load_extension('x')", "not authorized"),
        ("length(hex(zeroblob(1e9))) > 0", "too big"),
        ("weight > 1", "how an account was sampled"),
        ("rep3 > 1", "how an account was sampled"),
        ("random() > 0", "a random value"),
        ("x'00'", "it must"),
    ],
)
def test_bad_sql_is_named_beside_the_columns(counted, option, sql, problem):
    with pytest.raises(InputError) as raised:
        counted.estimate(**{option: sql})
    message = str(raised.value)
    assert message.startswith(f"--{option} `")
    assert problem in message
    assert message.endswith(COLUMNS)
    assert message.isprintable()


@pytest.mark.parametrize(
    ("question", "problem"),
    [
        ({"where": "lang"}, "true or false for each account"),
        ({"where": "posts"}, "true or false for each account"),
        ({"where": True}, "takes SQL as text"),
        ({"by": "id"}, "more than 50 groups. Make fewer"),
        ({"of": "lang"}, "not a number. The columns of numbers are: in_degree, out_degree, mood"),
        ({"of": "post"}, "no such column. Did you mean posts?"),
        ({"of": 3}, "no such column"),
    ],
)
def test_a_question_that_does_not_fit_its_option_is_refused(counted, question, problem):
    with pytest.raises(InputError, match=problem):
        counted.estimate(**question)


def test_a_second_condition_cannot_close_the_first_ones_bracket(counted):
    with pytest.raises(InputError, match="stray"):
        counted.estimate("bot").estimate("1) OR (1")


def test_sql_that_runs_long_is_cut_off(counted, monkeypatch):
    monkeypatch.setattr(expression, "MOST_SECONDS", -1)
    with pytest.raises(InputError, match="cut off"):
        counted.estimate("id LIKE '%7'")


def test_the_command_says_it_once_and_leaves_the_file_alone(sampled):
    before = sampled.read_bytes()
    ran = run_command("estimate", sampled, "--where", "1; DELETE FROM accounts", status=2)
    assert (ran.stdout, " ".join(ran.stderr.split()).count(COLUMNS)) == ("", 1)
    assert sampled.read_bytes() == before


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize(
    ("method", "problem"),
    [
        ({"name": "hubs"}, "this crawl's method is hubs"),
        ({"name": "vertex"}, "this crawl's method is vertex"),
        ({"name": "census", "hidden_degrees": True}, "only where profiles give degrees"),
    ],
)
def test_a_crawl_without_a_weighted_sample_says_why(network, tmp_path, method, problem, stored):
    db = tmp_path / "crawl.db" if stored else None
    result = netcensus.run({**network.job, "method": method}, budget=100, db=db)
    with pytest.raises(InputError, match=problem):
        result.estimate("posts > 0")
    with pytest.raises(InputError, match=problem):
        result.to_dataframe("sample")
