"""Joint fits and portfolios, from the client and the command line."""

from pathlib import Path

import pandas as pd
import pytest

from tests.support.books import BOOK, DATES
from tests.support.deployments import Embedded
from tests.support.desk import NEVER_SOON
from tests.support.series import unique
from volserve import JointBacktestJob, JointFitJob

pytestmark = pytest.mark.filterwarnings("ignore::volserve.ServiceWarning")
CLOSES = pd.DataFrame({name: BOOK[name] for name in ("A", "B", "EURUSD")}, pd.to_datetime(DATES))


@pytest.fixture
def service(started):
    return started(Embedded)


@pytest.fixture
def names(api):
    """Of three stored series."""
    closes = CLOSES.rename(columns=unique).rename_axis("date")
    api.series.store_book(closes)
    return list(closes)


def test_a_table_of_closes_gives_risk_and_a_backtest(api):
    fit = api.fit_joint(prices=CLOSES, seed=1)
    assert "Joint fit of 3 series: 320 periods" in repr(fit)
    assert isinstance(api.jobs.list(kind="joint_fit")[0], JointFitJob)
    assert api.jobs.list(kind="joint_fit")[0].series() == fit.series()
    risk = fit.risk(pd.Series({"A": 1e6, "B": -1e6}), [0.975, 0.99])
    assert risk.contributions().to_pandas().groupby("level")["es"].sum().tolist() == pytest.approx(
        risk.to_pandas()["es"].tolist()
    )
    assert fit.scenarios(paths=4096).to_pandas().shape == (4096, 3)
    assert fit.covariance(5).correlations()["A"][0] == pytest.approx(1)
    assert fit.factor().to_pandas().index[-1] == CLOSES.index[-1]
    backtest = api.backtest_joint(prices=CLOSES, portfolios={"p": {"A": 1}}, start=300)
    assert isinstance(api.jobs.get(backtest.id), JointBacktestJob)
    assert backtest.scores()["forecaster"] == ["this model", "historical", "ewma"]
    assert backtest.rows().to_pandas()["realised"].tolist() == pytest.approx(CLOSES["A"].pct_change()[301:].tolist())


def test_the_client_keeps_a_portfolio(api, names):
    a, b, rate = names
    frame = pd.DataFrame({"ticker": [a, b], "quantity": [10, -5], "currency": ["USD", "EUR"]})
    fund = api.portfolios.create(unique("a/b"), frame, exchange_rates={"EUR": api.series.get(rate)})
    assert fund.fit(seed=1).id == fund.fit_id == api.portfolios.get(fund.name).fit_id
    # A trade is in the currency in which its series is held.
    assert fund.risk(trades={b: 5 * BOOK["B"][-1]}).values[b] == pytest.approx(0, abs=1e-9)
    assert fund.set_positions({a: 2e6}).stress({"shocks": {a: -0.25}}).rows[0].profit == pytest.approx(-5e5)
    assert fund.change(name=unique()).name in api.portfolios.list().columns()["name"]
    fund.delete()


def test_the_commands_take_a_file_of_positions_to_a_nightly_figure(command, names):
    (a, b, rate), name = names, unique()
    Path("fund.csv").write_text(f"ticker,value,ccy,book\n{a},1000000,USD,core\n{b},-500000,EUR,hedge\n")
    assert "as --exchange-rate" in command("portfolio create fund.csv", status=1).err
    assert "not yet fitted" in command(f"portfolio create fund.csv --name {name} --exchange-rate EUR={rate}").out
    assert "`volserve portfolio fit " in command(f"portfolio risk {name}", status=1).err
    job = command(f"portfolio fit {name} --no-wait").out.strip()
    assert "Joint fit of 3 series" in command(f"jobs wait {job}").out
    assert "--level is for risk" in command(f"jobs wait {job} --level 0.9", status=1).err
    assert "hedge" in command(f"portfolio risk {name}").out
    [row] = command(f"portfolio risk {name} --trade {a}=-1e6 --json").json()["rows"]
    assert command(f"portfolio risk {name} --table tags").csv()["var"].sum() == pytest.approx(row["before"]["var"])
    stress = command(f"portfolio stress {name} --replay {DATES[0]}:{DATES[9]} --shock {a}=-0.1 --json").json()
    assert [each["profits"][a] for each in stress["rows"]] == pytest.approx(
        [1e6 * (BOOK["A"][9] / BOOK["A"][0] - 1), -1e5]
    )
    assert command(f"portfolio correlations {name}").csv().shape == (3, 4)
    assert command(f"portfolio scenarios {name} --paths 4096").csv().shape == (4096, 3)
    assert "historical" in command(f"portfolio backtest {name} --start 300").out
    command("schedules create", NEVER_SOON, "--name", name, "--portfolio", name)
    assert DATES[-1] in command(f"schedules run {name}").out
    Path("fund.csv").write_text(f"ticker,value\n{a},1\n")
    command(f"portfolio update {name} fund.csv")
    assert command(f"portfolio change {name} --name {name}2 --json").json()["positions"][0]["value"] == 1
    command(f"portfolio delete {name}2")
    assert "portfolios failed" in command(f"schedules run {name}", status=1).err
    command(f"schedules delete {name}")
