"""The dashboard's main paths. What a page shows is held against the API."""

import csv
import json
import re
import subprocess

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.fits import ENDLESS, RETURNS, TRUTH, business_days, run, simulated_returns, start, submit
from tests.support.processes import environment
from tests.support.series import DATES, PRICES, append, codes, create_series, get, rows, unique
from volserve.app.access.store import create_key
from volserve.app.outlook.warnings import _GRAVEST_FIRST

HOSTILE = "=<img src=x onerror=alert(1)>'\"$(id)"


def as_file(name, columns, first=0, stop=None):
    lines = [",".join(["Date", *columns])]
    lines += [",".join(map(str, row)) for row in list(zip(DATES, *columns.values(), strict=True))[first:stop]]
    return {"name": name, "mimeType": "text/csv", "buffer": "\n".join([*lines, ""]).encode()}


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def figure(page, name):
    return page.locator(".figures > div", has=page.get_by_text(name, exact=True)).locator(".value")


def settled(page):
    expect(page.locator("h1")).to_be_visible()
    expect(page.locator(".loading")).to_have_count(0)
    expect(page.get_by_role("alert")).to_have_count(0)


def downloaded(page, *clicks):
    with page.expect_download() as download:
        for name in clicks:
            button(page, name).click()
    with download.value.path().open(newline="") as file:
        return list(csv.DictReader(file))


def job_id(page, kind):
    page.wait_for_url(re.compile(f"#/{kind}s/"))
    return page.url[-32:]


def test_a_first_visit_says_what_to_do_on_every_page(page):
    for route, words in {
        "book": "The book is empty",
        "schedules": "needs stored series",
        "jobs": "No jobs here",
    }.items():
        page.goto(f"/#/{route}")
        expect(page.get_by_text(words)).to_be_visible()
    page.refusals += ["404"]
    for route, words in {"nowhere": "no such page", f"fits/{'0' * 32}": "There is no fit"}.items():
        page.goto(f"/#/{route}")
        expect(page.get_by_text(words)).to_be_visible()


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
def test_a_book_is_dropped_scheduled_run_and_moved_on_and_its_names_stay_text(page, client):
    tag, columns = HOSTILE, {'"' + HOSTILE.replace('"', '""') + '"': PRICES, "Calm": [each**0.5 for each in PRICES]}

    def store(first, stop, outcome):
        page.get_by_role("link", name="Book", exact=True).click()
        expect(page.get_by_text("as of")).to_be_attached()
        page.locator("input[type=file]").set_input_files(as_file("book.csv", columns, first, stop))
        page.get_by_label("Tag, by which").fill(tag)
        button(page, "Store").click()
        expect(page.get_by_text(outcome)).to_be_visible()

    page.goto("/")
    store(0, -1, "2 created")
    page.get_by_role("link", name="Schedules").click()
    page.get_by_label("Name", exact=True).fill(HOSTILE)
    page.get_by_label("When:").fill("0 0 29 2 *")
    button(page, "Create").click()
    button(page, "Pause").click()
    expect(button(page, "Resume")).to_be_visible()
    button(page, "Request").click()
    pasted = page.locator("pre").first.inner_text()
    again = subprocess.run(["sh", "-c", pasted], env=environment(no_proxy="127.0.0.1"), capture_output=True, check=True)
    assert json.loads(again.stdout)["tags"] == [tag]
    button(page, "Close").click()
    button(page, "Run now").click()
    expect(figure(page, "Succeeded")).to_have_text("2")

    store(-1, None, "2 appended")
    page.get_by_role("searchbox").fill("onerror")
    names = page.locator("td.name")
    expect(names).to_have_text([HOSTILE, "Calm"])
    expect(page.locator("tbody")).not_to_contain_text(DATES[-2])
    for order in ([HOSTILE, "Calm"], ["Calm", HOSTILE]):
        button(page, "VaR 99%").click()
        expect(names).to_have_text(order)
    [row] = get(client, "/v1/series/book", params={"name": HOSTILE})["items"]
    saved = {each["name"]: each for each in downloaded(page, "CSV")}
    assert float(saved[f"'{HOSTILE}"]["var_change"]) == row["change"]["var"]

    page.get_by_role("link", name=HOSTILE).click()
    expect(figure(page, "VaR, 99%")).to_have_text(f"{row['var']:.2f}%")
    settled(page)
    expect(page.locator("h1")).to_have_text(HOSTILE)
    expect(page.locator("main img")).to_have_count(0)


