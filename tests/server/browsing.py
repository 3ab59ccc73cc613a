"""Steps that the tests of the search page share."""

import json
from urllib.parse import parse_qsl, urlencode, urlsplit

from playwright.sync_api import expect

#: The share of the window's height that lies above the chosen match.
MATCH_HEIGHT = """() => {
  const view = document.getElementById("window").getBoundingClientRect();
  const mark = document.querySelector("#window mark.chosen").getClientRects()[0];
  return (mark.top - view.top) / view.height;
}"""


def visit(page, url, **keys):
    """Loads the page afresh, as a link from elsewhere does."""
    link = f"{url}#{urlencode(keys)}" if keys else url
    if page.url.partition("#")[0] != link.partition("#")[0]:
        return page.goto(link)
    page.evaluate("link => history.replaceState(null, '', link)", link)
    return page.reload()


def address_of(page):
    return dict(parse_qsl(urlsplit(page.evaluate("location.href")).fragment))


def expect_status(page, start, view="search"):
    """Waits until the view has its whole answer."""
    status = page.locator(f"#{view}-status")
    expect(status).to_contain_text(start)
    expect(status).to_contain_text(" read")
    assert status.inner_text().startswith(start)


def expect_match_in_middle(page, text):
    expect(page.locator("#window mark.chosen").first).to_have_text(text)
    assert 0.4 < page.evaluate(MATCH_HEIGHT) < 0.6


def shown_lines(page):
    """The number and the text of each line that the document view has loaded."""
    # Playwright would take far longer than JSON to pass on thousands of values.
    read = """JSON.stringify([...document.querySelectorAll("#window .line")]
      .map(row => [Number(row.firstChild.dataset.number), row.textContent]))"""
    return json.loads(page.evaluate(read))


def line_number(page, number):
    return page.locator(f"#window [data-number='{number}']")


def scroll_to_end(page, selector):
    page.locator(selector).evaluate("view => { view.scrollTop = view.scrollHeight; }")


def return_to_tab(page):
    """The page then looks at the index at once, and not only some seconds later."""
    page.evaluate("dispatchEvent(new Event('focus'))")


def press(page, label):
    page.get_by_role("button", name=label).click()
