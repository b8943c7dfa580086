"""Checks the drawings of a network and of a movement: show.py NETWORK MOVEMENT"""

import sys

from pages import wide_and_narrow
from playwright.sync_api import expect

for page, _ in wide_and_narrow(sys.argv[1]):
    expect(page.locator("svg circle")).to_have_count(4)
    expect(page.locator("svg line")).to_have_count(2)
    expect(page.locator("svg text").first).to_have_text("<b>")

# The second node goes out of range after 5 of the 10 seconds.
for page, _ in wide_and_narrow(sys.argv[2]):
    expect(page.locator("svg line")).to_have_count(1)
    page.get_by_role("slider").fill("4.9")
    expect(page.locator("svg line")).to_have_count(1)
    page.get_by_role("button", name="Play").click()
    expect(page.locator("svg line")).to_have_count(0)
