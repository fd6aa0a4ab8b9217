"""A richer fit's answers, its daily update, and its place in the book and in a run."""

import numpy as np
import pytest

from tests.support.columns import FIXED, MODEL, VARIANCE, VOLUME, W, X, finished, full_rows, posted_rows
from tests.support.fits import TRUTH, problem, read_csv
from tests.support.series import DATES, PRICES, append, codes, create_series, get, rows, unique
from volserve.estimation.data.columns import Columns
from volserve.estimation.data.reading import from_prices
from volserve.estimation.fitting.running import run_fit
from volserve.estimation.forecast.ensemble import Ensemble
from volserve.estimation.forecast.risk import DEFAULT_RISK_PATHS, Exposure, risk
from volserve.estimation.inference.planning import make_plan
from volserve.estimation.model.specification import Model

FUTURE = {"regressors": {"x": [1, -1, 0], "w": [0.5, 0, 2]}}
SWITCHING = {
    "model": {"volatility": "switching", "mean": "zero"},
    "fixed": TRUTH | {"shift": 1, "stay_low": 0.98, "stay_high": 0.95},
}


def ahead(client, url, future=FUTURE):
    return get(client, url, "POST", json={"future": future})


def pinned(service, body, options):
    """A series' URL, once a fit of it with these options is its current one."""
    url, series = create_series(service.client(), body)
    _, job = finished(service, "/v1/fits", {"series_id": series["id"], "seed": 1, **options})
    get(service.client(), url, "PATCH", json={"pinned_fit_id": job["id"]})
    return url


def test_a_stored_fit_gives_the_engines_own_risk(service, client):
    fixed, model = FIXED | {"ar1": 0.3, "ma1": 0.2}, MODEL | {"ar": 1, "ma": 1}
    url, job = finished(service, "/v1/fits", posted_rows() | {"model": model, "fixed": fixed, "seed": 1})
    columns = Columns(
        {"x": np.array(X), "w": np.array(W)}, {"volume": np.array(VOLUME), "realized_variance": np.array(VARIANCE)}
    )
    sample = from_prices(np.array(PRICES), columns=columns)
    fit = run_fit(sample, make_plan(sample, Model(**model | {"volume": "normal"}), fixed=fixed, seed=1))
    future = Columns({name: np.array(values, float) for name, values in FUTURE["regressors"].items()})
    expected = risk(Ensemble.of(fit._state, future), [0.99], [1, 3], Exposure(), DEFAULT_RISK_PATHS, 1)
    found = ahead(client, f"{url}/risk?horizon=1&horizon=3&drift=fitted")
    assert [row["var"] for row in found["rows"]] == pytest.approx([row.var for row in expected.rows])
    assert job["result"]["log_likelihood"] == pytest.approx(fit.log_likelihood)
    assert "500" in job["result"]["volume_detrending"]
    assert len(get(client, f"{url}/diagnostics")["residuals"]["pit"]) == 400


def test_the_future_is_asked_for_and_moves_the_figures(service, client):
    url, _ = finished(service, "/v1/fits", posted_rows() | {"fixed": FIXED})
    put = {"spot": 100, "options": [{"type": "put", "strike": 100, "horizon": 3}]}
    for refused in (
        *(client.get(f"{url}/{route}") for route in ("forecast", "risk", "option-inputs")),
        client.post(f"{url}/option-prices", json=put),
        client.post(f"{url}/forecast?horizon=4", json={"future": FUTURE}),
    ):
        assert "`w`" in problem(refused, 422)
        assert refused.json()["code"] == "future_needed"

    calm, wild = ({"regressors": {"w": [w] * 3}} for w in (0, 2))
    for route, read in {
        "forecast?horizon=3": lambda answer: answer["volatility"][2],
        "option-inputs?horizon=3": lambda answer: answer["rows"][0]["volatility"],
    }.items():
        low, high = (read(ahead(client, f"{url}/{route}", future)) for future in (calm, wild))
        assert high / low == pytest.approx(np.exp(FIXED["c_w"]))
    low, high = (get(client, f"{url}/option-prices", "POST", json=put | {"future": each}) for each in (calm, wild))
    assert high["rows"][0]["price"] / low["rows"][0]["price"] == pytest.approx(np.exp(FIXED["c_w"]), rel=0.01)
    low, high = (ahead(client, f"{url}/risk", {"regressors": {"w": [0], "x": [x]}})["rows"][0] for x in (1, 0))
    assert high["var"] - low["var"] == pytest.approx(FIXED["b_x"], abs=1e-4)

    for query, future, words in (
        ("", calm, "`x`"),
        ("", {"regressors": {"xx": [1]}}, "Did you mean `x`?"),
        ("", FUTURE | {"dates": DATES[-3:]}, "not after the last return"),
    ):
        assert words in problem(client.post(f"{url}/risk{query}", json={"future": future}), 422)


