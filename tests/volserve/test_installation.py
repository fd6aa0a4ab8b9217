"""A new user's first minutes: `make run` in a clone, and the one package that each way of installing gives."""

import hashlib
import json
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import venv
import zipfile

import pytest

from tests.support.deployments import Embedded
from tests.support.fits import RETURNS, run
from tests.support.processes import ROOT, Process, environment, free_port, has_exited, require, wait_until

FOLDERS = ("app", "estimation", "migrations", "worker")
PIP = [sys.executable, "-m", "pip"]
# Loads every module, and has Alembic load the migrations.
BESIDE_OWN_MODULES = """
import importlib, pkgutil, sys, app, volserve
from volserve.cli import cli
for module in pkgutil.walk_packages(volserve.__path__, "volserve."):
    if module.name != "volserve.migrations.env":
        importlib.import_module(module.name)
cli(["migrate"], standalone_mode=False)
assert not {"estimation", "migrations", "worker"} & set(sys.modules)
import estimation, migrations, worker
print(app.OWNER, estimation.OWNER, migrations.OWNER, worker.OWNER)
"""


def output_of(*command, **options):
    finished = subprocess.run(command, capture_output=True, text=True, **options)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout


def borrow_dependencies(home):
    """Python reads no .pth file in a borrowed directory, so the checkout stays out of reach."""
    (site_packages,) = home.glob("lib/python*/site-packages")
    (site_packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))


def borrow_kernels(home, kernel_cache, borrowed):
    """numba files a kernel under a hash of its source's directory, and checks the source's time."""

    def folder_of(directory):
        return f"{directory.name}_{hashlib.sha1(bytes(directory)).hexdigest()}"

    (site_packages,) = home.glob("lib/python*/site-packages")
    sources = [path.relative_to(site_packages) for path in site_packages.glob("volserve/estimation/**/*.py")]
    for source in sources:
        shutil.copystat(ROOT / source, site_packages / source)
    borrowed.mkdir()
    for directory in {source.parent for source in sources}:
        for folder in kernel_cache.rglob(folder_of(ROOT / directory)):
            link = (borrowed / folder.relative_to(kernel_cache)).with_name(folder_of(site_packages / directory))
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(folder)
    return borrowed


@pytest.fixture
def clone(tmp_path):
    """What a clone would hold if the work tree were committed."""
    require(shutil.which("git"), "git")
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    clone = tmp_path / "a clone"
    for name in output_of("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).exists():
            (clone / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, clone / name, follow_symlinks=False)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], [*identity, "commit", "--no-verify", "--message", "Copy the work tree"]):
        output_of("git", *step, cwd=clone)
    return clone


def packaged_files(clone):
    """By their names in a wheel."""
    names = output_of("git", "ls-files", "volserve", *FOLDERS, cwd=clone).splitlines()
    files = [name for name in names if not (clone / name).is_symlink()]
    return {f"volserve/{name.removeprefix('volserve/')}": (clone / name).read_bytes() for name in files}


