"""Analyses through the client and the command line."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import volserve
from studies.analyses import HJM, forward_rates
from tests.support.deployments import Embedded
from tests.support.fits import business_days
from tests.support.series import unique

RATES = pd.DataFrame(
    forward_rates(np.random.default_rng(1), HJM, 99).T, pd.to_datetime(business_days(100)), list("zya")
)


@pytest.fixture
def service(started):
    return started(Embedded)


def test_a_frame_a_mapping_a_file_and_stored_series_give_the_same(service, client, tmp_path):
    RATES.to_csv(tmp_path / "rates.csv")
    with volserve.Client(service.url) as desk:
        stored = {name: desk.series.create(prices=RATES[name], name=unique()) for name in "yz"}
        jobs = [
            desk.analyse("causality", RATES, columns=["y", "z"]),
            desk.analyse("causality", {"y": RATES["y"][::-1], "z": RATES["z"]}),
            desk.analyse("causality", {name: RATES[name].to_numpy() for name in "yz"}, dates=RATES.index),
            desk.analyse("causality", tmp_path / "rates.csv", columns=["y", "z"]),
            desk.analyse("causality", series=stored),
        ]
        for job in jobs:
            assert (job.result.names, job.result.periods_per_year) == (["y", "z"], 252)
            assert job.table()["p_value"] == pytest.approx(jobs[0].table()["p_value"])
        [listed] = desk.jobs.list(1, kind="analysis")
        assert listed.table("responses") == jobs[-1].table("responses")
        assert jobs[0].result.conclusion in str(jobs[0])


def test_the_command_prints_a_conclusion_a_table_or_json(command):
    RATES.to_csv("rates.csv", index_label="date")
    assert "are integrated of order 1." in command("analyse unit-root rates.csv --log z").out
    models = command("analyse short_rate rates.csv --column a --table models").csv()
    assert (len(models), models.columns[0]) == (8, "model")
    line = "analyse hjm rates.csv --maturity 1 --maturity 2 --maturity 5 --unit percent"
    assert command(line, "--json").json()["forwards"] == ["z_to_y", "y_to_a"]
    assert "market prices of risk" in command("jobs wait", command(line, "--no-wait").out.strip()).out


@pytest.mark.parametrize(
    ("content", "words"),
    [("date,a\n20240301,1\n", "holds numbers"), ("date,a\n2024-03-01,n.a.\n", "values of a"), ("a\n1\n", "Only 1")],
)
def test_the_command_names_what_is_wrong_with_a_file(command, content, words):
    Path("bad.csv").write_text(content)
    assert words in command("analyse unit_root bad.csv", status=1).err
