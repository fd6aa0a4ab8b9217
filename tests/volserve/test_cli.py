import fcntl
import socket
import subprocess
import sys

import pytest

import volserve
from tests.support.processes import environment, free_port


@pytest.fixture
def command(tmp_path):
    def run(*arguments, **variables):
        variables = environment(VOLSERVE_DATA_DIR=str(tmp_path), **variables)
        return subprocess.run(["volserve", *arguments], env=variables, capture_output=True, text=True, timeout=300)

    return run


def error_line(finished):
    assert finished.returncode == 1
    (line,) = finished.stderr.splitlines()
    return line


def test_the_version_is_printed(command):
    assert command("--version").stdout == f"{volserve.__version__}\n"


def test_the_package_and_its_command_line_load_neither_the_engine_nor_the_server():
    code = "import sys, volserve.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "numpy", "fastapi", "sqlalchemy", "celery", "httpx", "pydantic"} & set(loaded)


def test_the_public_names_are_these_and_all_resolve():
    library = {"EstimationError", "Fit", "InputError", "__version__", "fit", "simulate", "load"}
    library |= {"compare", "backtest", "fit_joint"}
    client = {"Client", "Job", "FitJob", "ComparisonJob", "BacktestJob", "RunJob", "AnalysisJob", "Series", "Schedule"}
    client |= {"Webhook"}
    client |= {"Portfolio", "JointFitJob", "JointBacktestJob"}
    assert set(dir(volserve)) == library | client | {"ServiceError", "JobError", "ServiceWarning"}
    assert all(getattr(volserve, name) for name in volserve.__all__)
    assert not hasattr(volserve, "run_fit")


@pytest.mark.parametrize(
    ("name", "variables", "words"),
    [
        ("serve", {"VOLSERVE_WORKERS": "none"}, "VOLSERVE_WORKERS"),
        ("serve", {"VOLSERVE_MIN_RETURNS": "1000000"}, "VOLSERVE_MAX_RETURNS"),
        ("serve", {"VOLSERVE_BROKER_URL": "redis://127.0.0.1:1"}, "or neither"),
        ("worker", {}, "VOLSERVE_BROKER_URL"),
        ("migrate", {"VOLSERVE_DATABASE_URL": "mysql://user:secret@127.0.0.1:1/name"}, "postgresql://"),
        ("migrate", {"VOLSERVE_DATABASE_URL": "postgresql://user:secret@127.0.0.1:port/name"}, "malformed"),
    ],
)
def test_a_fault_in_the_settings_is_one_line_without_secrets(command, name, variables, words):
    line = error_line(command(name, **variables))
    assert words in line
    assert "secret" not in line


def test_a_database_that_is_down_is_one_line(command):
    url = f"postgresql://user:secret@127.0.0.1:{free_port()}/name"
    line = error_line(command("migrate", VOLSERVE_DATABASE_URL=url))
    assert "VOLSERVE_DATABASE_URL" in line
    assert "secret" not in line


def test_a_port_in_use_is_one_line(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in error_line(command("serve", "--port", str(taken.getsockname()[1])))


def test_a_data_directory_that_cannot_be_made_is_one_line(command, tmp_path):
    (tmp_path / "file").touch()
    assert "--data-dir" in error_line(command("serve", "--data-dir", tmp_path / "file" / "data"))


def test_two_embedded_services_cannot_share_a_store(command, tmp_path):
    with (tmp_path / "serve.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "Another volserve" in error_line(command("serve", "--port", str(free_port())))


@pytest.mark.long
def test_compile_leaves_kernels_in_the_data_directory(command, tmp_path, kernel_cache):
    (tmp_path / "kernels").symlink_to(kernel_cache)
    finished = command("compile")
    assert (finished.returncode, "Kernels ready" in finished.stderr) == (0, True)
    assert list(kernel_cache.rglob("*.nbc"))
