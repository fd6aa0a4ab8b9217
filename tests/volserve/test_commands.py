"""The commands that estimate and store, by themselves and on a service."""

import json
import os
import pty
import signal
import subprocess
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from tests.support.deployments import Embedded
from tests.support.fits import ENDLESS, run, submit
from tests.support.processes import environment, free_port, wait_until
from tests.support.series import DATES, PRICES, rows, unique

CLOSES = pd.Series(PRICES, pd.Index(DATES, name="Date"), name="Close")


@pytest.fixture
def service(started):
    return started(Embedded)


@pytest.fixture
def alone(tmp_path, kernel_cache):
    """The options of a process that has no service, and must ignore another deployment's settings."""
    for name in ("data", "tmp"):
        (tmp_path / name).mkdir()
    (tmp_path / "data" / "kernels").symlink_to(kernel_cache)
    CLOSES.to_csv(tmp_path / "prices.csv")
    own = {"VOLSERVE_DATA_DIR": str(tmp_path / "data"), "TMPDIR": str(tmp_path / "tmp"), "VOLSERVE_REQUIRE_KEY": "1"}
    yield {"cwd": tmp_path, "env": environment(**own, VOLSERVE_DATABASE_URL=f"postgresql:///none?host={tmp_path}")}
    assert [path.name for name in ("data", "tmp") for path in (tmp_path / name).iterdir()] == ["kernels"]


def test_a_fit_by_itself_prints_the_services_result_and_leaves_nothing(alone, client):
    arguments = ["volserve", "fit", "-", "--json", "--seed", "4", "--errors", "t"]
    ended = subprocess.run(arguments, input=CLOSES.to_csv(), capture_output=True, text=True, **alone)
    expected = run(client, rows() | {"seed": 4, "model": {"errors": "t"}})["result"]
    assert (ended.returncode, ended.stderr) == (0, "")
    assert json.loads(ended.stdout) | {"cpu_seconds": 0} == expected | {"cpu_seconds": 0}


@pytest.mark.long
def test_a_terminal_gets_a_bar_and_control_c_ends_quietly(alone):
    ours, theirs = pty.openpty()
    arguments = ["volserve", "fit", "prices.csv", "--sampler", "marginal_direct", "--draws", "900000"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=theirs, **alone) as process:
        os.close(theirs)
        shown = b""
        while b"fit running" not in shown:
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        assert (process.wait(60), process.stdout.read()) == (130, b"")
    # A terminal that is closed and has nothing left to read raises.
    with suppress(OSError):
        shown += os.read(ours, 100_000)
    os.close(ours)
    assert b"Traceback" not in shown


def test_a_fit_prints_estimates_and_the_risk_that_its_tables_hold(command, tmp_path):
    line = "fit prices.csv --seed 1 --horizon 2 --position 1000"
    words = command(f"{line} --plot fit.svg --output estimates.csv").out
    [risk] = command(f"{line} --json").json()["risk"]["rows"]
    assert command(f"{line} --table risk").csv()["money_var"][0] == pytest.approx(risk["money_var"])
    phi = pd.read_csv("estimates.csv", index_col="parameter")["estimate"]["phi"]
    assert all(each in words for each in ("column 'Close'", f"{phi:.4g}", f"{risk['var']:.4g}", f"after {DATES[-1]}"))
    assert "<svg" in (tmp_path / "fit.svg").read_text()
    assert np.shape(command("fit prices.csv --table draws --json --chains 2").json()["phi"]) == (2, 2000)


def test_a_comparison_and_a_backtest_give_words_tables_and_charts(command, tmp_path):
    assert "most probable" in command("compare prices.csv --model t --model normal+leverage --plot c.png -o c.json").out
    assert [each["model"]["leverage"] for each in json.loads((tmp_path / "c.json").read_text())["models"]] == [0, 1]
    assert "gjr_t" in command("backtest prices.csv --start 300 --method ml --level 0.95 --plot b.pdf -o b.csv").out
    assert pd.read_csv("b.csv")[["dates", "var_0.95"]].shape == (100, 2)
    assert [(tmp_path / name).read_bytes()[1:4] for name in ("c.png", "b.pdf")] == [b"PNG", b"PDF"]


def test_simulated_closes_have_the_returns_and_the_volatility_beside_them(command):
    line = "simulate -n 4000 --seed 1 --errors t --parameter phi=0.5 --parameter mu=2 --plot s.png"
    table = command(line).csv()
    np.testing.assert_allclose(100 * np.diff(np.log(table["close"])), table["return"][1:], atol=1e-6)
    log_variance = 2 * np.log(table["volatility"][1:])
    # Four standard errors each.
    assert log_variance.mean() == pytest.approx(2, abs=4 * 0.18 / 0.5 / 4000**0.5)
    assert log_variance.autocorr() == pytest.approx(0.5, abs=4 * (0.75 / 4000) ** 0.5)
    assert command(line).csv().equals(table)