@pytest.mark.long
def test_a_challenger_is_made_official_and_its_series_is_refitted_and_ended(page, client):
    tag = unique("tag")
    url, series = create_series(client, tag=tag)
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto("/#/schedules")
    page.get_by_label("Series").select_option(label=page.locator("option", has_text=tag).inner_text())
    page.get_by_label("When:").fill("0 0 29 2 *")
    page.get_by_label("A challenger").check()
    button(page, "Create").click()
    button(page, "Run now").click()
    expect(page.get_by_role("cell", name="no", exact=True)).to_be_visible()
    page.get_by_role("link", name="its schedule").click()
    button(page, "Make it official").click()
    expect(button(page, "Make it a challenger")).to_be_visible()

    append(client, url, {"dates": [DATES[300]], "prices": [PRICES[300] * 0.99]}, correction=True)
    page.goto(f"/#/series/{series['id']}")
    expect(page.get_by_text("with the Refit button")).to_be_visible()
    button(page, "Refit").click()
    expect(page).to_have_url(re.compile("/fits/"))
    expect(figure(page, "VaR, 99%")).to_contain_text("%")
    assert page.url.endswith(get(client, f"{url}/risk")["fit_id"])

    page.goto(f"/#/series/{series['id']}")
    button(page, "Mark as ended").click()
    expect(button(page, "Revive")).to_be_visible()
    expect(figure(page, "VaR, 99%")).to_have_text(f"{get(client, f'{url}/risk')['rows'][0]['var']:.2f}%")
    page.get_by_role("link", name="Book", exact=True).click()
    expect(page.get_by_role("row").filter(has_text=tag)).to_contain_text("ended")
    client.delete(url)


@pytest.mark.long
def test_a_yield_is_questioned_read_as_levels_and_shown_in_its_own_unit_on_every_page(page, client):
    page.goto("/")
    page.locator("input[type=file]").set_input_files(as_file("curve.csv", {"y10": [each / 40 for each in PRICES]}))
    expect(page.locator(".notice.grave")).to_contain_text("Possible levels")
    button(page, "They are levels").click()
    expect(page.get_by_text("read as levels in their own unit")).to_be_visible()
    expect(page.locator(".notice.grave")).to_have_count(0)
    page.get_by_role("radio", name="Normal The textbook").check()
    button(page, "Fit").click()
    job = get(client, f"/v1/fits/{job_id(page, 'fit')}?wait=60")
    url, series_id = f"/v1/fits/{job['id']}", job["series_id"]
    [fall], [rise] = (get(client, f"{url}/risk?side={side}")["rows"] for side in ("long", "short"))
    [term] = get(client, f"{url}/option-inputs?horizon=252")["rows"]
    # A position that a shared address holds is not asked for.
    for route in (f"fits/{job['id']}", f"series/{series_id}?position=1000"):
        page.goto(f"/#/{route}")
        expect(page.locator("h1")).to_have_text("Fit of curve" if "fits" in route else "curve")
        expect(figure(page, "VaR, 99%")).to_have_text(f"{fall['var']:#.3g}")
        settled(page)
        expect(page.get_by_label("Position")).to_have_count(0)
        expect(page.get_by_text("smile")).to_have_count(0)
        assert set(re.findall(r"[\d.]+%(?! of itself)", page.locator("main").inner_text())) == {"95%", "97.5%", "99%"}
    page.locator(".timeline .u-over").first.hover()
    expect(page.locator("figcaption").first).to_contain_text(re.compile(r"^20[^%]+Change [^%]+$"))
    chart = page.locator(".panel", has_text="Term structure")
    chart.locator(".u-over").hover(position={"x": chart.locator(".u-over").bounding_box()["width"] - 2, "y": 20})
    expect(chart.locator("figcaption")).to_contain_text(f"band {term['volatility']:#.3g} (")
    page.get_by_label("The risk is").select_option("A rise")
    expect(page.get_by_text("The rise is larger in one day out of 100")).to_be_visible()
    expect(figure(page, "VaR, 99%")).to_have_text(f"{rise['var']:#.3g}")

    page.get_by_role("radio", name="Normal The textbook").check()
    button(page, "Backtest").click()
    expect(page.get_by_role("heading", name="99% VaR for one day")).to_be_visible()
    page.locator(".u-over").hover()
    expect(page.locator("figcaption")).to_contain_text(re.compile(r"^20[^%]+Change [^%]+$"))

    schedule = get(client, "/v1/schedules", "POST", json={"cron": "0 0 29 2 *", "series_ids": [series_id]})
    [ran] = (night := get(client, f"/v1/schedules/{schedule['id']}/run?wait=60", "POST"))["result"]["rows"]
    for route, name in ((f"runs/{night['id']}", "Report"), ("book?find=curve", "Book")):
        page.goto(f"/#/{route}")
        row = page.get_by_role("table", name=name).locator("tbody tr")
        expect(row).to_contain_text(f"day, own unit{ran['volatility']:#.3g}")
        expect(row).to_contain_text(f"{ran['var']:#.3g}")
        expect(row).not_to_contain_text("%")


