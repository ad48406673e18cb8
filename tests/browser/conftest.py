"""Headless Chromium against a live server. Every test in this folder is marked `browser`.

Ask for `page`, whose relative addresses go to the server, and call `sign_in(user)` and
`check_page()`. A test fails if any page that it opens breaks the content security policy.
"""

import os
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from django.test import Client
from playwright.sync_api import sync_playwright

from tests.programs import program

DESK = {"width": 1280, "height": 900}
PHONE = {"width": 360, "height": 740}
WCAG_21_AA = {
    "runOnly": {"type": "tag", "values": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"]},
    "resultTypes": ["violations"],
}
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def pytest_itemcollected(item):
    if Path(__file__).parent in item.path.parents:
        item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="package")
def browser():
    chromium = program("chromium")
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        # Playwright keeps an event loop in this thread, which Django takes for async code.
        patch.setitem(os.environ, "DJANGO_ALLOW_ASYNC_UNSAFE", "1")
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        yield browser
        browser.close()


@pytest.fixture
def page(browser, live_server, transactional_db, settings):
    settings.SITE_URL = live_server.url
    context = browser.new_context(base_url=live_server.url, viewport=DESK)
    page = context.new_page()
    faults = []
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    yield page
    context.close()
    assert faults == []


@pytest.fixture
def sign_in(page, live_server, settings):
    """Give the browser a person's session, without going through the form."""

    def sign_in(user):
        client = Client()
        client.force_login(user)
        name = settings.SESSION_COOKIE_NAME
        cookie = {"name": name, "value": client.cookies[name].value, "url": live_server.url}
        page.context.add_cookies([cookie])

    return sign_in


@pytest.fixture
def check_page(page):
    """Assert that the open page meets WCAG 2.1 AA, and fits a phone without scrolling sideways."""

    def check_page():
        results = Axe().run(page, options=WCAG_21_AA)
        assert not results.violations_count, f"{page.url}\n{results.generate_report()}"
        page.set_viewport_size(PHONE)
        width = page.evaluate("document.documentElement.scrollWidth")
        page.set_viewport_size(DESK)
        assert width <= PHONE["width"], f"{page.url} is {width} px wide on a phone"

    return check_page
