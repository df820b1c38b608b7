"""Prints each dependency that users install, pinned to its lower bound, for `make test-lowest`."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement

project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for_users = [line for name in extras.keys() - {"test", "lint"} for line in extras[name]]
for requirement in map(Requirement, project["dependencies"] + for_users):
    bounds = [each.version for each in requirement.specifier if each.operator == ">="]
    if not bounds:
        raise SystemExit(f"Give {requirement.name} a lower bound (>=) in pyproject.toml.")
    print(f"{requirement.name}=={bounds[0]}")
