"""`crawler` imports the other three packages, and they share only `adapters.contract`."""

import ast
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = ("adapters", "estimators", "state", "crawler")
SHARED = "netcensus.adapters.contract"
OUTSIDE_WORLD = {"socket", "httpx", "time", "datetime", "sqlite3", "sqlite_utils"}


def imports(layer):
    """Each file of a layer with each full name that it imports, and whether that was relative."""
    found = []
    for path in sorted((ROOT / layer).rglob("*.py")):
        file = path.relative_to(ROOT)
        package = ".".join(("netcensus", *file.parent.parts))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found += [(file, alias.name, False) for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                found += [(file, f"{module}.{alias.name}", node.level > 0) for alias in node.names]
    assert found
    return found


@pytest.mark.parametrize("layer", ["adapters", "estimators", "state"])
def test_lower_layers_share_only_the_contract(layer):
    allowed = (f"netcensus.{layer}.", f"{SHARED}.")
    assert not [
        (file, name)
        for file, name, relative in imports(layer)
        if relative and not f"{name}.".startswith(allowed)
    ]


def test_the_contract_imports_nothing_of_the_project():
    contract = Path("adapters/contract.py")
    assert not [name for file, name, own in imports("adapters") if file == contract and own]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_within_the_package_are_relative(layer):
    assert not [
        (file, name)
        for file, name, relative in imports(layer)
        if not relative and name.split(".")[0] in ("netcensus", *LAYERS)
    ]


def test_methods_own_no_socket_clock_or_database():
    assert not [
        (file, name)
        for file, name, _ in imports("estimators")
        if name.split(".")[0] in OUTSIDE_WORLD
    ]


def test_only_the_command_line_touches_the_terminal():
    assert not [
        (file, name)
        for layer in LAYERS
        for file, name, _ in imports(layer)
        if name.split(".")[0] in ("rich", "typer") and file.parts[:2] != ("crawler", "cli")
    ]


def test_nothing_else_depends_on_the_command_line():
    assert not [
        (file, name)
        for file, name, _ in imports("crawler")
        if name.startswith("netcensus.crawler.cli.") and file.parts[:2] != ("crawler", "cli")
    ]


def test_the_modules_behind_help_and_status_import_nothing_heavy():
    modules = ", ".join(
        f"netcensus.crawler.{name}" for name in ("cli.app", "cli.summary", "engine.status")
    )
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "scipy", "pyarrow", "pydantic", "httpx"} & set(loaded)


def module_graph():
    """Imports inside functions, and those for type checking, count too."""
    graph = defaultdict(set)
    for file, name, relative in (each for layer in LAYERS for each in imports(layer)):
        parts = name.split(".")[1:]
        if relative:
            is_module = ROOT.joinpath(*parts).with_suffix(".py").exists()
            graph[file.with_suffix("").parts].add(tuple(parts if is_module else parts[:-1]))
    return graph


def test_no_modules_import_each_other_in_a_circle():
    assert len(list(TopologicalSorter(module_graph()).static_order())) > 200


def test_no_folders_of_the_crawler_import_each_other_in_a_circle():
    graph = defaultdict(set)
    for module, imported in module_graph().items():
        if module[0] == "crawler":
            graph[module[1]] |= {each[1] for each in imported if each[0] == "crawler"} - {module[1]}
    assert list(TopologicalSorter(graph).static_order())[-1] == "cli"


def test_a_public_class_has_a_name_of_its_own():
    homes = defaultdict(list)
    for path in (path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(path)
    assert not {name: paths for name, paths in homes.items() if len(paths) > 1}
