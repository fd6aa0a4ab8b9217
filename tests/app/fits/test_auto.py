"""The model `auto`, the range and the time of day, through the API."""

import numpy as np
import pytest

from tests.support.bars import SESSION, WEEKEND_OPENING, as_request, daily_bars, hourly_prices
from tests.support.desk import Desk
from tests.support.fits import problem
from tests.support.series import append, codes, get

pytestmark = pytest.mark.parametrize("empty_engine", ["sqlite"], indirect=True)
BARS = daily_bars(420)
PROCESS = {"mu": 0.0, "phi": 0.96, "sigma": 0.22, "rho": 0.0, "df": 30.0, "asymmetry": 0.0}
OF_THE_RANGE = {"range_sd": 0.55, "range_slope": 1.0, "range_on_sign": 0.0, "range_on_size": 0.3}
AUTO = {"model": "auto", "seed": 1, "draws": 1200, "fixed": PROCESS | OF_THE_RANGE}


@pytest.fixture
def desk(serve):
    return Desk(serve(), as_request(BARS[:400]))


def run(desk, route, body):
    return desk.finished(desk.post(f"/v1/{route}", body))


def test_the_job_shows_what_it_became_and_why_and_that_request_repeats_it(desk):
    data = as_request(BARS[:400])
    job = run(desk, "fits", data | AUTO)
    assert (job["request"]["model"]["range"], job["request"]["model"]["errors"]) == (True, "skew_t")
    assert "the range" in job["model_reason"]
    again = run(desk, "fits", data | job["request"])
    assert (again["result"]["parameters"], again["model_reason"]) == (job["result"]["parameters"], None)
    assert desk.fit(**AUTO)["result"]["parameters"] == job["result"]["parameters"]


def test_no_other_model_reads_the_bars_unasked(desk):
    assert desk.fit(fixed={"mu": 0, "phi": 0.9, "sigma": 0.2})["request"]["model"]["range"] is False
    assert '"range": true' in problem(desk.client.post("/v1/fits", json=as_request(BARS)), 422)
    assert desk.client.post("/v1/fits", json=as_request(BARS, "open")).status_code == 202
    assert 'Send "auto"' in problem(desk.client.post("/v1/fits", json={"series_id": desk.id, "model": "best"}), 422)


def test_new_bars_move_the_figure_as_a_fit_to_them_would_and_their_absence_is_told(desk):
    fixed = AUTO["fixed"] | {"range_bias": -0.4}
    desk.change(pinned_fit_id=desk.fit(model="auto", fixed=fixed)["id"])
    append(desk.client, desk.url, as_request(BARS[400:410]))
    followed = desk.read("/risk")
    whole = get(desk.client, f"/v1/fits/{desk.fit(model='auto', fixed=fixed)['id']}/risk")
    assert followed["rows"][0]["var"] == pytest.approx(whole["rows"][0]["var"], rel=1e-3)
    assert codes(followed) == []
    append(desk.client, desk.url, as_request(BARS[410:], "open"))
    assert codes(desk.read("/risk")) == ["measurement_missing"]


def test_a_schedule_and_a_refit_choose_again_for_the_data_of_the_day(serve):
    desk = Desk(serve(), as_request(BARS[:200], "open"))
    schedule = desk.schedule(fit={"model": "auto", "seed": 1})
    assert get(desk.client, schedule)["fit"]["model"] == "auto"
    assert desk.run(schedule)["model"]["range"] is False
    append(desk.client, desk.url, as_request(BARS[:200]))
    refit = desk.post(f"{desk.url}/refit")
    assert (refit["request"]["model"]["range"], "the range" in refit["model_reason"]) == (True, True)


@pytest.mark.parametrize("model", [{"range": True}, {"calendar": ["time_of_day", "weekend_trading"]}])
def test_a_schedule_takes_the_range_and_the_time_of_day(desk, model):
    assert model.items() <= get(desk.client, desk.schedule(fit={"model": model}))["fit"]["model"].items()


def test_a_backtest_chooses_on_its_first_window_alone(desk):
    late = BARS.assign(high=np.where(np.arange(420) < 200, np.nan, BARS.high)).replace({np.nan: None})
    job = run(desk, "backtests", as_request(late) | {"model": "auto", "start": 200, "fixed": PROCESS})
    assert job["request"]["model"]["range"] is False
    assert "200 returns" in job["model_reason"]


def test_a_backtest_lists_a_short_positions_breaches_over_its_horizon(desk):
    options = {"start": 200, "side": "short", "horizon": 4, "levels": [0.9, 0.6]}
    job = run(desk, "backtests", {"series_id": desk.id, **AUTO, **options})
    rows, breaches = (get(desk.client, f"/v1/backtests/{job['id']}/{table}") for table in ("rows", "breaches"))
    ends = BARS.close[200:400:4]
    assert (rows["dates"], job["result"]["log_score"]) == (list(ends.index[1:]), None)
    assert rows["realised"] == pytest.approx(100 * np.diff(np.log(ends)))
    listed = list(zip(breaches["dates"], breaches["level"], strict=True))
    assert listed == [
        (date, level)
        for k, date in enumerate(rows["dates"])
        for level in options["levels"]
        if rows["realised"][k] > rows["var"][str(level)][k]
    ]
    assert len(listed) == sum(each["violations"] for each in job["result"]["levels"])
    assert "tarch_skew_t" in job["result"]["baselines"]
    assert desk.client.get(f"/v1/backtests/{job['id']}/breaches?format=csv").text.startswith("dates,row,level,loss")
    assert "`horizon`" in problem(
        desk.client.post("/v1/backtests", json={"series_id": desk.id, **options, "horizon": 150}), 422
    )


def test_forecasts_know_which_bars_come_next_and_a_model_without_the_pattern_warns(serve):
    prices, steady = hourly_prices(120, zone="UTC"), {"phi": 0.5, "sigma": 0.01}
    known = len(prices) - 2
    desk = Desk(serve(), {"dates": list(prices.index[:known]), "prices": prices.tolist()[:known]})
    plain = desk.fit(method="ml", fixed=steady)
    assert "intraday_pattern" in codes(get(desk.client, f"/v1/fits/{plain['id']}/risk"))
    desk.change(pinned_fit_id=desk.fit(method="ml", fixed=steady, model={"calendar": ["time_of_day"]})["id"])
    ahead = [SESSION["13:30"], SESSION["14:30"], WEEKEND_OPENING, SESSION["10:30"]]
    found = desk.read("/forecast", horizon=4)
    # A volatility from 23 weekends errs by 15%.
    assert found["volatility"] == pytest.approx(ahead, rel=0.45)
    assert "intraday_pattern" not in codes(found)

    half_day = {"future": {"dates": ["2021-06-21T13:30:00+00:00"]}}
    assert desk.post(f"{desk.url}/forecast?horizon=1", half_day)["volatility"][0] == pytest.approx(
        found["volatility"][2], rel=1e-3
    )
    elsewhere = {"future": {"dates": ["2021-06-21T09:30:00-04:00"]}}
    assert "another zone" in problem(desk.client.post(f"{desk.url}/risk", json=elsewhere), 422)
    append(desk.client, desk.url, {"dates": list(prices.index[known:]), "prices": prices.tolist()[known:]})
    assert desk.read("/risk")["rows"][0]["var"] == pytest.approx(2.326 * found["volatility"][2], rel=0.02)
