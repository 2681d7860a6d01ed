"""What the tests of the page look at it with."""

import pytest

DESKTOP = {"width": 1280, "height": 720}


def wait_until(page, condition):
    """Older versions of Playwright wait by `eval`, which the page forbids."""
    for _ in range(1500):
        if page.evaluate(condition):
            return
        page.wait_for_timeout(20)
    pytest.fail(f"it never came true that {condition}")


def marks(page):
    """The names of the marks that the chart has."""
    return set(page.eval_on_selector_all("#drawing [data-mark]", "groups => groups.map(group => group.dataset.mark)"))


def spans(page, mark):
    """From when to when each of a mark's paths is drawn, as its pixels tell."""
    edges = "paths => paths.map(path => path.getBBox()).map(box => [box.x, box.x + box.width].map(x => %s))"
    found = page.eval_on_selector_all(f'#drawing [data-mark="{mark}"] path', edges % "shown.frame.timeAt(x)")
    return [(round(start, 2), round(end, 2)) for start, end in found]


def bar(page, index):
    return page.locator('#drawing [data-mark="operations"] path').nth(index)


def axis(page):
    return page.locator("#drawing .axis text").all_text_contents()


def rows(page, section):
    return [text.split("\t") for text in page.locator(f"{section} tbody tr:visible").all_inner_texts()]


def as_if_printed(page):
    if page.context.browser.browser_type.name == "firefox":
        pytest.skip("Playwright cannot show Firefox's print layout; all before this has passed")
    page.emulate_media(media="print")
