import math
import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from netcensus.adapters.contract import Blocked, InputError, Side
from netcensus.adapters.rest.adapter import RestAdapter
from netcensus.adapters.rest.bisection import Bisection
from netcensus.adapters.services.github.adapter import GithubSettings
from netcensus.adapters.services.mastodon.adapter import MastodonSettings
from netcensus.crawler.engine.budget import OutOfBudget
from netcensus.crawler.job.model import Job
from netcensus.crawler.planning.forecast import forecast
from support.crawls import crawl
from support.dialect_github import GithubDialect
from support.dialect_mastodon import MastodonDialect
from support.server import Response, serve, service
from support.server_clients import ask

WIDE = [(1, leaf) for leaf in range(2, 1001)]
MASTODON = {"adapter": "mastodon", "base_url": "http://127.0.0.1:9"}
INDEXES = pytest.mark.parametrize("dialect", [MastodonDialect, GithubDialect])


def load(**source):
    return Job.load({"source": source}).source


async def frame_size(network):
    return network.capabilities.frames[Side.ACCOUNT].size


def test_a_users_copy_of_a_profile_is_the_same_source():
    copy = load(adapter="rest", profile=GithubSettings.SHIPPED_PROFILE)
    unlike = {"adapter", "profile", "graphql"}
    assert copy.model_dump(exclude=unlike) == load(adapter="github").model_dump(exclude=unlike)


def test_a_jobs_keys_lie_over_the_profiles():
    shipped = load(**MASTODON)
    endpoints = {"neighbors": {"paging": {"size": 40}}, "followers": {}}
    rate = {"requests": 5, "per": 1}
    own = load(**MASTODON, endpoints=endpoints, rate=rate, errors={451: "hidden"})
    assert (own.endpoints.neighbors.paging.style, own.endpoints.neighbors.page_size) == ("link", 40)
    assert (own.endpoints.accounts, own.endpoints.followers) == (shipped.endpoints.accounts, None)
    assert (own.rate.requests, own.rate.shared, own.rates) == (5, False, {})
    assert (own.errors[0].status, own.errors[1:]) == ("451", shipped.errors)


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("opted in", "chose to be", True),
        ("leaves out", "omits", True),
        ("second-hand", "hearsay", True),
        ("status: 422", "status: 413", True),
        ("status: 404", "status: 410", True),
        ("requests: 300", "requests: 200", True),
        ("order: new", "order: active", False),
        ("size: 80", "size: 40", False),
    ],
)
def test_mending_a_profile_keeps_the_identity(old, new, same, tmp_path, monkeypatch):
    before, text = load(**MASTODON).identity(), MastodonSettings.SHIPPED_PROFILE.read_text()
    assert old in text
    (tmp_path / "mended.yaml").write_text(text.replace(old, new))
    monkeypatch.setattr(MastodonSettings, "SHIPPED_PROFILE", tmp_path / "mended.yaml")
    assert (load(**MASTODON).identity() == before) is same


def test_another_mastodon_server_is_another_network():
    other = MASTODON | {"base_url": "http://localhost:9"}
    assert load(**MASTODON).identity() != load(**other).identity()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("kind: directed\nkinds: x", "own.yaml, line 2: kinds: unknown key"),
        ("endpoints:\n  accounts:\n    id: 'a['", "own.yaml, line 3: endpoints.accounts.id"),
        ("credentials: [{env: HOME}]", "own.yaml, line 1: credentials: belongs in the job"),
        ("source: {kind: directed}", "without that line"),
        ("", "a profile holds"),
        ("rates: {acounts: {requests: 1, per: 1}}", "rates.acounts is neither"),
        ("profile_url: javascript:{id}", "profile_url: must be an address"),
        ("endpoints: {accounts: {name: null}}", "needs endpoints.accounts.name"),
        ("endpoints: {accounts: {in_degree: null}}", "needs endpoints.accounts.in_degree"),
        ("endpoints: {random_vertex: {path: /r}}", "keep one"),
    ],
)
def test_a_bad_profile_is_refused_where_it_is_wrong(text, message, tmp_path):
    (tmp_path / "own.yaml").write_text(text)
    (tmp_path / "job.yaml").write_text("source: {adapter: github, profile: own.yaml}")
    with pytest.raises(InputError, match=re.escape(message)):
        Job.load(tmp_path / "job.yaml")


@given(st.integers(1, 10**9), st.integers(1, 10**9), st.integers(1, 80), st.integers(0, 40))
def test_bisection_finds_the_end_despite_a_clamp_and_a_glitch(end, guess, clamp, glitch):
    search, steps = Bisection(), 0
    while not search.is_done:
        position = search.next_position(guess)
        count = 0 if steps == glitch else max(0, min(clamp, end - position))
        search.learn(position, count, position + count, 80)
        steps += 1
    assert search.reached == end
    assert steps <= 4 * math.log2(max(end, guess)) + 8


@INDEXES
def test_an_interrupted_search_buys_no_step_twice(dialect, tmp_path):
    with service(WIDE, dialect).mocked() as server:
        assert ask(server.source(), frame_size) == 1000
        whole = server.count()
        with pytest.raises(OutOfBudget):
            ask(server.source(), frame_size, db=tmp_path / "crawl.db", budget=4)
        for _ in range(2):
            assert ask(server.source(), frame_size, db=tmp_path / "crawl.db") == 1000
    assert server.count() == 2 * whole


@INDEXES
def test_a_forecast_sends_nothing_and_a_probe_opens_with_one_request(dialect):
    class Probing(RestAdapter):
        async def open(self, context):
            await super().open(replace(context, probing=True))

    with service(WIDE, dialect).mocked() as server:
        job = Job.load({"source": server.source(), "budget": {"requests": 500}})
        assert forecast(job).requests > 0
        assert 0 < ask(Probing(job.source), frame_size) <= 100
    assert server.count() == 1


@INDEXES
def test_the_guess_is_never_reported_as_the_population(dialect):
    with serve(WIDE, dialect) as server:
        result = crawl({"source": server.source(), "budget": {"requests": 2}})
    assert result.population.estimate is None


@INDEXES
def test_an_index_that_ignores_its_parameter_or_is_empty(dialect):
    with service(WIDE, dialect).mocked() as server:
        server.intercept = lambda request: request.query.update(offset="0", since="0")
        with pytest.raises(InputError, match="param seems to be ignored"):
            ask(server.source(), frame_size)
        server.intercept = lambda _: Response(200, [])
        with pytest.raises(Blocked, match="lists no account"):
            ask(server.source(), frame_size)
