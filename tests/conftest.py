import os
import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def datasets():
    """The folder of public data sets, which are not ours to ship."""
    folder = os.environ.get("CPMODEL_DATASETS")
    if not folder:
        pytest.skip("set CPMODEL_DATASETS to the folder of public data sets")
    return Path(folder)


@pytest.fixture(scope="session")
def cases():
    """The folder of small synthetic scenarios with exact answers."""
    return Path(__file__).parent / "cases"


@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if not chromium:
        pytest.skip("there is no chromium on PATH")
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture
def open_offline(browser):
    """Open an HTML file of figures; a request for anything else, or a script error, fails."""
    context = browser.new_context(offline=True, viewport={"width": 1200, "height": 900})
    page, trouble = context.new_page(), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda sent: sent.is_navigation_request() or trouble.append(sent.url))

    def open_page(path):
        page.goto(path.as_uri(), timeout=120_000)
        page.wait_for_selector(".main-svg", timeout=120_000)
        return page

    yield open_page
    context.close()
    assert not trouble
