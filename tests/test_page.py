"""The page, used in a real browser as a person would."""

import re
import shutil

import attrs
import pytest

import cpmodels as cm
from tests.test_report import CHECK, SHOP

ODD = "<img src=x onerror=alert(1)></script><b>$x %{y}"
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def wait_until(page, condition):
    """Older versions of Playwright wait by `eval`, which the page forbids."""
    for _ in range(300):
        if page.evaluate(condition):
            return
        page.wait_for_timeout(100)
    pytest.fail(f"it never came true that {condition}")


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium")
    if not program:
        pytest.skip("Chromium is absent")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens an item's page with no network. It must raise no error, and ask for no other file."""
    page = browser.new_context(offline=True, timezone_id="America/Chicago").new_page()
    faults = []
    page.on("console", lambda message: faults.extend([message.text] if message.type == "error" else []))
    page.on("request", lambda request: faults.extend([] if "plan.html" in request.url else [request.url]))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog.message))

    def open_page(item):
        cm.write(item, tmp_path / "plan.html")
        page.goto((tmp_path / "plan.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_page
    page.context.close()
    assert faults == []


def traces(page):
    return {trace["name"]: trace for trace in page.evaluate("document.getElementById('chart').data")}


def bars(page, name):
    """Where a trace's bars start, in days, hours and minutes, and how many hours they last."""
    trace = traces(page)[name]
    return [(start[8:16], length / 3600_000) for start, length in zip(trace["base"], trace["x"])]


def rows(page, section):
    return [text.split("\t") for text in page.locator(f"{section} tbody tr:visible").all_inner_texts()]


def test_the_views_say_whose_delays_they_show_and_what_those_shift(opened):
    page = opened(CHECK)
    assert "tardiness at most 8 h" in page.inner_text("dd")
    assert bars(page, "operations") == [("04T09:00", 5), ("04T06:00", 2)]
    assert [time[8:16] for time in traces(page)["changeover"]["x"][:2]] == ["04T08:00", "04T09:00"]
    page.click("text=With delays")
    assert "The delays that hold up a most. Other orders have worse ones" in page.inner_text("#caption")
    assert (bars(page, "operations")[0], bars(page, "runs late")) == (("04T10:00", 21), [("04T06:00", 3)])
    assert traces(page)["as planned"]["x"][0].startswith("2027-01-04T09:00")
    page.click("text=The chart as a table")
    page.wait_for_selector("#chart-rows td")
    assert rows(page, "#chart-rows")[1][3:] == [
        "Mon 2027-01-04 10:00",
        "Tue 2027-01-05 07:00",
        "ends 17 h later than planned; sets the date",
    ]


def test_an_order_is_picked_and_let_go_by_keyboard_alone(opened):
    page = opened(CHECK)
    page.focus("#listing td button")
    page.keyboard.press("Enter")
    assert page.inner_text("#caption").startswith("a is complete at Tue 2027-01-05 07:00 if b.1 (+1) runs late")
    marks = traces(page)
    assert (marks["due date"]["x"][0][8:16], marks["promise"]["x"][0][8:16]) == ("05T00:00", "05T07:00")
    assert rows(page, "#steps")[0][:3] == ["a.1", "saw", "10 h"] and "waits" in marks
    page.keyboard.press("Tab")
    page.keyboard.press("Space")
    assert page.inner_text("#caption").startswith("b is complete at")
    swallowed = "key => !document.activeElement.dispatchEvent(new KeyboardEvent('keydown', key))"
    for key in "fp":
        assert not page.evaluate(swallowed, {"key": key, "ctrlKey": True, "bubbles": True, "cancelable": True})
    page.keyboard.press("Escape")
    assert "promise" not in traces(page) and page.is_disabled("text=Show all orders")
    page.focus("text=Zoom in")
    page.keyboard.press("Enter")
    wait_until(page, "() => !document.getElementById('chart').layout.xaxis.autorange")
    start, end = page.evaluate("zoomedRange()")
    assert 0 < start < end < 31


def test_a_switch_in_the_legend_keeps_its_state_through_views_and_orders(opened):
    page = opened(CHECK)
    page.uncheck("#legend >> text=closed")
    page.click("text=With delays")
    page.uncheck("#legend >> text=runs late")
    page.click("#listing tbody tr:last-child")
    assert {"closed", "runs late"}.isdisjoint(traces(page)) and "sets the date" in traces(page)
    page.check("#legend >> text=runs late")
    assert "runs late" in traces(page)
    page.click("text=As planned")
    assert page.is_hidden("#legend >> text=runs late") and "closed" not in traces(page)


def test_a_foreman_gets_one_machines_day(opened):
    page = opened(CHECK)
    page.select_option("#station", label="saw")
    page.select_option("#day", label="Mon 2027-01-04")
    assert [row[1:5] for row in rows(page, "#lists")] == [
        ["00:00", "06:00", "closed", ""],
        ["06:00", "08:00", "work", "b.1"],
        ["08:00", "09:00", "changeover", "a.1"],
        ["09:00", "14:00", "work", "a.1"],
        ["14:00", "24:00", "closed", ""],
    ]
    assert rows(page, "#load") == [["mill", "0 %"], ["saw", "14 %"]]
    assert [row[4] for row in rows(page, "#listing")] == ["7 h late", "1 h late"]


def test_a_long_book_is_searched_sorted_printed_whole_and_fits_a_phone(opened):
    page = opened(cm.solve(cm.generate("orders", jobs=60, operators=4), budget=2, objective="tardiness", time_limit=0))
    frame = page.locator("#listing .frame")
    frame.evaluate("frame => frame.scrollTop = 500")
    page.click("#listing th >> text=promise")
    assert frame.evaluate("frame => frame.scrollTop") == 0
    promises = [row[2][4:] for row in rows(page, "#listing")]
    assert promises == sorted(promises) and len(promises) == 60
    name = rows(page, "#listing")[30][0]
    page.fill("#search", f"{name}.")
    assert [row[0] for row in rows(page, "#listing")] == [name]
    page.click("text=Show all orders")
    page.emulate_media(media="print")
    assert frame.evaluate("frame => frame.scrollHeight <= frame.clientHeight + 1") and len(rows(page, "#listing")) == 60
    assert frame.locator("th button").first.evaluate("button => getComputedStyle(button).display") == "contents"
    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 375, "height": 700})
    wait_until(page, "() => document.documentElement.scrollWidth <= 375")


