"""The package as users install it. The dependencies are borrowed, so nothing is downloaded."""

import json
import os
import shutil
import site
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = ("adapters", "crawler", "estimators", "state")
ROOT_FILES = ("__init__.py", "measures.py", "py.typed")
PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", "--no-cache-dir")
OFFLINE = ("--no-deps", "--no-build-isolation", "--no-index")


def call(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A copy to build in, so that no build folder lands in the real one."""
    folder = tmp_path_factory.mktemp("packaging") / "any name"
    for package in PACKAGES:
        shutil.copytree(ROOT / package, folder / package, ignore=lambda *_: ["__pycache__"])
    for file in ROOT.iterdir():
        if file.is_file() and file.name != ".git":
            shutil.copy(file, folder)
    return folder


@pytest.fixture(scope="module")
def wheel(checkout):
    call(*PIP, "wheel", *OFFLINE, "--wheel-dir", checkout.parent, ".", cwd=checkout)
    return next(checkout.parent.glob("*.whl"))


def demo_installed_from(requirement, folder):
    environment = folder / "environment"
    venv.create(environment, symlinks=True)
    # A path in a .pth file lends its packages, but not the editable install's import hook.
    packages = next(environment.glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    python = environment / "bin" / "python"
    call(python, *PIP[1:], "install", *OFFLINE, "--ignore-installed", requirement, cwd=folder)

    home = call(python, "-c", "import netcensus; print(netcensus.__file__)", cwd=folder)
    assert home.startswith(str(packages))
    command = environment / "bin" / "netcensus"
    assert "adapter: rest" in call(command, "init", "rest", cwd=folder)
    return json.loads(call(command, "demo", "--accounts", "3000", "--json", cwd=folder))


def test_the_wheel_holds_every_module_and_data_file_and_nothing_else(checkout, wheel):
    sources = [file for package in PACKAGES for file in (checkout / package).rglob("*")]
    expected = {f"netcensus/{file.relative_to(checkout)}" for file in sources if file.is_file()}
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert held == expected | {f"netcensus/{name}" for name in ROOT_FILES}


def test_demo_runs_from_a_wheel(wheel, tmp_path):
    assert demo_installed_from(wheel, tmp_path)["status"] == "done"


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
@pytest.mark.thorough
def test_demo_runs_from_a_git_url(checkout, tmp_path, monkeypatch):
    for name in [name for name in os.environ if name.startswith("GIT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    repository = shutil.copytree(checkout, tmp_path / "repository")
    git = ("git", "-c", "user.name=Test", "-c", "user.email=test@example.org")
    for arguments in (("init",), ("add", "."), ("commit", "-m", "Everything")):
        call(*git, *arguments, cwd=repository)
    assert demo_installed_from(f"git+{repository.as_uri()}", tmp_path)["status"] == "done"
