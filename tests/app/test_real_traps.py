"""Ordinary market data that can mislead a model, with the figures that a risk manager should get."""

import pandas as pd
import pytest

import volserve
from tests.support.deployments import Embedded
from tests.support.fits import run_job
from tests.support.processes import ROOT
from tests.support.series import codes, get, unique

DATA = ROOT.parent / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")
T = {"errors": "t"}
LEVERAGED = T | {"leverage": True}


@pytest.fixture
def client(started):
    return started(Embedded).client


def column(file, name):
    return pd.read_csv(DATA / file, index_col=0, parse_dates=True)[name].dropna()


def risk(client, prices, model=LEVERAGED, **params):
    data = {"dates": prices.index.strftime("%Y-%m-%d").tolist(), "prices": prices.tolist()}
    url, _ = run_job(client, "/v1/fits", data | {"model": model, "seed": 1})
    return get(client, f"{url}/risk", params=params) | {"url": url}


def test_weekends_filled_to_the_sunday_of_the_crash(client):
    prices = column("panels/multi_asset_ragged.csv", "sp500")["2016":].asfreq("D").ffill()[:"2020-03-15"]
    found = risk(client, prices)
    assert (found["rows"][0]["var"], found["origin"]) == (pytest.approx(12.2, rel=0.03), "2020-03-13")


def test_holidays_filled_through_the_new_year(client):
    prices = column("panels/multi_asset_ragged.csv", "shanghai")["2016":].asfreq("B").ffill()[:"2020-01-31"]
    found = risk(client, prices, T)
    assert (found["rows"][0]["var"], codes(found)) == (pytest.approx(2.7, rel=0.05), ["market_closed"])


def test_twenty_unchanged_closes(client):
    prices = column("ohlc/stock_aig.csv", "adj_close")["2016":"2019-06-28"]
    halted = pd.concat([prices, pd.Series(prices.iloc[-1], pd.bdate_range("2019-07-01", periods=20))])
    found = risk(client, halted, position=1e6)
    assert (found["rows"][0]["money_var"], codes(found)) == (pytest.approx(32_000, rel=0.15), ["stale_prices"])


def test_coarse_ticks_twenty_years_ago(client):
    url = risk(client, column("panels/uk64_2000_2023.csv", "jd.l"), T)["url"]
    assert get(client, f"{url}/option-inputs?horizon=21")["rows"][0]["volatility"] == pytest.approx(0.45, rel=0.15)


def test_a_year_s_var_with_an_autoregression(client):
    prices = column("ohlc/index_sp500.csv", "close")["2016":"2019"]
    found = risk(client, prices, LEVERAGED | {"ar": 1}, horizon=252, position=1e6)
    assert (found["rows"][0]["money_var"], found["drift"]) == (pytest.approx(342_648, rel=0.1), 0)


def test_the_ten_year_yield(client):
    file = column("series/us_treasury_cmt_daily.csv", "y10")["2016":"2020-03-09"].to_csv()
    assert "possible_levels" in codes(get(client, "/v1/series/preview", "POST", content=file))
    series = get(client, "/v1/series", "POST", content=file, params={"kind": "levels", "name": unique()})
    run_job(client, "/v1/fits", {"series_id": series["id"], "model": LEVERAGED, "seed": 1})
    # RiskMetrics gives 20 basis points, after falls of 10, 18 and 20 on the last three days.
    changes = column("series/us_treasury_cmt_daily.csv", "y10")["2016":"2020-03-09"].diff()
    simple = 2.326 * (changes**2).ewm(alpha=0.06).mean().iloc[-1] ** 0.5
    assert get(client, f"/v1/series/{series['id']}/risk")["rows"][0]["var"] == pytest.approx(simple, rel=0.15)


@pytest.mark.usefixtures("cache_home")
def test_the_newest_date_first_in_the_library():
    prices = column("ohlc/index_sp500.csv", "close")["2016":"2020-03-16"]
    found = volserve.fit(prices=prices[::-1], seed=1, **LEVERAGED)
    assert found.filtered.mean[-1] == pytest.approx(6.1, rel=0.1)
    assert prices[::-1].index[found.positions[-1]] == prices.index[-1]
