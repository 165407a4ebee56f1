import shutil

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


@pytest.fixture
def visit(browser):
    """Opens a file without a network. The test fails if the page errs or asks for anything."""
    contexts, faults = [], []

    def open_page(path, *, scripts=True):
        contexts.append(browser.new_context(offline=True, java_script_enabled=scripts))
        page = contexts[-1].new_page()
        own = (path.as_uri(), "data:", "blob:")
        page.on("pageerror", faults.append)
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))
        page.goto(path.as_uri())
        if scripts:
            page.wait_for_selector("#fan svg")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
