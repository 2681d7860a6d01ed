"""The page shows waits, the past and what moved; and it holds up on a phone, on paper and after Back."""

import re

import attrs
import pytest

import cpmodels as cm
from tests.test_report.browser import bar, marks, rows, spans, wait_until
from tests.test_report.test_summary_and_files import CHECK

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PHONE = {"width": 390, "height": 700}


def planned(jobs, budget=0, **rules):
    return cm.solve(cm.JobShop(jobs, unit="h", start="2027-01-04", **rules), budget=budget, workers=1, method="cp")


def book(count):
    return cm.solve(cm.generate("orders", jobs=count), budget=2, objective="tardiness", time_limit=0)


def test_the_wait_after_a_step_is_in_the_chart_the_steps_and_the_tip(opened):
    page = opened(planned({"a": [cm.Operation(("oven", 3), wait=2), ("saw", 1)]}))
    assert spans(page, "wait after a step") == [(3, 5)]
    bar(page, 0).click()
    assert "then waits 2 h, until Mon 2027-01-04 05:00" in page.inner_text("#tip")
    first, second = rows(page, "#steps")
    assert ("then waits 2 h" in first[5], second[2]) == (True, "")


def test_a_wait_for_a_part_stays_when_an_order_is_picked(opened):
    page = opened(planned({"a": cm.Job([("saw", 8, 2), ("mill", 2)], parts=2)}, budget=1))
    assert spans(page, "waits for a part") == [(5, 8)]
    page.click("#listing tbody tr")
    assert spans(page, "waits for a part") == [(6, 10)]


def test_a_machine_stands_only_while_nobody_of_its_relay_is_in(opened):
    people = [cm.Resource("Ann", shifts=[(0, 2)], period=8), cm.Resource("Ben", shifts=[(2, 4)], period=8)]
    page = opened(
        planned({"a": [cm.Operation(("mill", 5), needs=cm.Need(["Ann", "Ben"], handover=True))]}, resources=people)
    )
    assert spans(page, "waits for people") == [(4, 8)]
    assert [row[3] for row in rows(page, "#lists")] == ["work", "waits for Ann or Ben", "work"]


def test_a_replan_shows_what_was_worked_what_is_under_way_and_what_is_down(opened):
    old = planned({"a": [cm.Operation(("mill", 2), wait=9)], "b": [("saw", 10)]})
    shop = attrs.evolve(old.problem, machines=[cm.Machine("saw", closed=[(6, 7)])])
    page = opened(cm.replan(shop, old, now=4, progress=[("a.1", "mill", 0, 2), ("b.1", "saw", 0, None)], time_limit=1))
    assert [spans(page, mark) for mark in ("worked", "down or away", "closed")] == [
        [(0, 4)],
        [(6, 7)],
        [(6, 7)],
    ]
    assert page.inner_text("#lists caption") == "saw"
    assert [row[1:4] for row in rows(page, "#lists")] == [
        ["00:00", "04:00", "worked"],
        ["04:00", "06:00", "work"],
        ["06:00", "07:00", "down or away"],
        ["07:00", "11:00", "work"],
    ]
    bar(page, 1).dispatch_event("pointermove")
    assert "under way since Mon 2027-01-04 00:00" in page.inner_text("#tip")
    page.click("text=What moved")
    assert "Nothing has moved" in page.inner_text("#caption") and bar(page, 1).get_attribute("fill") != "#bdbdbd"


def test_what_moved_says_from_where_after_it_was_stored(opened, tmp_path):
    old = planned({"a": [{"mill": 2, "saw": 3}]})
    shop = attrs.evolve(old.problem, machines=[cm.Machine("mill", closed=[(0, 50)])])
    cm.write(cm.replan(shop, old, time_limit=2, workers=1), tmp_path / "new.json")
    page = opened(cm.read_result(tmp_path / "new.json"))
    page.click("text=What moved")
    bar(page, 0).dispatch_event("pointermove")
    assert "has moved from mill, Mon 2027-01-04 00:00" in page.inner_text("#tip") and "was here" in marks(page)


@pytest.mark.parametrize("how", ["back", "reload"])
def test_the_controls_agree_with_the_page_after(opened, how):
    page = opened(CHECK)
    page.fill("#search", "b")
    page.select_option("#station", label="everyone")
    if how == "back":
        if page.context.browser.browser_type.name == "firefox":
            pytest.skip("Playwright does not notice when Firefox takes a page from its cache")
        page.goto("about:blank")
        page.evaluate("history.back()")
        page.wait_for_selector("#search")
    else:
        page.reload()
    page.wait_for_timeout(200)
    assert len(rows(page, "#listing")) == (1 if page.input_value("#search") else 2)
    assert ("No work is planned" in page.inner_text("#lists")) == (page.input_value("#station") == "all")


def test_a_click_keeps_the_chart_in_place_and_its_tip_has_the_new_times(opened):
    page = opened(CHECK)
    page.set_viewport_size(PHONE)
    wait_until(page, "() => shown.frame.width < 390")
    bar(page, 0).scroll_into_view_if_needed()
    top = page.locator("#chart").bounding_box()["y"]
    bar(page, 0).click()
    assert "Mon 2027-01-04 10:00 to Tue 2027-01-05 07:00" in page.inner_text("#tip")
    assert page.locator("#chart").bounding_box()["y"] == pytest.approx(top, abs=1)
    assert page.locator("#legend input:not(:checked)").count() == 0


def test_a_phone_names_the_hidden_columns_and_keeps_the_order_in_view(opened):
    page = opened(CHECK)
    page.set_viewport_size(PHONE)
    wait_until(page, "() => !document.querySelector('#listing .further').hidden")
    assert "margin" in page.inner_text("#listing .further")
    page.locator("#listing .frame").evaluate("frame => { frame.scrollLeft = 999 }")
    assert 0 <= page.locator("#listing tbody td").first.bounding_box()["x"] < 20


def test_each_printed_table_is_headed_by_its_name_the_date_and_any_search(opened):
    page = opened(CHECK)
    page.fill("#search", "b")
    titles = page.locator("thead .on-paper").all_text_contents()
    assert [re.sub(r"\d[\d :-]+", "", title) for title in titles] == [
        'Orders, issued , filtered by the search "b"',
        "saw, issued ",
        "Load, issued ",
    ]


def test_a_picked_order_is_in_view_whatever_the_zoom_and_its_due_date(opened):
    page = opened(planned({"a": cm.Job([("saw", 1), ("mill", 9), ("saw", 1)], due=9000), "b": [("press", 1)]}))
    page.evaluate("zoomTo(9, 11)")
    page.click("#listing tbody tr:first-child")
    assert "outside this zoom" in page.inner_text("#outside") and "It is due on Fri 2028-01-14" in page.inner_text(
        "#caption"
    )
    page.click("#listing tbody tr:last-child")
    assert (spans(page, "picked order"), page.inner_text("#outside")) == ([(0, 1)], "")
    page.click("#listing tbody tr:first-child")
    assert page.evaluate("shown.frame.range.end") < 12


def test_an_exact_match_comes_first_and_enter_picks_it(opened):
    page = opened(planned({"A-10": [("saw", 1)], "A-1": [("saw", 1)]}))
    page.fill("#search", "a-1")
    assert [row[0] for row in rows(page, "#listing")] == ["A-1", "A-10"]
    page.press("#search", "Enter")
    assert page.inner_text("#caption").startswith("A-1 is complete")


def test_the_header_has_days_for_long_times(opened):
    assert re.match(r"tardiness at most \d+ d", opened(book(30)).inner_text("dd"))