@pytest.mark.long
def test_profits_and_filled_days_are_stored_as_the_reader_chose(page, client):
    days = (np.datetime64("2020-01-06") + np.arange(280)).tolist()
    profits = [0 if day.weekday() > 4 else round(1e4 * each) for day, each in zip(days, RETURNS, strict=False)]
    text = "\n".join(["Date,Desk", *(f"{day},{each}" for day, each in zip(days, profits, strict=True)), ""])
    page.goto("/")
    page.locator("input[type=file]").set_input_files({"name": "pl.csv", "mimeType": "", "buffer": text.encode()})
    page.get_by_text("Change how it is read").click()
    page.locator("select[name=unit]").select_option("absolute")
    expect(page.get_by_text("200 changes")).to_be_visible()
    expect(page.locator(".notice.plain")).to_contain_text("Closed days")
    page.locator("select[name=closed_days]").select_option("keep")
    expect(page.get_by_text("280 changes")).to_be_visible()
    page.get_by_role("radio", name="Normal The textbook").check()
    button(page, "Fit").click()
    job = get(client, f"/v1/fits/{job_id(page, 'fit')}?wait=60")
    assert (job["result"]["observations"], job["result"]["unit"]) == (280, "absolute")
    risk = get(client, f"/v1/fits/{job['id']}/risk")
    expect(figure(page, "VaR, 99%")).to_have_text(f"{risk['rows'][0]['var']:,.0f}")
    expect(page.locator(".notice.grave", has_text="Degenerate")).to_have_count(1)


@pytest.mark.long
def test_each_figure_names_its_period_and_a_book_says_when_it_mixes_them(page, client):
    tag = unique("tag")
    steps = {"week": np.timedelta64(7, "D"), "5 minutes": np.timedelta64(5, "m")}
    for period, step in steps.items():
        dates = (np.datetime64("2015-01-02") + step * np.arange(401)).astype(str).tolist()
        url, series = create_series(client, {"dates": dates, "prices": PRICES}, tag=tag)
        get(
            client, url, "PATCH", json={"pinned_fit_id": run(client, {"series_id": series["id"], "fixed": TRUTH})["id"]}
        )
        page.goto(f"/#/series/{series['id']}")
        noun = period.replace(" minutes", "-minute period")
        expect(page.get_by_role("heading", name=f"Next {noun} after")).to_be_visible()
        expect(page.get_by_role("table", name="Risk")).to_contain_text(f"10 {noun}s")
        settled(page)
    page.goto(f"/#/book?find={tag}")
    expect(page.locator(".notice", has_text="Mixed periods")).to_contain_text(re.compile("5 minutes, .*week"))
    for period in steps:
        expect(page.get_by_role("cell", name=period, exact=True)).to_be_visible()


