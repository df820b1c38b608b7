from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from netcensus import InputError
from netcensus.crawler import registry
from netcensus.crawler.job.model import Job

SOURCE = "source:\n  adapter: mock\n  graph: follows.txt\n  kind: directed\n"
REST = """\
source:
  adapter: rest
  base_url: http://127.0.0.1:1
  kind: directed
  endpoints:
    neighbors: &list {path: "/users/{id}/following", items: data, id: id}
"""
MAPPING = {"source": {"adapter": "mock", "graph": "follows.txt", "kind": "directed"}}
TOKEN = "ghp_Zx81QmT4vLw09sKd"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **overrides):
        (tmp_path / "job.yaml").write_bytes(text.encode(encoding))
        return Job.load(tmp_path / "job.yaml", **overrides)

    return load


@pytest.fixture
def refusal(load):
    def refusal(text):
        with pytest.raises(InputError) as caught:
            load(text)
        return str(caught.value)

    return refusal


def test_defaults(load):
    job = load(SOURCE)
    assert (job.method.name, job.method.top, job.seed) == (registry.DEFAULT_METHOD, 100, None)
    assert job.budget.model_dump(exclude_none=True) == {}


def test_paths_are_relative_to_the_job_file_or_the_working_directory(load, tmp_path):
    assert str(tmp_path / "follows.txt") in repr(load(SOURCE).source)
    assert str(Path.cwd() / "follows.txt") in repr(Job.load(MAPPING).source)


def test_a_method_may_be_a_bare_name(load):
    assert load(SOURCE + "method: two-stage").method.name == "two-stage"


def test_overrides_replace_only_the_seed_and_the_requests(load):
    job = load(SOURCE + "budget: {requests: 5, hours: 2}\nseed: 3", seed=0, budget=9)
    assert (job.seed, job.budget.requests, job.budget.hours) == (0, 9, 2)
    assert Job.load(job) == job
    assert Job.load(job, budget=10).budget.requests == 10
    with pytest.raises(InputError, match="budget given: must be more than 0"):
        Job.load(job, budget=0)


@pytest.mark.parametrize("typed", ["10000", "10_000", "10,000", "10 000", "1e4", "1.0E+4", "'1e4'"])
@pytest.mark.parametrize("layout", ["budget:\n  requests: %s", "budget: {requests: %s, hours: 1}"])
def test_numbers_as_people_type_them(load, typed, layout):
    assert load(SOURCE + layout % typed).budget.requests == 10_000


@pytest.mark.parametrize(
    "typed", ["true", "no", "1:30", "010", "0x10", "2.000", "1,5", "10,00", "2.5", ".inf", "-1", ""]
)
def test_what_is_not_plainly_a_count_is_refused(refusal, typed):
    assert "line 6: budget.requests: " in refusal(f"{SOURCE}budget:\n  requests: {typed}")


def test_a_mapping_is_as_strict_as_a_file():
    with pytest.raises(InputError, match=r"method\.top: must be a number, not true or false"):
        Job.load({**MAPPING, "method": {"top": True}})
    with pytest.raises(InputError, match=r"seeds\[0\]: must be text"):
        Job.load({"source": {**MAPPING["source"], "sample": {"seeds": [1.2e17]}}})


def test_ids_stay_as_typed(load):
    ids = (
        "0123",
        "no",
        "true",
        "null",
        "1:30",
        "2024-01-02",
        "1e3",
        "1.10",
        "1_0",
        "7",
        "9" * 5000,
    )
    assert load(f"{SOURCE}  sample: {{seeds: [{', '.join(ids)}]}}").source.sample.seeds == ids


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("[1, 10,000]", (1, 10_000)),
        ("[1,000, 2,500,000]", (1000, 2_500_000)),
        ("[1,500]", (1, 500)),
        ("[0, 9007199254740993]", (0, 2**53 + 1)),
    ],
)
def test_thousands_in_a_range(load, typed, meant):
    assert load(f"{REST}  sample: {{id_range: {typed}}}").source.sample.id_range == meant


@pytest.mark.parametrize(
    "sample", ["id_range: [0,000]", "id_range: [1,100,000]", "seeds: [12,345]"]
)
def test_an_ambiguous_comma_is_refused(refusal, sample):
    assert "mark thousands" in refusal(f"{REST}  sample: {{{sample}}}")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_from_windows(load, encoding):
    assert load(f"# café\n{SOURCE}seed: 4\n".replace("\n", "\r\n"), encoding).seed == 4


def test_no_break_spaces_from_a_web_page(load):
    assert load(SOURCE.replace(" ", "\u00a0")).source == load(SOURCE).source


