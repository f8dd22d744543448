import os
import shutil
from pathlib import Path

import pytest

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if not program:
        pytest.skip("there is no Chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # for whom the sandbox cannot start
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(
            executable_path=program, args=_QUIET, chromium_sandbox=not is_root
        )
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Open a file. The test fails if the page meets an error or asks for any other file."""
    faults, pages = [], []

    def open_page(path, width=1200, scripts=True):
        page = browser.new_page(
            viewport={"width": width, "height": 900}, java_script_enabled=scripts
        )
        pages.append(page)
        address = Path(path).resolve().as_uri()
        page.on("pageerror", faults.append)
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.set_default_timeout(15_000)
        page.goto(address)
        if scripts:
            page.wait_for_selector("#waiting", state="detached")
        return page

    yield open_page
    for page in pages:
        page.close()
    assert not faults
