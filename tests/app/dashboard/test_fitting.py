"""From a file to a fit, a comparison or a backtest. What a page shows is held against the API."""

import json
import re
import subprocess

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.fits import RETURNS, TRUTH, run
from tests.support.pages import as_file, button, downloaded, figure, job_id, settled
from tests.support.processes import environment
from tests.support.series import DATES, PRICES, append, create_series, get, rows


def test_two_clicks_lead_from_a_file_to_tomorrows_var(page, client):
    page.goto("/")
    with page.expect_file_chooser() as chooser:
        page.get_by_text("Drop a file").click()
    chooser.value.set_files(as_file("ACME.csv", {"Volume": range(1000, 1401), "Close": PRICES}))
    expect(page.get_by_text(f"400 returns, {DATES[1]} to {DATES[-1]}")).to_be_visible()
    assert get(client, "/v1/series?name=ACME")["items"] == []
    button(page, "Fit").click()
    url = f"/v1/fits/{job_id(page, 'fit')}"
    expect(page.get_by_role("heading", name="Traces")).to_be_visible()
    settled(page)
    [risk], [short] = (get(client, f"{url}/risk{query}")["rows"] for query in ("", "?position=-1e6"))
    expect(figure(page, "VaR, 99%")).to_have_text(f"{risk['var']:.2f}%")
    expect(figure(page, "Expected shortfall")).to_have_text(f"{risk['es']:.2f}%")
    # Two over time, two of options, two of residuals, and two for each parameter.
    expect(page.locator("canvas")).to_have_count(6 + 2 * len(get(client, url)["result"]["parameters"]))

    page.get_by_label("Position").fill("-1000000")
    page.keyboard.press("Enter")
    page.reload()
    expect(page.get_by_text(f"{short['money_var']:,.0f} on the position")).to_be_visible()
    assert [float(row["mean"]) for row in downloaded(page, "CSV", "Volatility")] == get(client, f"{url}/volatility")[
        "mean"
    ]

    page.keyboard.press("Escape")
    button(page, "Request").click()
    button(page, "Copy").first.click()
    expect(button(page, "Copied")).to_be_visible()
    pasted = page.evaluate("navigator.clipboard.readText()")
    again = subprocess.run(["sh", "-c", pasted], env=environment(no_proxy="127.0.0.1"), capture_output=True, check=True)
    assert json.loads(again.stdout)["result"]["parameters"] == get(client, url)["result"]["parameters"]


@pytest.mark.long
def test_a_doubt_about_a_dropped_file_is_settled_by_keyboard_and_a_backtest_follows(page, client):
    page.refusals += ["422"]
    page.goto("/")
    settled(page)
    text = as_file("", {"EUR": PRICES, "JPY": [1e4 / each for each in PRICES]})["buffer"].decode()
    make = "text => { const data = new DataTransfer(); data.items.add(new File([text], 'rates.csv')); return data }"
    page.dispatch_event("main", "drop", {"dataTransfer": page.evaluate_handle(make, text)})
    expect(page.get_by_role("alert")).to_contain_text("Choose a column")
    page.locator("select[name=column]").press("End")
    expect(page.get_by_label("Store the series as")).to_have_value("rates JPY")
    page.get_by_role("radio").first.focus()
    for key in ["ArrowRight"] * 4 + ["Tab"] * 6 + ["Enter"]:
        page.keyboard.press(key)
    job = get(client, f"/v1/backtests/{job_id(page, 'backtest')}?wait=60")
    [found] = job["result"]["levels"]
    assert job["request"]["model"]["errors"] == "normal"
    expect(figure(page, "Violations")).to_have_text(str(found["violations"]))
    expect(figure(page, "Traffic light")).to_have_text(found["traffic_light"].title())
    expect(page.get_by_role("table", name="Baselines").locator("tbody tr")).to_have_count(6)
    settled(page)


@pytest.mark.long
def test_a_comparison_ranks_its_models_and_asks_for_an_undeclared_unit(page, client):
    body = {"returns": [each / 100 for each in RETURNS], "models": [{"errors": "skew_normal"}, {"errors": "normal"}]}
    job = get(client, "/v1/comparisons?wait=60", "POST", json=body)
    page.goto(f"/#/comparisons/{job['id']}")
    expect(page.get_by_text(job["result"]["conclusion"])).to_be_visible()
    var = get(client, f"/v1/comparisons/{job['id']}/risk")["rows"][0]["var"]
    expect(figure(page, "VaR, 99%")).to_have_text(f"{100 * var:.2f}%")
    button(page, "They are in percent").click()
    expect(figure(page, "VaR, 99%")).to_have_text(f"{var:#.2g}%")
    page.get_by_role("table", name="Models").get_by_role("link").first.click()
    assert job_id(page, "fit") == job["result"]["models"][job["result"]["best"]]["fit_id"]
    settled(page)