def test_a_calendar_follows_the_dates_that_are_sent(service, client):
    fixed = TRUTH | {"intercept": 0, "b_weekend": 0, "c_weekend": 0.8}
    url, _ = finished(service, "/v1/fits", rows(0, 301) | {"model": {"calendar": ["weekend"]}, "fixed": fixed})
    route = f"{url}/forecast?horizon=1"
    assumed, usual, holiday = get(client, route), *(ahead(client, route, {"dates": [DATES[k]]}) for k in (301, 302))
    assert ("dates_assumed" in codes(assumed), "dates_assumed" in codes(usual)) == (True, False)
    assert usual["volatility"] == assumed["volatility"]
    assert holiday["volatility"][0] / usual["volatility"][0] == pytest.approx(np.exp(0.4))


def test_the_hash_covers_the_columns_that_were_used(service, client):
    _, series = create_series(client, full_rows(0, 100))
    model = {"model": {"volatility_regressors": ["w"]}, "fixed": TRUTH | {"c_w": 0.1}}
    bodies = [
        {"series_id": series["id"], "fixed": TRUTH},
        rows(0, 100) | {"fixed": TRUTH},
        {"series_id": series["id"]} | model,
        *(rows(0, 100) | {"volatility_regressors": {"w": w[:100]}} | model for w in (W, X)),
    ]
    hashes = [finished(service, "/v1/fits", body)[1]["result"]["provenance"]["data_sha256"] for body in bodies]
    assert [hashes.index(each) for each in hashes] == [0, 0, 2, 2, 4]


def test_an_update_reads_the_new_rows_columns_and_never_assumes_one(service, client):
    model = MODEL | {"ar": 1, "calendar": ["weekend"], "volume_trend": "none"}
    options = {"model": model, "fixed": FIXED | {"ar1": 0.3, "b_weekend": 0.1, "c_weekend": 0.2}}
    options["fixed"] |= {"volume_mean": 1e6, "volume_sd": 5e5}
    url = pinned(service, full_rows(0, 301), options)
    append(client, url, rows(301, 306) | {"regressors": {"x": X[301:306]}})
    refused = client.post(f"{url}/risk", json={"future": FUTURE})
    assert f"`w` is missing for 5 of the returns, first at {DATES[301]}" in problem(refused, 409)
    assert (
        "`w` is missing"
        in get(client, "/v1/series/book", params={"name": get(client, url)["name"]})["items"][0]["error"]
    )

    append(client, url, full_rows(301, 306) | {"volume": None})
    assert "measurement_missing" in codes(ahead(client, f"{url}/risk"))
    append(client, url, full_rows(301, 306))
    updated, (refit, _) = ahead(client, f"{url}/risk"), finished(service, "/v1/fits", posted_rows(0, 306) | options)
    assert (updated["update"]["new_returns"], updated["update"]["refit_due"]) == (5, False)
    assert updated["rows"][0]["var"] == pytest.approx(ahead(client, f"{refit}/risk")["rows"][0]["var"], rel=1e-3)

    append(client, url, rows(300, 301) | {"realized_variance": [50]}, correction=True)
    corrected = ahead(client, f"{url}/risk")
    assert "`realized_variance` that the fit saw have changed" in corrected["warnings"][0]["message"]
    assert corrected["rows"][0]["var"] > updated["rows"][0]["var"]


def test_the_regime_is_in_every_path_and_goes_on_with_the_series(service, client):
    url = pinned(service, rows(0, 301), SWITCHING)
    append(client, url, rows(301, 306))
    refit, _ = finished(service, "/v1/fits", rows(0, 306) | SWITCHING)
    for kind in ("smoothed", "filtered"):
        expected = [
            float(row["high_regime"]) for row in read_csv(client.get(f"{refit}/volatility?kind={kind}&format=csv"))
        ]
        assert 0 < min(expected) < max(expected) < 1
        assert get(client, f"{url}/volatility?kind={kind}")["high_regime"] == pytest.approx(expected, abs=0.005)
    other, _ = finished(service, "/v1/fits", {"returns": X[:305], "fixed": TRUTH})
    for route in ("volatility?kind=kalman", f"spillover?from_fit={other.rpartition('/')[2]}"):
        assert "switching" in problem(client.get(f"{refit}/{route}"), 422)