def test_the_toolbar_has_only_the_buttons_that_we_name(opened):
    page = opened(CHECK)
    titles = page.eval_on_selector_all(".modebar-btn", "buttons => buttons.map(button => button.dataset.title)")
    assert [re.sub(" .*", "", title) for title in titles] == ["Zoom", "Pan", "Autoscale", "Download"]
    box = page.locator(".trace.bars .point").first.bounding_box()
    page.mouse.move(box["x"] + 20, box["y"] + box["height"] / 2)
    assert "a on saw" in page.wait_for_selector(".hovertext").text_content()


def test_a_replan_shows_the_old_date_beside_the_new_and_what_moved(opened):
    old = cm.solve(SHOP, objective="tardiness")
    page = opened(cm.replan(attrs.evolve(SHOP, jobs=[*SHOP.jobs, cm.Job([("mill", 1)], name="c")]), old))
    assert page.locator("#listing th").all_inner_texts()[2:4] == ["given date", "promise"]
    assert [row[6] for row in rows(page, "#listing")] == ["kept", "kept", "new"]
    page.click("text=What moved")
    assert bars(page, "moved or new") == [("04T00:00", 1)]


@pytest.mark.parametrize(
    "problem, mark",
    [
        (cm.JobShop({ODD: {ODD: (ODD, 3, 1)}}, name=ODD), "operations"),
        (cm.CyclicShop({ODD: {ODD: (ODD, 3, 1)}}, wip=1, name=ODD), "new cycle"),
        (
            cm.HoistLine.from_positions([(5, 9)], [1, 1], [0, 1, 2], stations=["in", ODD, "out"], name=ODD),
            "sets the cycle",
        ),
    ],
    ids=["job shop", "cyclic shop", "hoist line"],
)
def test_each_family_has_a_page_on_which_names_stay_text(opened, problem, mark):
    page = opened(cm.solve(problem))
    assert ODD in page.inner_text("h1") and ODD in page.inner_text("#listing")
    assert ODD in page.locator(".ytick text").all_text_contents() and page.locator("img").count() == 0
    assert mark in traces(page)