def test_series_and_schedules_are_managed_by_name(command):
    name, tag = unique("$a$"), unique()
    CLOSES[:-1].to_csv("history.csv")
    assert "399 returns" in command(f"series create history.csv --name {name} --tag {tag}").out
    command(f"schedules create --name {tag} --tag {tag} --errors t --draws 2000 --level 0.95", "0 0 29 2 *")
    changed = command(f"schedules change {tag} --seed 5 --horizon 2 --json").json()
    assert (changed["fit"]["model"]["errors"], changed["fit"]["draws"], changed["fit"]["seed"]) == ("t", 2000, 5)
    assert changed["risk"] == {"levels": [0.95], "horizons": [2], "side": "long"}
    assert "paused" in command(f"schedules pause {tag}").out
    assert "1 succeeded" in command(f"schedules run {tag}").out
    [before] = command(f"schedules report {tag} --json --plot r.png").json()["rows"]
    assert "1 added, 400 unchanged" in command(f"series append {name} prices.csv").out
    [row] = command(f"series book --tag {tag} --json").json()
    assert row["var"] == command(f"series show {name} --json --plot s.png").json()["rows"][0]["var"] != before["var"]
    assert tag in command("schedules list").out
    assert "succeeded" in command(f"schedules show {tag}").out
    assert command(f"schedules change {tag} --compare t --compare normal --json").json()["fit"] is None
    assert "renamed" in command(f"series change {name} --name {name}-renamed --pin {before['fit_id']}").out
    command(f"schedules delete {tag}")
    command(f"series delete {name}-renamed")
    assert "no such series" in command(f"series list --tag {tag}").out


def test_an_import_with_a_bad_column_stores_the_rest_and_fails(command):
    good, bad = unique(), unique()
    pd.DataFrame({good: CLOSES, bad: CLOSES.where(CLOSES.index != DATES[5], -1)}).to_csv("book.csv")
    ended = command("series import book.csv --kind prices --json", status=1)
    assert [each["outcome"] for each in ended.json()["items"]] == ["created", "failed"]
    assert bad in ended.err


def test_a_job_is_left_waited_for_cancelled_and_deleted(command, client):
    job_id = command("fit prices.csv --no-wait").out.strip()
    assert "phi" in command(f"jobs wait {job_id}").out
    assert command("jobs list --limit 1 --json").json()[0]["id"] == job_id
    endless = submit(client, ENDLESS)["id"]
    wait_until(lambda: "running" in command(f"jobs show {endless}").out)
    assert "still running" in command(f"jobs wait {endless} --timeout 0", status=1).err
    assert "cancelled" in command(f"jobs cancel {endless}").out
    command(f"jobs delete {endless}")
    assert "There is no job" in command(f"jobs show {endless}", status=1).err


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("fit", 1, "Name either a file"),
        ("fit missing.csv", 1, "missing.csv: No such file"),
        ("fit .", 1, "Is a directory"),
        ("fit prices.csv --sed 1", 2, "--seed"),
        ("fit prices.csv --seed x", 2, "--seed"),
        ("fit prices.csv --column Open", 1, "--column"),
        ("fit prices.csv --errors cauchy", 1, "skew_ged"),
        ("fit prices.csv --method ml --draws 5", 1, "draws"),
        ("fit prices.csv --sampling weekly", 1, "series"),
        ("fit prices.csv --field seed", 1, "NAME=VALUE"),
        ("fit prices.csv --field seed=1 --seed 2", 1, "twice"),
        ("fit prices.csv --plot a.doc", 1, ".png"),
        ("fit prices.csv --output nowhere/a.csv", 1, "Cannot write"),
        ("fit prices.csv --table forecast --level 0.9", 1, "--level"),
        ("fit prices.csv --table statistics", 1, "no table"),
        ("fit prices.csv --no-wait --plot a.png", 1, "no result yet"),
        ("fit prices.csv --url service", 1, "http://"),
        ("fit prices.csv --api-key wrong", 1, "not known"),
        ("fit --series nothing", 1, "no series named"),
        ("backtest prices.csv", 1, "--start"),
        ("simulate --parameter rho=0.5", 1, "rho"),
        ("simulate --parameter phi=high", 1, "no number"),
        ("simulate --errors cauchy", 1, "skew_ged"),
        ("schedules create often --tag a", 1, "cron"),
        ("jobs list --url=", 1, "needs a running service"),
    ],
)
def test_an_error_is_one_line_and_a_status(command, line, status, words):
    ended = command(line, status=status)
    [error] = ended.err.splitlines()
    assert (ended.out, error.startswith("Error: "), words in error) == ("", True, True), error


def test_a_service_that_is_down_is_one_line(command):
    [error] = command(f"jobs list --url http://127.0.0.1:{free_port()}", status=1).err.splitlines()
    assert "volserve serve" in error