def files_of_wheel(directory):
    (wheel,) = directory.glob("volserve-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist() if ".dist-info/" not in name}


def build_context(clone, context):
    """What Docker sends, with links as links. The file ignores everything, and then names its exceptions."""
    first, *kept, last = (clone / ".dockerignore").read_text().split()
    assert (first, last, {each[0] for each in kept}) == ("*", "**/__pycache__", {"!"})
    names = {each[1:] for each in kept}
    shutil.copytree(
        clone, context, symlinks=True, ignore=lambda at, found: set(found) - names if at == str(clone) else ()
    )
    assert (context / "constraints.txt").exists()
    return context


def users_directory(directory):
    """With modules of the names that the repository's folders have."""
    (directory / "migrations").mkdir(parents=True)
    for name in ("app.py", "estimation.py", "worker.py", "migrations/__init__.py", "migrations/env.py"):
        (directory / name).write_text("OWNER = 'user'")
    return directory


def as_a_user(python, code, directory):
    variables = environment(PYTHONPATH="", VOLSERVE_DATA_DIR=str(directory / "data"))
    return output_of(python, "-c", code, cwd=directory, env=variables).splitlines()[-1]


def check_one_package(python, tmp_path):
    others = [*FOLDERS, "benchmarks", "codegen", "studies", "tests"]
    code = f"from importlib.util import find_spec; print(*filter(find_spec, ['volserve', *{others}]))"
    (tmp_path / "empty" / "volserve").mkdir(parents=True)
    # A folder of that name, such as a clone, must not hide the package from a program that is started beside it.
    assert as_a_user(python, "import volserve; print(volserve.Client.__name__)", tmp_path / "empty") == "Client"
    assert as_a_user(python, code, tmp_path / "empty") == "volserve"
    assert as_a_user(python, BESIDE_OWN_MODULES, users_directory(tmp_path / "own")) == "user user user user"
    assert (tmp_path / "own" / "data" / "volserve.sqlite3").exists()


@pytest.mark.long
def test_a_wheel_built_from_the_sdist_holds_the_one_package(clone, tmp_path):
    output_of(sys.executable, "-m", "build", "--outdir", tmp_path, clone)
    assert files_of_wheel(tmp_path) == packaged_files(clone)


@pytest.mark.long
def test_the_images_build_context_gives_the_same_wheel(clone, tmp_path):
    output_of(*PIP, "wheel", "--no-deps", "--wheel-dir", tmp_path, build_context(clone, tmp_path / "context"))
    assert files_of_wheel(tmp_path) == packaged_files(clone)


@pytest.mark.long
def test_an_editable_install_exposes_only_the_one_package(clone, tmp_path):
    venv.create(home := tmp_path / "venv", symlinks=True)
    borrow_dependencies(home)
    python = home / "bin" / "python"
    output_of(*PIP, "--python", python, "install", "--constraint", "constraints.txt", "--editable", ".", cwd=clone)
    check_one_package(python, tmp_path)
    code = "import os, volserve.app.starting as module; print(os.path.realpath(module.__file__))"
    assert as_a_user(python, code, tmp_path / "empty") == str(clone / "app" / "starting.py")


def make_run(clone, log, port):
    """Start it, and return once it has printed a request to paste."""
    # Kernels are cached by their source's path, so the clone runs the checkout's.
    variables = environment(PYTHONPATH=str(ROOT), VOLSERVE_WORKERS="1", PIP_COMPILE="false")
    process = Process(["make", "run", f"PORT={port}", f"PYTHON={sys.executable}"], log, cwd=clone, env=variables)
    try:
        process.wait_until(lambda: "curl" in process.output, seconds=900)
    except BaseException:
        process.kill()
        raise
    return process


def press_control_c(process):
    children = process.children()
    process.signal_group(signal.SIGINT)
    try:
        wait_until(lambda: all(map(has_exited, children)))
    finally:
        process.kill()


@pytest.mark.long
def test_make_run_fits_a_sample_once_and_prints_a_request_that_works(clone, tmp_path, kernel_cache):
    require(shutil.which("make") and shutil.which("curl"), "make or curl")
    # `make test` has just installed the same pins.
    output_of("make", ".venv/bin/pip", f"PYTHON={sys.executable}", cwd=clone, env=environment())
    borrow_dependencies(clone / ".venv")
    (clone / ".volserve").mkdir()
    (clone / ".volserve" / "kernels").symlink_to(kernel_cache)
    port = free_port()
    first = make_run(clone, tmp_path / "first.log", port)
    try:
        pasted = re.search(r"curl .*", first.output).group()
        job = json.loads(output_of("sh", "-c", pasted, env=environment(no_proxy="127.0.0.1")))
    finally:
        press_control_c(first)
    assert job["result"]["converged"]
    assert "simulated" in first.output
    assert re.search(r"phi +0\.970 +0\.9\d\d ", first.output)
    assert "Traceback" not in first.output
    assert (clone / ".volserve" / "volserve.sqlite3").exists()
    assert output_of("git", "status", "--porcelain", cwd=clone) == ""

    second = make_run(clone, tmp_path / "second.log", port)
    press_control_c(second)
    assert "estimate" not in second.output
    assert "pip install" not in second.output
    assert "Traceback" not in second.output


@pytest.mark.long
@pytest.mark.parametrize("start", ["warm", "cold"])
def test_a_wheel_built_from_a_git_url_runs_a_fit_outside_the_checkout(
    clone, tmp_path, kernel_cache, start, monkeypatch
):
    # It could lead the installed service back to the checkout.
    monkeypatch.delenv("PYTHONPATH", raising=False)
    output_of(*PIP, "wheel", "--no-deps", "--no-cache-dir", "--wheel-dir", tmp_path, f"git+{clone.as_uri()}")
    assert files_of_wheel(tmp_path) == packaged_files(clone)
    shutil.rmtree(clone)
    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    output_of(*PIP, "--python", home / "bin" / "python", "install", "--no-deps", *tmp_path.glob("volserve-*.whl"))
    borrow_dependencies(home)
    check_one_package(home / "bin" / "python", tmp_path)

    kernels = borrow_kernels(home, kernel_cache, tmp_path / "kernels") if start == "warm" else None
    with Embedded(tmp_path, kernels, workers=1) as installed:
        installed.start(home / "bin" / "volserve")
        compiled = {each.name.partition("-")[0] for each in installed.data_dir.rglob("*.nbc")}
        assert run(installed.client, {"returns": RETURNS, "seed": 1})["result"]["converged"]
        assert installed.answers("/docs")
        pages = ROOT / "app" / "dashboard" / "static"
        for page in (each for each in pages.rglob("*") if each.is_file()):
            assert installed.client.get(f"/dashboard/{page.relative_to(pages)}").content == page.read_bytes()
    if start == "cold":
        # The service is ready only once a first fit has its kernels.
        assert compiled >= {"forward.log_likelihoods", "backward.summarise_path", "filters._predict"}
    else:
        shutil.rmtree(tmp_path / "own" / "data" / "kernels", ignore_errors=True)
        (tmp_path / "own" / "data" / "kernels").symlink_to(kernels)
        code = f"import estimation, volserve; print(volserve.fit({RETURNS}, seed=1).converged)"
        assert as_a_user(home / "bin" / "python", code, tmp_path / "own") == "True"
