"""Headless Chromium, on a service of its own."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.deployments import Embedded
from tests.support.processes import require

_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def service(tmp_path_factory, kernel_cache):
    with Embedded(tmp_path_factory.mktemp("dashboard"), kernel_cache, workers=1) as deployment:
        deployment.start()
        yield deployment


@pytest.fixture(scope="module")
def context(service):
    """One for all the tests: for each, Chromium would open a window and compile the scripts anew."""
    program = require(next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None), "Chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_OFFLINE)
        context = browser.new_context(base_url=service.url, permissions=["clipboard-read", "clipboard-write"])
        # The window closes with its last tab.
        context.new_page()
        yield context


@pytest.fixture
def page(context, service):
    """Fails the test on an error in the console or a request to elsewhere. `page.refusals` names intended ones."""
    with context.new_page() as page:
        errors, page.refusals = [], []
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type in ("error", "warning") and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: service.url in request.url or errors.append(request.url))
        yield page
        page.evaluate("localStorage.clear()")
    assert [error for error in errors if not any(each in error for each in page.refusals)] == []
