"""What the dashboard's tests do on a page."""

import csv
import re

from playwright.sync_api import expect

from tests.support.series import DATES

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
