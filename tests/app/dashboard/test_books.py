"""Books, schedules and stored series. What a page shows is held against the API."""

import json
import re
import subprocess

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.fits import ENDLESS, RETURNS, TRUTH, run, start
from tests.support.pages import HOSTILE, as_file, button, downloaded, figure, job_id, settled
from tests.support.processes import environment
from tests.support.series import DATES, PRICES, append, codes, create_series, get, unique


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
