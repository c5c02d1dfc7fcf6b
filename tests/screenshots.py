"""The manual's screenshots are those of the tests. SCREENSHOTS=1 has them taken anew."""

import os

from tests.requirements import ROOT

_REPLACE = """folder => {
    const shown = text => text.replaceAll(folder, "/srv/northstar");
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) texts.currentNode.data = shown(texts.currentNode.data);
    for (const box of document.querySelectorAll("textarea")) box.value = shown(box.value);
}"""


def for_the_manual(page, name, hide=None):
    """Take the page as it is, but with a usual folder in place of the temporary one to `hide`."""
    if os.environ.get("SCREENSHOTS"):
        page.wait_for_timeout(2500)  # for charts to stop moving
        if hide:
            page.evaluate(_REPLACE, str(hide))
        page.screenshot(path=ROOT / "docs" / f"{name}.png")
