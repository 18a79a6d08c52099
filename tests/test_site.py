import re
from urllib.parse import unquote, urlparse
from urllib.request import url2pathname

import pytest
from playwright.sync_api import sync_playwright
from support import ROOT, tool

from epicheck.collection.site import build_site

PAGES = ["index", *sorted(path.stem for path in (ROOT / "notebooks").glob("*.ipynb"))]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
# A formula is whole if its box shows all of its height, and can be scrolled from its first symbol to its last.
CUT_OFF = """() => [...document.querySelectorAll('math')].filter(math => {
    const box = math.parentElement, outer = box.getBoundingClientRect(), inner = math.getBoundingClientRect();
    const scrolls = box.closest('table') || outer.right <= document.documentElement.clientWidth + 1;
    return !scrolls || inner.left < outer.left - 1 || inner.width > box.scrollWidth + 1
        || box.scrollHeight > box.clientHeight + 1 && getComputedStyle(box).overflowY != 'visible';
}).map(math => math.textContent)"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return build_site(ROOT, tmp_path_factory.mktemp("site")).parent


@pytest.fixture(scope="module")
def browser():
    path = tool("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.mark.parametrize("width", [1280, 375])
@pytest.mark.parametrize("name", PAGES)
def test_pages(site, browser, name, width):
    page, requests = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((site / f"{name}.html").as_uri())
    assert all(url.startswith(("file:", "data:")) for url in requests)
    assert not re.findall(r".{0,20}(?:\\[a-zA-Z]{2,}|\$|\\\\|\*\*).{0,20}", page.evaluate(WITHOUT_CODE))
    assert page.locator("math").count() > 0 and page.evaluate(CUT_OFF) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    for link in map(urlparse, page.eval_on_selector_all("a", "links => links.map(a => a.href)")):
        assert link.scheme == "file" and site.joinpath(url2pathname(link.path)).is_file()
        assert not link.fragment or page.locator(f"#{unquote(link.fragment)}").count() == 1
    page.close()


WITHOUT_CODE = "() => [...document.body.children].filter(e => e.tagName != 'DETAILS').map(e => e.textContent).join(' ')"


def test_code_folds_away_and_the_index_counts_the_verdicts(site, browser):
    page = browser.new_page(offline=True)
    page.goto((site / "index.html").as_uri())
    assert len(re.findall(r"\d+ claims: \d+ confirmed", page.inner_text("body"))) == len(PAGES) - 3
    page.click("text=A tour of the helpers")
    code = page.locator("details").nth(1)
    assert not code.locator("pre").is_visible()
    code.locator("summary").click()
    assert "import epicheck" in code.locator("pre").inner_text()
