"""Headless Chromium for tests, which import the `browser` fixture from here.

`python -m tests.browser REPORT.html [WIDTH [ADDRESS...]]` saves screenshots beside the report.
"""

import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)


@contextmanager
def launch():
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic"]
        with playwright.chromium.launch(executable_path=CHROMIUM, args=flags) as chromium:
            yield chromium


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("chromium is not on PATH")
    with launch() as chromium:
        yield chromium


@contextmanager
def open_report(browser, path, width=1440, height=900):
    """The report once it is drawn. Fails if it logs an error or makes a request."""
    faults = []

    def note_request(request):
        if not request.is_navigation_request() and not request.url.startswith("blob:"):
            faults.append(request.url)

    with browser.new_page(viewport={"width": width, "height": height}) as page:
        page.on("console", lambda m: m.type in ("error", "warning") and faults.append(m.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", note_request)
        page.goto(path.resolve().as_uri())
        try:
            settle(page)
            yield page
        finally:
            assert not faults


def settle(page):
    """Wait until the page shows what its address and the controls say."""
    page.evaluate("new Promise((done) => setTimeout(done))")  # A new address is announced late.
    page.locator("body[aria-busy=false]").wait_for(timeout=60_000)


def visit(page, address):
    page.evaluate("address => { location.hash = address }", address)
    settle(page)


def addresses(page):
    """Of every page, with the first bank's for all banks."""
    script = """() => [...document.querySelectorAll(".page")]
        .map((one) => one.id || one.querySelector("section").id)
        .map((name) => (name === "bank" ? addressOf(NAMES.banks[0][0]).slice(1) : name))"""
    return page.evaluate(script)


def screenshots(path, width=1440, *chosen):
    with launch() as chromium, open_report(chromium, path, int(width)) as page:
        for address in chosen or addresses(page):
            visit(page, address)
            shot = path.parent / "shots" / f"{address.replace('/', '_')}_{width}.png"
            page.screenshot(path=shot, full_page=True)
            print(shot)


if __name__ == "__main__":
    screenshots(Path(sys.argv[1]), *sys.argv[2:])
