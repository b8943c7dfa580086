"""Checks that each page's plots are drawn: plots.py PAGE..."""

import sys

from pages import wide_and_narrow
from playwright.sync_api import expect

for path in sys.argv[1:]:
    for page, _ in wide_and_narrow(path):
        expect(page.get_by_role("img").first).to_have_js_property("naturalWidth", 900)
        expect(page.get_by_role("cell", name="</script><script>").first).to_be_visible()
