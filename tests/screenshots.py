"""The manual's screenshots are those of the tests. SCREENSHOTS=1 has them taken anew."""

import os

from tests.requirements import ROOT


def for_the_manual(page, name):
    if os.environ.get("SCREENSHOTS"):
        page.wait_for_timeout(2500)  # for charts to stop moving
        page.screenshot(path=ROOT / "docs" / f"{name}.png")
