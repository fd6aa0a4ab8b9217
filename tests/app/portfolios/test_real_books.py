"""A real book with every kind of calendar, and the figures that a risk manager should get."""

import numpy as np
import pandas as pd
import pytest

from tests.support.deployments import Embedded
from tests.support.fits import run_job
from tests.support.processes import ROOT
from tests.support.series import get

FILE = ROOT.parent / "shared" / "data" / "panels" / "multi_asset_ragged.csv"
pytestmark = [pytest.mark.long, pytest.mark.skipif(not FILE.exists(), reason="../shared/data is absent")]


@pytest.fixture
def client(started):
    return started(Embedded).client


def posted(closes):
    return {"dates": closes.index.tolist(), "prices": closes.replace(np.nan, None).to_dict("list"), "seed": 1}


@pytest.mark.parametrize("last_date", ["2018-02-06", "2020-03-13"])
def test_each_position_agrees_with_its_own_fit_and_together_they_diversify(client, last_date):
    closes = pd.read_csv(FILE, index_col=0).loc["2014":last_date]
    url, result = run_job(client, "/v1/joint-fits", posted(closes))
    some_market_is_open = closes.drop(columns=["btcusd", "eurusd"]).notna().any(axis=1)
    assert result["observations"] >= some_market_is_open.sum() - 1
    [row] = get(client, f"{url}/risk", "POST", json={"positions": dict.fromkeys(closes, 1e6)})["rows"]
    assert 0.3 < row["var"] / row["standalone_var"] < 0.75
    for name in ("sp500", "nikkei225", "shanghai", "tlt", "eurusd"):
        own = posted(closes[[name]].dropna())
        alone, _ = run_job(client, "/v1/fits", own | {"prices": own["prices"][name], "model": "auto"})
        expected = get(client, f"{alone}/risk?position=1e6")["rows"][0]["money_var"]
        assert row["contributions"][name]["standalone_var"] == pytest.approx(expected, rel=0.2), name


def test_tokyo_and_new_york_are_correlated_over_two_weeks_as_they_were(client):
    closes = pd.read_csv(FILE, index_col=0).loc["2012":"2019", ["sp500", "nikkei225"]].dropna(how="all")
    url, _ = run_job(client, "/v1/joint-fits", posted(closes))
    for horizon in (1, 10):
        observed = np.log(closes.dropna()).diff(horizon).corr().iloc[0, 1]
        # 190 fortnights give a standard error of 0.05, and the model leans on the latest of them.
        found = get(client, f"{url}/covariance?horizon={horizon}")["correlation"][0][1]
        assert found == pytest.approx(observed, abs=0.15)
