"""Closed days, levels and doubts, from the upload to every place that shows a figure."""

import numpy as np
import pytest

from tests.support.fits import TRUTH, problem, read_csv, run, run_job
from tests.support.series import DATES, PRICES, append, codes, create_series, get, rows, unique

EVERY_DAY = np.arange(np.datetime64(DATES[0]), np.datetime64(DATES[300]) + 1).astype(str)
FILLED = {"dates": EVERY_DAY.tolist(), "prices": [PRICES[k - 1] for k in np.searchsorted(DATES, EVERY_DAY, "right")]}
YIELDS = (np.log(PRICES[:301]) - np.log(PRICES[150])).tolist()
ML = {"method": "ml", "seed": 1}


def var(client, url, **params):
    return get(client, f"{url}/risk", params=params)["rows"][0]["var"]


def run_row(client, series, **fit):
    schedule = {"cron": "0 0 29 2 *", "series_ids": [series["id"]], "fit": ML | fit}
    url, result = run_job(
        client, f"/v1/schedules/{get(client, '/v1/schedules', 'POST', json=schedule)['id']}/run", None
    )
    return url, result["rows"][0]


def book_row(client, series):
    return get(client, "/v1/series/book", params={"name": series["name"]})["items"][0]


def test_filled_weekends_give_the_figure_of_the_trading_days_unless_they_are_kept(client):
    clean, _ = run_job(client, "/v1/fits", rows(0, 301) | ML)
    url, result = run_job(client, "/v1/fits", FILLED | ML)
    assert (var(client, url), codes(result), result["periods_per_year"]) == (var(client, clean), ["closed_days"], 252)
    _, kept = run_job(client, "/v1/fits", FILLED | {"closed_days": "keep", "fixed": TRUTH})
    assert (kept["observations"], kept["periods_per_year"]) == (420, 365)


def test_a_series_that_comes_to_be_read_anew_is_due_a_refit(client):
    url, series = create_series(client, FILLED, closed_days="keep")
    fit = run(client, {"series_id": series["id"], "fixed": TRUTH})
    changed = get(client, url, "PATCH", json={"closed_days": "detect", "pinned_fit_id": fit["id"]})
    risk = get(client, f"{url}/risk")
    assert (series["observations"], changed["observations"]) == (420, 300)
    assert (codes(risk), risk["periods_per_year"], risk["period"]) == (["refit_due"], 252, "day")
    assert len(get(client, f"{url}/returns", params={"closed_days": "keep"})["returns"]) == 420


def test_a_frozen_quote_keeps_the_risk_and_is_told_wherever_the_figure_is(client):
    url, series = create_series(client)
    run_row(client, series)
    before = var(client, url)
    assert codes(append(client, url, {"dates": DATES[301:321], "prices": [PRICES[300]] * 20})) == ["stale_prices"]
    assert var(client, url) > 0.8 * before
    shown = [get(client, f"{url}/{route}") for route in ("risk", "forecast", "volatility")] + [book_row(client, series)]
    report, row = run_row(client, series)
    for answer in (*shown, row, book_row(client, series)):
        assert (codes(answer), answer["period"]) == (["stale_prices"], "day")
    for table in (f"{url}/risk", f"{url}/forecast", f"{report}/report"):
        assert read_csv(client.get(table, params={"format": "csv"}))[0]["warnings"] == "stale_prices"
    assert ("stale_prices" in row["flags"], row["var"] > 0.8 * before) == (True, True)


def test_doubts_come_once_and_gravest_first_and_an_old_one_falls_away(client):
    prices = np.array(PRICES)
    prices[20:30], prices[-6:] = prices[19], prices[-7] / 2
    url, series = create_series(client, {"dates": DATES, "prices": prices.tolist()})
    run(client, {"series_id": series["id"], **ML})
    told = get(client, f"{url}/risk")["warnings"]
    assert [each["code"] for each in told if each["code"] != "implausible"] == ["possible_split", "stale_prices"]
    assert (DATES[29] in told[-1]["message"], DATES[29] in series["warnings"][1]["message"]) == (False, True)


def test_a_weekly_figure_names_its_period(client):
    _, series = create_series(client)
    _, row = run_row(client, series, sampling="weekly", fixed=TRUTH)
    assert (row["period"], get(client, f"/v1/fits/{row['fit_id']}/risk")["period"]) == ("week", "week")


def test_levels_give_the_figures_of_their_differences_in_their_own_unit(client):
    url, series = create_series(client, {"dates": DATES[:300], "levels": YIELDS[:300]})
    append(client, url, {"dates": DATES[300:301], "levels": YIELDS[300:]})
    assert (series["kind"], series["unit"], get(client, f"{url}/returns")["levels"]) == (
        "levels",
        "absolute",
        YIELDS[1:],
    )
    expected = var(client, run_job(client, "/v1/fits", rows(0, 301) | ML)[0]) / 100
    profits = {"returns": np.diff(YIELDS).tolist(), "unit": "absolute"}
    for data in ({"series_id": series["id"]}, {"levels": YIELDS}, profits):
        fit, result = run_job(client, "/v1/fits", data | ML)
        assert (var(client, fit), result["unit"]) == (pytest.approx(expected, rel=1e-3), "absolute")
    assert "DV01" in problem(client.get(f"{url}/risk?position=1000"), 422)
    terms = get(client, f"{url}/option-inputs?horizon=1")["rows"][0]
    assert terms["volatility"] == pytest.approx(get(client, f"{url}/forecast")["volatility"][0] * 252**0.5)


def test_a_backtest_takes_levels_as_absolute_prices_and_leaves_missing_returns_out(client):
    levels = [*YIELDS[:250], *[YIELDS[249]] * 20, *YIELDS[270:]]
    url, result = run_job(client, "/v1/backtests", {"prices": levels, "unit": "absolute", "start": 200, **ML})
    realised = get(client, f"{url}/rows")["realised"]
    assert (len(realised), "missing_joined" in codes(result)) == (80, True)
    assert realised[49] == pytest.approx((YIELDS[270] - YIELDS[249]) / 21**0.5)


@pytest.mark.parametrize(
    ("header", "size", "is_asked"),
    [
        ("DGS10", 0.03, True),
        ("10 Yr", 0.03, True),
        ("OAS", 3, True),
        ("High Yield ETF", 1, False),
        ("Rate", 0.01, False),
    ],
)
def test_a_header_that_names_a_rate_raises_the_question_until_it_is_answered(client, header, size, is_asked):
    file = f"Date,{header}\n" + "\n".join(f"{date},{size * price}" for date, price in zip(DATES, PRICES, strict=True))
    series = get(client, "/v1/series", "POST", content=file, params={"name": unique()})
    assert codes(book_row(client, series)) == ["possible_levels"] * is_asked
    assert codes(get(client, f"/v1/series/{series['id']}", "PATCH", json={"kind": "prices"})) == []
    assert codes(get(client, "/v1/series/preview", "POST", content=file, params={"kind": "prices"})) == []


def test_the_prefilter_leaves_zeros_as_zeros(client):
    coarse = {"dates": DATES, "prices": np.round(PRICES).tolist(), "fixed": TRUTH}
    (_, plain), (url, filtered) = (run_job(client, "/v1/fits", coarse | {"prefilter": each}) for each in (False, True))
    zeros = get(client, f"{url}/returns")["returns"].count(0)
    assert zeros == filtered["zero_returns"] >= plain["zero_returns"] - len(filtered["prefilter"]["ar"]) > 100