@pytest.mark.long
def test_a_series_doubts_show_once_and_are_answered_on_its_page(page, client):
    page.refusals += ["422"]
    prices = [each / (2 if row >= 380 else 1) for row, each in enumerate(PRICES)]
    url, series = create_series(client, {"dates": DATES, "prices": prices}, name=unique("Credit spread fund"))
    get(client, url, "PATCH", json={"pinned_fit_id": run(client, {"series_id": series["id"], "fixed": TRUTH})["id"]})
    page.goto(f"/#/series/{series['id']}")
    expect(figure(page, "VaR, 99%")).to_be_visible()
    settled(page)
    assert codes(get(client, f"{url}/risk"))[:2] == ["possible_levels", "possible_split"]
    titles = [f"{code.replace('_', ' ').capitalize()}." for code in codes(get(client, f"{url}/risk"))]
    expect(page.locator(".notice.grave strong")).to_have_text(titles)

    button(page, "They are prices").click()
    expect(page.get_by_text("Possible levels")).to_have_count(0)
    page.get_by_label("The move that ends on").fill("1990-01-01")
    page.get_by_label("Ratio", exact=True).fill("2")
    button(page, "Declare").click()
    expect(page.get_by_role("alert")).to_contain_text("There is no value on 1990-01-01")
    page.get_by_label("The move that ends on").fill(DATES[380])
    page.keyboard.press("Enter")
    expect(page.get_by_role("table", name="Adjustments")).to_contain_text(f"{DATES[380]}Split2Declared")
    expect(figure(page, "VaR, 99%")).to_have_text(f"{get(client, f'{url}/risk')['rows'][0]['var']:.2f}%")
    assert codes(get(client, url)) == []
    expect(page.get_by_text("Possible split")).to_have_count(0)
    button(page, "Undo").click()
    expect(page.get_by_text("Possible split")).to_have_count(1)
    assert get(client, f"{url}/adjustments")["items"] == []


def test_warnings_are_ordered_as_the_service_orders_them(page):
    page.goto("/")
    shown = page.evaluate(
        """async codes => {
          const { notices } = await import(new URL("parts.js", document.querySelector("script[type=module]").src));
          const warnings = codes.map((code) => ({ code, message: code }));
          return [...notices(...warnings, ...warnings).children].map((each) => each.lastChild.textContent);
        }""",
        ["closed_days", "far_tails", *reversed(_GRAVEST_FIRST)],
    )
    assert shown == [*_GRAVEST_FIRST, "far_tails", "closed_days"]


@pytest.mark.long
def test_a_cancelled_run_shows_its_report(page, client):
    url, series = create_series(client)
    blocker = start(client, ENDLESS)
    schedule = get(client, "/v1/schedules", "POST", json={"cron": "0 0 29 2 *", "series_ids": [series["id"]]})
    night = get(client, f"/v1/schedules/{schedule['id']}/run", "POST")
    page.goto(f"/#/runs/{night['id']}")
    button(page, "Cancel").click()
    expect(page.get_by_text("0 of the 1 series got a new fit")).to_be_visible()
    expect(page.locator("td.name")).to_have_text([series["name"]])
    for each in (f"/v1/fits/{blocker['id']}", url):
        client.delete(each)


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
def test_jobs_are_live_and_can_be_cancelled_from_the_list_or_their_page(page, client):
    page.goto("/#/jobs")
    settled(page)
    first, second = submit(client, ENDLESS), submit(client, ENDLESS)
    page.locator("tr", has_text="queued").get_by_role("button", name="Cancel").first.click()
    assert get(client, f"/v1/fits/{second['id']}?wait=60")["status"] == "cancelled"
    page.goto(f"/#/fits/{first['id']}")
    expect(page.get_by_role("status")).to_contain_text("% done")
    button(page, "Cancel").click()
    expect(page.get_by_text("The fit was cancelled")).to_be_visible()