def test_query_values_stay_as_typed(load):
    query = "query: {a: 0123, b: null, c: true, d: [1.50, no]}, items:"
    job = load(REST.replace("items:", query) + "  sample: {id_range: [1, 9]}")
    expected = {"a": ("0123",), "b": ("null",), "c": ("true",), "d": ("1.50", "no")}
    assert job.source.endpoints.neighbors.query == expected


def test_aliases_and_merges(load):
    followers = '    followers: {<<: *list, path: "/users/{id}/followers"}\n'
    endpoints = load(REST + followers + "  sample: {id_range: [1, 9]}").source.endpoints
    assert (endpoints.followers.path, endpoints.followers.items) == (
        "/users/{id}/followers",
        "data",
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "job.yaml: it is empty. `netcensus init mock`"),
        ("1 2\n3 4\n", "it is not a job"),
        ("seed: 1", "source: needs an indented `adapter:` line with one of bluesky, github, "),
        (
            "source: {adapter: mok}",
            "line 1: source.adapter: there is no adapter named mok. Did you",
        ),
        ("source: {adapter: mock, kind: directed}", "line 1: source.graph: is missing"),
        (SOURCE + "budgett: {}", "line 5: budgett: unknown key. Did you mean budget?"),
        (
            SOURCE + "  page-size: 5",
            "line 5: source.page-size: unknown key. Did you mean page_size",
        ),
        (SOURCE + "  sample:\n    seed: [1]", "line 6: source.sample.seed: unknown key. Did you"),
        (SOURCE + "  sample: {}", "line 5: source.sample: give exactly one of"),
        (SOURCE + "  kind: directed", "line 5: source.kind: is already given on line 4"),
        (SOURCE.replace("directed", "Directed"), "or bipartite. Did you mean directed?"),
        (SOURCE + "method: two_stage", "line 5: method.name: there is no method named two_stage"),
        (SOURCE + "method: {hidden_degrees: maybe}", "hidden_degrees: must be true or false"),
        (SOURCE + "budget: 2000", "line 5: budget: must name its unit"),
        (SOURCE + "budget: {requests:5}", "a space after the colon"),
        (SOURCE + "budget: {money: 0}", "line 5: budget.money: must be more than 0"),
        (SOURCE + "seed: 1e30", "line 5: seed: must be less than"),
        (SOURCE + "\tseed: 1", "Indent with spaces"),
        (SOURCE + "budget: {requests: 5\nseed: 1\n", "line 5: this is not valid YAML"),
        (SOURCE + "seed: \x01", "line 5: a control character"),
        (SOURCE + "seed: !!python/name:os.getcwd", "line 5: seed: a job takes no tags"),
        (f"```yaml\n{SOURCE}```", "Remove the ``` lines"),
        (SOURCE + "  sample: {seeds: [\u201c12\u201d]}", "line 5: source.sample.seeds[0]: curly"),
        (REST + "  credentials: [abc]", "line 7: source.credentials[0]: a job never holds a token"),
        (SOURCE + "---\n" + SOURCE, "Keep one job in a file"),
    ],
)
def test_a_mistake_names_its_place_and_its_cure(refusal, text, words):
    assert words in refusal(text)


@pytest.mark.parametrize(
    "line",
    [
        "credentials: %s",
        "credentials: [%s]",
        "credentials: [{%s}]",
        "credentials: [{token: %s}]",
        "credentials: [*%s]",
        "credentials: [!%s x]",
        "credentials: ['%s]",
        "token: %s",
        "%s: 1",
        "timeout: %s",
    ],
)
def test_a_pasted_token_is_never_echoed(refusal, line):
    assert TOKEN not in refusal(f"{REST}  sample: {{id_range: [1, 9]}}\n  {line % TOKEN}")


def test_an_alias_that_holds_itself_is_refused(refusal):
    assert "alias holds itself" in refusal("source: &me [*me]")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.yaml"):
        Job.load(tmp_path / "nowhere.yaml")


@given(st.integers(0, len(REST)), st.text("{}[]:,-&*!|>'\"\\#?<%\n \t01e.aU~", max_size=8))
def test_a_damaged_job_loads_or_is_refused_with_its_name(tmp_path_factory, at, damage):
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_text(f"{REST[:at]}{damage}{REST[at:]}  sample: {{id_range: [1, 9]}}")
    try:
        assert Job.load(path).source.adapter == "rest"
    except InputError as error:
        assert str(error).startswith(str(path))


