"""What all pages share: live jobs, charts, keys, and the safety of text."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.fits import ENDLESS, TRUTH, business_days, run, run_job, simulated_returns, start, submit
from tests.support.pages import HOSTILE, button, settled
from tests.support.series import PRICES, create_series, get, unique
from volserve.app.access.store import create_key
from volserve.app.outlook.warnings import _GRAVEST_FIRST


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
def test_jobs_are_live_and_can_be_cancelled_from_the_list_or_their_page(page, client):
    # It runs already, so the only row that is ever queued is the second's.
    first = start(client, ENDLESS)
    page.goto("/#/jobs")
    settled(page)
    second = submit(client, ENDLESS)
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


@pytest.mark.long
def test_joint_jobs_are_listed_and_shown_with_their_names_as_text(page, client):
    name = unique(HOSTILE)
    create_series(client, name=name)
    get(client, "/v1/portfolios", "POST", json={"name": name, "positions": [{"series": name, "value": 1e6}]})
    schedule = get(client, "/v1/schedules", "POST", json={"cron": "0 0 29 2 *", "portfolio_ids": [name]})
    url, report = run_job(client, f"/v1/schedules/{schedule['id']}/run", None)
    run_job(client, "/v1/joint-backtests", {"portfolio_id": name, "start": 280})
    page.goto(f"/#/runs/{url[-32:]}")
    expect(page.get_by_text(f"{report['portfolios'][0]['risk'][0]['var']:,.0f}")).to_be_visible()
    for title in ("Joint part", "Joint backtest"):
        page.goto("/#/jobs")
        page.get_by_role("link", name=title).first.click()
        expect(page.get_by_role("cell", name=name).or_(page.get_by_role("rowheader", name=name)).first).to_be_visible()
        settled(page)
    client.delete(f"/v1/schedules/{schedule['id']}")
