"""`crawler` imports the other three packages, and they share only `adapters.contract`."""

import ast
import subprocess
import sys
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
        f"netcensus.crawler.{name}" for name in ("cli.app", "cli.summary", "status")
    )
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "scipy", "pyarrow", "pydantic", "httpx"} & set(loaded)
