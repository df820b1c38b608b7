"""The manual's examples run, its links lead somewhere, and it names all that is public."""

import gzip
import re
import shlex
import shutil
import sys
from dataclasses import fields
from pathlib import Path

import networkx
import pyarrow
import pytest
import yaml

import netcensus
from netcensus.crawler.planning.forecast import Forecast
from netcensus.crawler.registry import adapter_class, adapter_names, method_class, method_names
from support.graphs import heavy_tailed_edges, true_degrees, write_edges
from support.manual import COMMANDS, MOCK_JOB, PAGES, ROOT, Reader, blocks, parse, prose
from support.server import serve

DOCS = ROOT / "docs"
EDGES = heavy_tailed_edges(600, 3000)
LINK = re.compile(r'\]\(([^)\s]+)\)|src="([^"]+)"')


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """What the examples take for granted."""
    folder = tmp_path_factory.mktemp("manual")
    text = write_edges(folder / "follows.txt", EDGES).read_bytes()
    for name in ("follows.txt.gz", "friends.txt.gz"):
        (folder / name).write_bytes(gzip.compress(text))
    (folder / "part-1.txt.zst").write_bytes(pyarrow.compress(text, "zstd", asbytes=True))
    (folder / "job.yaml").write_text(yaml.safe_dump(MOCK_JOB))
    (folder / "jobs").mkdir()
    for name in ("job.yaml", "follows.txt"):
        shutil.copy(folder / name, folder / "jobs")
    for seed, name in enumerate(("job", "january", "february"), 1):
        netcensus.run(folder / "job.yaml", db=folder / f"{name}.db", seed=seed)
    return folder


@pytest.fixture
def reader(files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path, dirs_exist_ok=True))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    reader = Reader()
    reader.names["graph"] = networkx.DiGraph(EDGES)
    yield reader
    for module in tmp_path.glob("*.py"):
        sys.modules.pop(module.stem, None)


@each([page for page in PAGES if blocks(page) and page.stem not in ("first-crawl", "extending")])
def test_the_examples_run(page, reader):
    reader.follow(page)


def test_the_first_crawl_needs_only_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Reader().follow(DOCS / "first-crawl.md")
    assert len(Path("top.csv").read_text().splitlines()) == 1 + 100


def test_the_example_adapter_and_method_find_the_truth(reader):
    reader.follow(DOCS / "extending.md")
    degrees = true_degrees(EDGES)

    job = yaml.safe_load(Path("forum.yaml").read_text())
    with serve(EDGES, gaps=0.2, private=0.2) as server:
        job["source"] |= {"base_url": server.url, "sample": server.source()["sample"]}
        result = netcensus.run(job, seed=1, budget=120)
        assert result.spent.requests == server.count()
    assert [hub.degree for hub in result.top[:3]] == sorted(degrees.values(), reverse=True)[:3]

    followed = sum(degree >= 1 for degree in degrees.values())
    assert netcensus.run("uniform.yaml", seed=1).ccdh[0].count == pytest.approx(followed, rel=0.1)


def test_the_examples_folder_and_the_help_hold_valid_commands():
    unit = (ROOT / "examples" / "netcensus.service").read_text()
    helps = [
        command.get_usage(command.context_class(command, info_name=name))
        for name, command in COMMANDS.items()
    ]
    lines = re.findall(
        r"(?:Example: |ExecStart=\S+/)netcensus ([^>\n]+)", "\n".join([unit, *helps])
    )
    assert len(lines) == 1 + len(COMMANDS)
    for line in lines:
        parse(shlex.split(line))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """The file and the anchor of each relative link."""
    targets = ("".join(groups) for groups in LINK.findall(prose(page)))
    parts = (target.partition("#") for target in targets if "://" not in target)
    return [((page.parent / (file or page.name)).resolve(), anchor) for file, _, anchor in parts]


@each(PAGES)
def test_links_and_paths_resolve(page):
    assert not [
        (file.name, anchor)
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    folders = "adapters|benchmarks|crawler|docs|estimators|examples|state|tests"
    paths = re.findall(rf"[` ]((?:{folders})/[\w/.-]*[\w/])", prose(page))
    assert not [path for path in paths if not (ROOT / path).exists()]


def test_the_readme_lists_every_page():
    assert not set(PAGES[1:]) - {file for file, _ in links(ROOT / "README.md")}


def test_the_tables_of_commands_and_options_are_true():
    text = prose(DOCS / "commands.md")
    assert set(re.findall(r"^\| `netcensus (\w+)", text, re.MULTILINE)) == set(COMMANDS)
    documented = {
        (command, flag)
        for flags, commands in re.findall(r"^\| (`-.*?) \| (.*?) \|", text, re.MULTILINE)
        for flag in re.findall(r"`(-[\w-]+)", flags)
        for command in re.findall(r"`(\w+)`", commands)
    }
    assert documented == {
        (name, flag)
        for name, command in COMMANDS.items()
        for parameter in command.params
        for flag in parameter.opts
        if flag.startswith("-")
    }


def code_words(*pages):
    code = re.findall(r"`([^`]+)`", "\n".join(map(prose, pages)))
    code += [text for page in pages for _, text in blocks(page)]
    return set(re.findall(r"[\w-]+", " ".join(code)))


def test_every_adapter_method_and_job_key_is_documented():
    classes = [*map(adapter_class, adapter_names()), *map(method_class, method_names())]
    keys = {key for each in classes for key in each.Settings.model_fields}
    missing = {*keys, *adapter_names(), *method_names()} - code_words(*PAGES)
    assert not missing


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("results.md", [field.name for field in fields(netcensus.Result)]),
        ("results.md", netcensus.__all__),
        ("commands.md", [field.name for field in fields(Forecast)]),
        ("compare.md", netcensus.measures.__all__),
    ],
)
def test_every_public_name_is_documented(page, names):
    assert not set(names) - code_words(DOCS / page)