def test_a_run_and_the_book_leave_out_what_needs_the_future(service, client):
    tag = unique()
    create_series(client, full_rows(0, 301), tag=tag, name=tag)
    create_series(client, tag=tag)
    fit = {"model": {"regressors": ["x"]}, "fixed": TRUTH | {"intercept": 0, "b_x": 0.2}}
    schedule = get(client, "/v1/schedules", "POST", json={"cron": "0 0 1 1 *", "tags": [tag], "fit": fit})
    _, (url, run) = (finished(service, f"/v1/schedules/{schedule['id']}/run", None) for _ in range(2))
    row, lacking = run["result"]["rows"]
    [booked] = get(client, f"/v1/series/book?name={tag}")["items"]
    for each in (row, booked):
        assert (each["var"], each["es"], each["change"], "future_needed" in codes(each)) == (None, None, None, True)
        assert each["volatility"] == get(client, f"/v1/fits/{row['fit_id']}/forecast")["volatility"][0]
    assert "no_new_data" in row["flags"]
    assert "`x`, which the series lacks" in lacking["error"]
    assert read_csv(client.get(f"{url}/report?format=csv"))[0]["model"] == "normal with an intercept and x in the mean"


def test_a_calendar_on_weekly_returns_asks_for_dates_and_breaks_no_run_and_no_book(service, client):
    tag, fridays = unique(), (np.datetime64("2018-02-02") + 7 * np.arange(103)).astype(str).tolist()
    url, _ = create_series(client, {"dates": fridays[:100], "prices": PRICES[:100]}, tag=tag)
    create_series(client, tag=tag)
    create_series(client, {"prices": PRICES}, tag=tag)
    fit = {"model": {"calendar": ["january"]}, "fixed": TRUTH | {"intercept": 0, "b_january": 0, "c_january": 0.8}}
    schedule = get(client, "/v1/schedules", "POST", json={"cron": "0 0 1 1 *", "tags": [tag], "fit": fit})
    weekly, daily, undated = finished(service, f"/v1/schedules/{schedule['id']}/run", None)[1]["result"]["rows"]
    assert (weekly["status"], daily["var"] > 0, "has none" in undated["error"]) == ("succeeded", True, True)
    for row in (weekly, get(client, f"/v1/series/book?tag={tag}")["items"][-1]):
        assert (row["volatility"], row["var"], row["error"], codes(row)[-1]) == (None, None, None, "future_needed")

    for future, words in (({}, "not daily"), ({"dates": fridays[100:]}, "only 3 came")):
        refused = client.post(f"{url}/forecast?horizon=4", json={"future": future})
        assert (words in problem(refused, 422), refused.json()["code"]) == (True, "future_needed")
    december, january = (
        ahead(client, f"{url}/forecast?horizon=1", {"dates": [d]}) for d in ("2019-12-31", fridays[100])
    )
    assert january["volatility"][0] / december["volatility"][0] == pytest.approx(np.exp(0.4))


@pytest.mark.parametrize(
    ("volatility", "fixed"),
    [("switching", SWITCHING["fixed"]), ("two_factor", TRUTH | {"phi_fast": 0.5, "sigma_fast": 0.3})],
)
def test_every_key_of_an_answers_maps_is_described(service, client, volatility, fixed):
    url, job = finished(service, "/v1/fits", rows(0, 101) | {"model": {"volatility": volatility}, "fixed": fixed})
    inputs, schemas = get(client, f"{url}/option-inputs"), get(client, "/openapi.json")["components"]["schemas"]
    for schema, answer, field in (
        ("FitResult", job["result"], "derived"),
        ("OptionInputs", inputs, "continuous_time"),
        ("OptionInputs", inputs, "heston"),
    ):
        assert [
            key for key in answer[field] if f"`{key}`" not in schemas[schema]["properties"][field]["description"]
        ] == []


def test_a_backtest_has_har_with_realized_variance_that_the_model_does_not_use(service, client):
    body = rows() | {"realized_variance": VARIANCE, "model": {"realized_variance": False}, "fixed": TRUTH, "start": 380}
    url, job = finished(service, "/v1/backtests", body)
    assert "har" in job["result"]["baselines"]
    assert "har_var_0.99" in read_csv(client.get(f"{url}/rows?format=csv"))[0]


def test_a_comparison_finds_the_regressor_and_averages_with_its_future(service, client):
    returns = 100 * np.diff(np.log(PRICES)) + 0.5 * np.array(X[1:])
    body = {"returns": returns.tolist(), "regressors": {"x": X[1:]}, "models": [{"regressors": []}, {}], "seed": 1}
    url, job = finished(service, "/v1/comparisons", body)
    assert job["result"]["models"][1]["probability"] > 0.999
    assert [row["regressors"] for row in read_csv(client.get(f"{url}/models?format=csv"))] == ["", "x"]
    assert "`x`" in problem(client.get(f"{url}/risk"), 422)
    future, best = {"regressors": {"x": [2]}}, f"/v1/fits/{job['result']['models'][1]['fit_id']}"
    averaged, own = (ahead(client, f"{each}/risk", future)["rows"][0]["var"] for each in (url, best))
    assert averaged == pytest.approx(own, rel=1e-3)
