import os
import subprocess
import sys

import pytest

from tests.support.fits import simulated_returns
from tests.support.processes import environment
from volserve.estimation.numerics.machine import usable_cores


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "400000 100000"}, 4),
        (
            "3:cpu,cpuacct:/docker/x",
            {"cpu,cpuacct/cpu.cfs_quota_us": "50000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            1,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_control_groups_quota_bounds_the_cores(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    for name, text in (
        {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": groups}
    ).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert usable_cores(tmp_path) == cores


@pytest.mark.long
def test_a_fit_needs_none_of_the_modules_that_windows_lacks(tmp_path, cache_home):
    (tmp_path / "r.csv").write_text("return\n" + "\n".join(map(str, simulated_returns(200))))
    script = "import sys; sys.modules.update(fcntl=None, resource=None); from volserve.cli import main; main()"

    def run(*arguments):
        command = [sys.executable, "-c", script, *arguments]
        return subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)

    fitted = run("fit", "r.csv", "--draws", "2000")
    assert (fitted.returncode, "phi" in fitted.stdout) == (0, True), fitted.stderr
    assert "WSL" in run("serve", "--data-dir", "store").stderr
