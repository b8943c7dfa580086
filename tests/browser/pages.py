"""Opens a report in headless Chromium."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Page, sync_playwright


def wide_and_narrow(path: str) -> Iterator[tuple[Page, int]]:
    """Yields the page at two widths. Each must fit, log nothing and ask for nothing."""
    address = Path(path).resolve().as_uri()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for width in (1100, 380):
            page = browser.new_page(viewport={"width": width, "height": 800})
            complaints, requests = [], []
            page.on("console", lambda message, seen=complaints: seen.append(message.text))
            page.on("pageerror", lambda error, seen=complaints: seen.append(error.message))
            page.on("request", lambda request, seen=requests: seen.append(request.url))
            page.goto(address)
            yield page, width
            assert page.locator("script").count() == 2
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert (complaints, requests) == ([], [address]), (complaints, requests)
