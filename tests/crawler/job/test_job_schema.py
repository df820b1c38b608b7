import json
import re
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft7Validator

from netcensus.crawler.job_schema import job_schema

ROOT = Path(__file__).parents[3]
SCHEMA = json.loads((ROOT / "docs/job.schema.json").read_text())
is_valid = Draft7Validator(SCHEMA).is_valid


def shipped_jobs():
    texts = {}
    for path in [*ROOT.glob("crawler/job/starters/*.yaml"), *ROOT.glob("examples/**/*.yaml")]:
        texts[path.name] = path.read_text()
    for path in ROOT.glob("adapters/services/*/profile.yaml"):
        profile = yaml.safe_load(path.read_text())
        texts[f"{path.stem} profile"] = yaml.dump({"source": {"adapter": "rest", **profile}})
    # The jobs of extending.md name an adapter and a method that are not built in.
    for path in {ROOT / "README.md", *ROOT.glob("docs/**/*.md")} - {ROOT / "docs/extending.md"}:
        for number, block in enumerate(re.findall(r"```yaml\n(.*?)```", path.read_text(), re.S)):
            texts[f"{path.name} {number}"] = block
    jobs = {name: yaml.safe_load(text) for name, text in sorted(texts.items())}
    return {name: job for name, job in jobs.items() if "adapter" in job.get("source", ())}


JOBS = shipped_jobs()


def test_the_published_schema_is_current():
    renew = "Run: python -m netcensus.crawler.job_schema > docs/job.schema.json"
    is_current = json.loads(json.dumps(job_schema())) == SCHEMA
    assert is_current, renew
    Draft7Validator.check_schema(SCHEMA)


@pytest.mark.parametrize("name", JOBS)
def test_every_shipped_job_is_valid_until_a_key_is_misspelt(name):
    job = JOBS[name]
    Draft7Validator(SCHEMA).validate(job)
    assert not is_valid({**job, "budgett": {}})
    assert not is_valid({**job, "source": {**job["source"], "sampel": {}}})


def test_every_adapter_has_a_job_here():
    adapters = SCHEMA["properties"]["source"]["properties"]["adapter"]["enum"]
    assert {job["source"]["adapter"] for job in JOBS.values()} == set(adapters)


@pytest.mark.parametrize(
    ("keys", "valid"),
    [
        ("method: hubs", True),
        ("method: hub", False),
        ("method: {precision: 0.1}", True),
        ("method: {precison: 0.1}", False),
        ("method: {name: saddles, threshold: 5}", True),
        ("method: {name: hubs, threshold: 5}", False),
        ("budget: {requests: 1e4, records: '10,000'}", True),
        ("budget: {requests: many}", False),
        ("budget: {requests: 0}", False),
        ("source: {adapter: github, sample: {seeds: [12, ann]}, errors: {'403': absent}}", True),
        ("source: {adapter: github, errors: {'403': absnet}}", False),
        ("source: {adapter: github, endpoints: {followers: {paging: {size: 5}}}}", True),
        ("source: {adapter: github, endpoints: {followers: {paging: {sise: 5}}}}", False),
        ("source: {adapter: mock, kind: directed}", False),
    ],
)
def test_keys_depend_on_the_adapter_and_the_method(keys, valid):
    assert is_valid(JOBS["mock.yaml"] | yaml.safe_load(keys)) == valid


def test_the_reference_names_every_key():
    blocks = [SCHEMA, *SCHEMA["definitions"].values()]
    keys = {key for block in blocks for key in block.get("properties", ())}
    manual = " ".join(page.read_text() for page in ROOT.glob("docs/**/*.md"))
    assert keys - set(re.findall(r"(?<=[` {])\w+(?=`|: )", manual)) == set()
