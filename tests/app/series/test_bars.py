"""A series' open, high and low: found in its file, adjusted, appended, corrected and resampled."""

import numpy as np
import pandas as pd
import pytest

from tests.support.bars import as_request, daily_bars
from tests.support.fits import problem
from tests.support.series import codes, get

pytestmark = pytest.mark.parametrize("empty_engine", ["sqlite"], indirect=True)
BARS = daily_bars(60).round(4)
PRICES = ["open", "high", "low"]


@pytest.fixture
def client(serve):
    return serve().client()


def upload(client, frame, route="series", **params):
    return get(client, f"/v1/{route}", "POST", content=frame.to_csv(), params=params)


def stored(client, name="A", **params):
    found = get(client, f"/v1/series/{name}/returns", params=params)
    return pd.DataFrame({key: found[key] for key in PRICES} | {"close": found["prices"]}, found["dates"], dtype=float)


def assert_same(found, expected):
    assert list(found.index) == list(expected.index)
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-6, nan_ok=True)


@pytest.mark.parametrize(
    "headers",
    [
        "Open,High,Low,Close",
        "1. open,2. high,3. low,4. close",
        "PX_OPEN,PX_HIGH,PX_LOW,PX_LAST",
        "Open Price (USD),High Price (USD),Low Price (USD),Close Price (USD)",
        "SPY.Open,SPY.High,SPY.Low,SPY.Close",
        "Eröffnung,Hoch,Tief,Schlusskurs",
        "始値,高値,安値,終値",
    ],
)
def test_a_files_bars_are_stored_unasked(client, headers):
    series = upload(client, BARS.set_axis(headers.split(","), axis=1), name="A")
    assert ([each["kind"] for each in series["columns"]], codes(series)) == (PRICES, [])
    assert_same(stored(client), BARS[1:])


@pytest.mark.parametrize("headers", ["Open,52 Week High,52 Week Low,Close", "Open,Bid High,Bid Low,Close"])
def test_other_highs_and_lows_are_not(client, headers):
    assert upload(client, BARS.set_axis(headers.split(","), axis=1))["columns"] == []


def test_they_are_scaled_with_an_adjusted_close_unless_the_file_has_done_that(client):
    adjusted = BARS.mul(np.where(np.arange(60) < 30, 0.97, 1), axis=0)
    upload(client, BARS.assign(**{"Adj Close": adjusted.close}), name="A")
    upload(client, BARS.join(adjusted.add_prefix("Adj. ")), name="B")
    upload(client, BARS.assign(**{"Adj Close": adjusted.close}), name="C", column="close")
    assert_same(stored(client), adjusted[1:])
    assert_same(stored(client, "B"), adjusted[1:])
    assert_same(stored(client, "C"), BARS[1:])


def test_each_instrument_of_a_book_gets_its_own(client):
    other = daily_bars(60, seed=2).round(4)
    upload(client, pd.concat([BARS.assign(ticker="A"), other.assign(ticker="B")]), "series/book")
    upload(client, pd.concat({"C": BARS, "D": other}, axis=1), "series/book")
    for name, expected in {"A": BARS, "B": other, "C": BARS, "D": other}.items():
        assert_same(stored(client, name), expected[1:])


def test_bars_that_cannot_be_read_never_refuse_a_file(client):
    spoilt = BARS.astype(object)
    spoilt.iloc[5, 2] = -1
    assert upload(client, spoilt, name="A")["columns"][2] == {"name": "low", "kind": "low", "missing": 1}
    spoilt.iloc[6, 1] = "see note"
    assert codes(upload(client, spoilt)) == ["bars_unread"]


def test_they_are_appended_and_only_a_correction_replaces_them(client):
    upload(client, BARS[:50], name="A")
    route, revised = "series/A/observations", BARS.assign(high=BARS.high + (np.arange(60) == 49))
    appended = upload(client, revised[45:55], route)
    assert (appended["added"], codes(appended)) == (5, ["bars_differ"])
    assert_same(stored(client), BARS[1:55])
    assert "`high`" in problem(client.post(f"/v1/{route}", json=as_request(revised[45:55])), 409)
    assert upload(client, revised[45:55], route, correction=True)["corrected"] == 1
    assert codes(upload(client, BARS[["close"]][55:], route)) == []
    assert_same(stored(client), pd.concat([revised[1:55], BARS[["close"]][55:]]))


def test_a_week_has_its_first_open_its_highest_high_and_its_lowest_low_through_a_split(client):
    traded = BARS.div(np.where(np.arange(60) < 27, 1, 2), axis=0)
    upload(client, traded, name="A")
    get(client, "/v1/series/A/adjustments", "POST", json={"date": BARS.index[27], "kind": "split", "ratio": 2})
    found = stored(client, sampling="weekly")
    weeks = BARS.set_axis(pd.to_datetime(BARS.index)).resample("W-FRI")
    expected = weeks.agg({"open": "first", "high": "max", "low": "min", "close": "last"})
    expected = expected.set_axis(expected.index.strftime("%F")).loc[found.index]
    assert_same(found.div(found.close, axis=0), expected.div(expected.close, axis=0))


def test_they_go_only_beside_prices(client):
    body = as_request(BARS)
    body["returns"] = np.diff(body.pop("prices"), prepend=100).tolist()
    assert "beside prices" in problem(client.post("/v1/series", json=body), 422)
    assert "Send `prices`" in problem(client.post("/v1/fits", json=body | {"model": {"range": True}}), 422)
