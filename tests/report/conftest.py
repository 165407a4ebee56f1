import shutil
from functools import cache

import pytest

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, BROWSERS)), None)
    if found is None:
        pytest.skip(f"no browser to test the page in: put one of {', '.join(BROWSERS)} on PATH")
    driver = pytest.importorskip("playwright.sync_api", reason="the dev extra is not installed")
    with driver.sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=found, args=["--disable-gpu"])
        yield launched
        launched.close()


@pytest.fixture(scope="module")
def tabs(browser):
    """One tab with scripts and one without, as a new one takes long, and what went wrong there."""
    faults = []

    @cache
    def tab(scripts):
        page, own = browser.new_page(offline=True, java_script_enabled=scripts), ("data:", "blob:")
        page.on("pageerror", faults.append)
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on(
            "request",
            lambda asked: (
                asked.is_navigation_request()
                or asked.url.startswith(own)
                or faults.append(asked.url)
            ),
        )
        return page

    return tab, faults


@pytest.fixture
def visit(tabs):
    """Opens a file without a network. The test fails if the page errs or asks for anything."""
    tab, faults = tabs
    faults.clear()

    def open_page(path, *, scripts=True):
        page = tab(scripts)
        page.emulate_media(media="screen")
        page.goto(path.as_uri())
        if scripts:
            page.wait_for_selector("#fan svg")
        return page

    yield open_page
    assert faults == []