@pytest.mark.long
def test_a_files_further_columns_become_parts_and_the_future_is_asked_for(page, client):
    random = np.random.default_rng(0)
    columns = {"Close": PRICES, "Shares": random.integers(700, 1400, 401), "VIX change": random.normal(size=401)}
    page.goto("/")
    page.locator("input[type=file]").set_input_files(as_file("rich.csv", columns))
    page.get_by_text("Add parts").click()
    expect(page.locator("select[name=volatility]")).to_be_visible()
    expect(page.locator("[name=volume], [name=realized_variance], [name=regressors]")).to_have_count(0)
    page.get_by_text("Store further columns").click()
    page.locator("select[name=volume_column]").select_option("Shares")
    expect(page.locator("select[name=volume]")).to_have_value("normal")
    page.get_by_role("group", name="Columns of regressors").get_by_label("VIX change").check()
    page.get_by_role("group", name="Regressors in the mean").get_by_label("VIX_change").uncheck()
    page.get_by_role("group", name="Regressors in the volatility").get_by_label("VIX_change").check()
    page.get_by_role("radio", name="Normal The textbook").check()
    expect(button(page, "Compare with and without the parts")).to_be_visible()
    button(page, "Fit").click()
    job = get(client, f"/v1/fits/{job_id(page, 'fit')}?wait=60")
    chosen = {"errors": "normal", "regressors": [], "volatility_regressors": ["VIX_change"], "volume": "normal"}
    assert chosen.items() <= job["request"]["model"].items()
    expect(page.get_by_text(job["result"]["volume_detrending"])).to_be_visible()
    settled(page)
    expect(figure(page, "VaR, 99%")).to_have_count(0)

    url, future = f"/v1/fits/{job['id']}", {"future": {"regressors": {"VIX_change": [2.5] + [-1] * 62}}}
    page.get_by_label("VIX_change", exact=True).fill("2.5 -1")
    button(page, "Use these values").click()
    var = get(client, f"{url}/risk", "POST", json=future)["rows"][0]["var"]
    expect(figure(page, "VaR, 99%")).to_have_text(f"{var:.2f}%")
    expect(page.get_by_role("table", name="Risk")).not_to_contain_text("10 days")
    page.get_by_label("Keep each at its last value").check()
    button(page, "Use these values").click()
    expect(page.get_by_role("table", name="Risk")).to_contain_text("10 days")
    settled(page)
    forecast = get(client, f"{url}/forecast?horizon=63", "POST", json=future)
    assert [float(row["volatility"]) for row in downloaded(page, "CSV", "Forecast")] == forecast["volatility"]
    # Values that were given for other days are not used.
    page.goto(page.url.replace(DATES[-1], DATES[-2]))
    expect(page.get_by_label("VIX_change", exact=True)).to_have_value("")


@pytest.mark.long
def test_a_weekly_switching_fit_shows_the_high_regime_and_asks_for_its_calendars_dates(page, client):
    fixed = TRUTH | {"shift": 1, "stay_low": 0.99, "stay_high": 0.95, "intercept": 0, "b_may": 0, "c_may": 0.5}
    *dates, ahead = (np.datetime64("2018-02-02") + 7 * np.arange(118)).astype(str).tolist()
    model = {"volatility": "switching", "calendar": ["may"]}
    job = run(client, {"dates": dates, "prices": PRICES[:117], "model": model, "fixed": fixed})
    last = get(client, f"/v1/fits/{job['id']}/volatility")["high_regime"][-1]
    page.goto(f"/#/fits/{job['id']}")
    expect(page.locator("figcaption", has_text="high regime")).to_contain_text(f"{100 * last:.{1 + (last < 0.1)}f}%")
    expect(page.get_by_role("table", name="Parameters")).to_contain_text("high regime lasts about 20 weeks")
    settled(page)
    page.get_by_label("Dates, for the calendar").fill(ahead)
    button(page, "Use these values").click()
    [risk] = get(client, f"/v1/fits/{job['id']}/risk", "POST", json={"future": {"dates": [ahead]}})["rows"]
    expect(figure(page, "VaR, 99%")).to_have_text(f"{risk['var']:.2f}%")
    settled(page)


@pytest.mark.long
@pytest.mark.parametrize(
    "options",
    [
        {"method": "ml", "model": {"errors": "skew_ged", "leverage": True}},
        {"prefilter": True, "prefilter_lags": 2, "fixed": {"phi": 0.9}, "unit": "decimal"},
        {"sampling": "weekly", "method": "qml"},
    ],
    ids=["ml", "prefiltered", "weekly"],
)
def test_an_unusual_fit_and_its_series_fit_a_dark_and_narrow_screen(page, client, options):
    url, series = create_series(client, rows(0, 390))
    job = run(client, {"series_id": series["id"]} | options)
    get(client, url, "PATCH", json={"pinned_fit_id": job["id"]})
    append(client, url, rows(390))
    page.set_viewport_size({"width": 360, "height": 700})
    page.emulate_media(color_scheme="dark")
    for route in (f"fits/{job['id']}", f"series/{series['id']}"):
        page.goto(f"/#/{route}")
        expect(page.locator("canvas").nth(3)).to_be_attached()
        settled(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert not re.search("NaN|undefined|null|object", page.locator("main").inner_text())
    colours = [page.evaluate("getComputedStyle(document.body).backgroundColor")]
    button(page, "Light").click()
    colours += [page.evaluate("getComputedStyle(document.body).backgroundColor")]
    assert [np.mean([int(part) for part in re.findall(r"\d+", each)]) > 128 for each in colours] == [False, True]
