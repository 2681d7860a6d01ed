import shutil

import pytest

import cpmodels as cm
from tests.test_report.browser import DESKTOP, wait_until

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module", params=["chromium", "firefox"])
def tab(request):
    """One tab with no network, which all tests share, and the list of what goes wrong in it."""
    program = shutil.which(request.param)
    if not program:
        pytest.skip(f"{request.param} is absent")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        if request.param == "chromium":
            browser = playwright.chromium.launch(executable_path=program, args=QUIET)
            context = browser.new_context(offline=True, timezone_id="America/Chicago", viewport=DESKTOP, has_touch=True)
        else:
            browser = playwright.firefox.launch(executable_path=program, channel="moz-firefox")
            as_they_are = dict.fromkeys(["color_scheme", "reduced_motion", "forced_colors", "contrast"], "null")
            context = browser.new_context(viewport=DESKTOP, **as_they_are)
        page = context.new_page()
        faults = []
        page.on("console", lambda message: faults.extend([message.text] if message.type == "error" else []))
        page.on("request", lambda request: faults.extend([] if "plan.html" in request.url else [request.url]))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        yield page, faults


@pytest.fixture
def opened(tab, tmp_path):
    """Opens an item's page. It must raise no error, and ask for no other file."""
    page, faults = tab
    faults.clear()

    def open_page(item):
        cm.write(item, tmp_path / "plan.html")
        page.goto((tmp_path / "plan.html").as_uri())
        wait_until(page, "() => document.body.hasAttribute('data-ready')")
        return page

    yield open_page
    page.emulate_media(media="screen")
    page.set_viewport_size(DESKTOP)
    page.mouse.move(0, 0)
    assert faults == []
