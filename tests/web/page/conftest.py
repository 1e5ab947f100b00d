"""The system's Chromium, and a page in it that must keep a clean console and stay on its daemon."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.web.page.screen import Screen

PATIENCE_MS = 60_000
QUIET_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def chromium():
    """For one module only: playwright's event loop would get in the way of asyncio tests."""
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        pytest.skip("Chromium is not on the PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET_FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def screen(chromium):
    """Ask for it after the daemon, so that it is closed first."""
    with chromium.new_context(viewport={"width": 1180, "height": 820}, has_touch=True) as tablet:
        tablet.set_default_timeout(PATIENCE_MS)
        opened = Screen(tablet.new_page())
        yield opened
    assert opened.complaints == []