def test_other_packages_add_methods_through_entry_points(tmp_path, monkeypatch, load):
    (tmp_path / "their_method.py").write_text(
        "from netcensus.estimators.base import Method\nclass Theirs(Method): pass\n"
    )
    record = tmp_path / "theirs-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (record / "entry_points.txt").write_text(
        "[netcensus.methods]\ntheirs = their_method:Theirs\nbroken = their_method:Gone\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert {"saddles", "theirs"} <= set(registry.method_names())
    assert load(SOURCE + "method: theirs").method.name == "theirs"
    with pytest.raises(InputError, match="fails to load"):
        registry.method_class("broken")


def test_a_legacy_code_page_matters_only_outside_comments(load):
    assert load(f"# café\n{SOURCE}seed: 4  # é\n", "cp1252").seed == 4
    with pytest.raises(InputError, match=r"line 3: source\.graph: .* legacy code page"):
        load(SOURCE.replace("follows", "café"), "cp1252")


@pytest.mark.parametrize(
    "sample",
    [
        "seeds: [5, 1.2E+17]",
        "seeds: [1,2E+17]",
        "seeds: ['1,2E+17']",
        "id_range: [1, 1.2E+17]",
        "id_range: [1, 1,2E+17]",
        "id_range: [1, '1,2E+17']",
    ],
)
def test_a_rounded_id_is_refused_with_its_line(refusal, sample):
    message = refusal(f"{SOURCE}  sample: {{{sample}}}")
    assert "line 5: source.sample." in message
    assert "has rounded" in message


def test_a_round_bound_is_no_rounded_id(load):
    sample = load(SOURCE + "  sample: {id_range: [1.1E+9, 1e12]}").source.sample
    assert sample.id_range == (1_100_000_000, 10**12)
    with pytest.raises(InputError, match="has rounded"):
        Job.load({"source": {**MAPPING["source"], "sample": {"id_range": [1, 1.2e17]}}})


@given(st.integers(1, 2**63 - 1), st.sampled_from(["", "_", ",", " ", "'"]), st.booleans())
def test_any_count_reads_back_however_grouped(tmp_path_factory, count, mark, inline):
    path, typed = tmp_path_factory.getbasetemp() / "count.yaml", f"{count:,}".replace(",", mark)
    path.write_text(
        SOURCE + ("budget: {records: %s}" if inline else "budget:\n records: %s") % typed
    )
    assert Job.load(path).budget.records == count


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("data", "!!python/object/apply:os.mkdir [RAN]", "takes no tags"),
        ("items", "!!python/name:os.mkdir items", "takes no tags"),
        ("data", "\"__import__('os')\"", "no function __import__"),
        ("{id}", "{id.__class__}", "only the placeholders"),
        ("{id}", "{id!r}", "only the placeholders"),
        ("{id}", "{id:>999999999}", "only the placeholders"),
        ("items", 'query: {q: "{id[0]}"}, items', "only the placeholders"),
        ("kind: directed", 'profile_url: "http://127.0.0.1/{id.__doc__}"', "only the placeholders"),
        ("kind: directed", "profile: tagged.yaml", "takes no tags"),
        ("kind: directed", "profile: planted.py", "a profile holds the keys"),
        ("adapter: rest", "adapter: planted:Adapter", "there is no adapter"),
        ("source:", "method: os:mkdir\nsource:", "there is no method"),
    ],
)
def test_a_job_runs_no_code(refusal, tmp_path, monkeypatch, old, new, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "planted.py").write_text("import os; os.mkdir('RAN')")
    (tmp_path / "tagged.yaml").write_text("kind: !!python/object/apply:os.mkdir [RAN]")
    assert words in refusal(REST.replace(old, new) + "  sample: {id_range: [1, 9]}")
    assert not (tmp_path / "RAN").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SOURCE.replace("follows.txt", "~no-such-user/a"), "line 3: source.graph: starts with ~"),
        (SOURCE.replace("follows.txt", r'"C:\0data"'), "line 3: source.graph: a backslash"),
        (SOURCE.replace("follows.txt", r'"\ud800"'), "line 3: source.graph: a backslash"),
        (REST.replace("data", "a|" * 2000 + "a"), "too large an expression"),
    ],
    ids=["home", "zero", "surrogate", "expression"],
)
def test_odd_text_is_refused_cleanly(refusal, text, words):
    assert words in refusal(text)


def test_a_mapping_that_holds_itself_is_refused():
    source = dict(MAPPING["source"])
    source["sample"] = {"seeds": [source]}
    with pytest.raises(InputError, match="nested more than"):
        Job.load({"source": source})
