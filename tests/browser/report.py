"""Steps through a report's counterexample in headless Chromium.

    report.py PAGE [SCREENSHOT_FOLDER]

The page must be that of the test in tests/all/html.rs.
"""

import sys

from pages import wide_and_narrow
from playwright.sync_api import expect

for page, width in wide_and_narrow(sys.argv[1]):
    expect(page.get_by_text("Step 0 of 10")).to_be_visible()
    expect(page.locator("line.route")).to_have_count(0)
    for _ in range(10):
        page.get_by_role("button", name="Forward").click()
    loop = page.get_by_text("routes to =1+1:")
    expect(loop).to_contain_text("<script> → <b> → <script>")
    expect(page.locator("line.route")).to_have_count(2)
    expect(page.locator(".nodes")).to_contain_text("=1+1 via <script>")
    if len(sys.argv) > 2:
        page.screenshot(path=f"{sys.argv[2]}/report-{width}.png", full_page=True)

    page.get_by_role("button", name="Back").click()
    expect(page.get_by_text("Step 9 of 10")).to_be_visible()
    expect(loop).to_have_count(0)
    expect(page.locator("line.route")).to_have_count(1)