@pytest.mark.long
def test_a_live_view_says_when_it_has_lost_the_service_and_recovers(page):
    page.refusals += ["ERR_FAILED"]
    page.goto("/#/jobs")
    settled(page)
    page.route("**/v1/**", lambda route: route.abort())
    expect(page.get_by_role("alert").first).to_contain_text("no longer up to date")
    page.unroute("**/v1/**")
    expect(page.get_by_role("alert")).to_have_count(0)


@pytest.mark.long
def test_twenty_thousand_returns_zoom_by_button_key_and_drag(page, client):
    body = {"returns": simulated_returns(20_000), "dates": business_days(20_000), "unit": "percent", "fixed": TRUTH}
    page.goto(f"/#/fits/{run(client, body)['id']}")
    frame = page.locator(".timeline")
    button(page, "All").click()
    expect(frame).to_have_attribute("data-rows", "0-20062")
    frame.press("+")
    expect(frame).to_have_attribute("data-rows", "5016-15047")
    frame.press("ArrowLeft")
    expect(frame).to_have_attribute("data-rows", "2508-12539")
    plot = frame.locator(".u-over").last
    plot.hover(position={"x": 100, "y": 50})
    page.mouse.down()
    plot.hover(position={"x": 200, "y": 50})
    page.mouse.up()
    expect(frame).to_have_attribute("data-rows", re.compile(r"^3\d{3}-4\d{3}$"))
    expect(frame.locator("figcaption").first).to_contain_text(re.compile(r"^20\d\d-\d\d-\d\dReturn"))
    settled(page)


@pytest.mark.long
def test_a_long_book_draws_few_rows_and_sorts_them_all(page, client):
    tag = unique()
    file = as_file("", {f"S{number}": PRICES for number in range(250)}, stop=3)
    get(client, "/v1/series/book", "POST", content=file["buffer"], params={"tag": tag})
    page.goto(f"/#/book?find={tag}")
    expect(page.get_by_text("as of")).to_be_visible()
    expect(page.locator("tbody tr")).to_have_count(100)
    button(page, "Series").click()
    expect(page.locator("td.name").first).to_have_text("S249")
    page.locator("td.name").nth(99).scroll_into_view_if_needed()
    expect(page.locator("td.name").nth(150)).to_have_text("S99")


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


@pytest.mark.long
def test_an_analysis_is_listed_and_shown_with_its_names_as_text(page, client):
    body = {"kind": "unit_root", "columns": {"<b>x</b>": PRICES}}
    conclusion = client.post("/v1/analyses?wait=60", json=body).json()["result"]["conclusion"]
    page.goto("/#/jobs")
    page.get_by_role("link", name="Analysis").click()
    expect(page.get_by_text(conclusion)).to_be_visible()
    expect(page.get_by_role("cell", name="<b>x</b>").first).to_be_visible()


def test_the_policy_forbids_markup_from_strings_and_other_hosts(page, client):
    page.refusals += ["Trusted"]
    policy = page.goto("/").headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert not re.search(r"unsafe|\*|http|data:", policy)
    assert page.evaluate("() => { try { document.body.innerHTML = '<b>' } catch (e) { return e.name } }") == "TypeError"
    assert client.get("/dashboard/%2e%2e/routes.py").status_code == 404


# Last, since a service that has a key keeps it.
def test_it_asks_for_a_key_and_never_shows_it(page, service):
    page.refusals += ["401"]
    service.use_new_key()
    page.goto("/#/jobs")
    for key in ("wrong", secret := create_key(service.engine, "desk", is_read_only=True)):
        page.get_by_label("API key").fill(key)
        page.wait_for_timeout(600)
        page.keyboard.press("Enter")
        if key == "wrong":
            expect(page.get_by_text("unknown or revoked")).to_be_visible()
    settled(page)
    page.reload()
    button(page, "Request").click()
    expect(page.locator("pre")).to_contain_text("$VOLSERVE_API_KEY")
    assert secret not in page.content() + page.url
    button(page, "Close").click()
    button(page, "Forget key").click()
    expect(page.get_by_label("API key")).to_be_visible()
