"""The page, used in a real browser as a person would."""

import re
from collections import Counter

import attrs
import pytest

import cpmodels as cm
from tests.test_report.browser import as_if_printed, axis, bar, marks, rows, spans, wait_until
from tests.test_report.test_summary_and_files import CHECK, SHOP

ODD = "<img src=x onerror=alert(1)></script><b>$x %{y}"


def test_the_views_say_whose_delays_they_show_and_what_those_shift(opened):
    page = opened(CHECK)
    assert "tardiness at most 8 h" in page.inner_text("dd")
    assert (spans(page, "operations"), spans(page, "changeover")) == ([(9, 14), (6, 8)], [(8, 9)])
    assert axis(page)[:3] == ["06:00", "Mon 4 Jan", "07:00"]
    page.click("text=With delays")
    assert "The delays that hold up a most. Each order has worst delays" in page.inner_text("#caption")
    assert (spans(page, "operations")[0], spans(page, "runs late")) == ((10, 31), [(6, 9)])
    assert spans(page, "as planned") == [(6, 14)] and spans(page, "closed")[0][0] <= 14
    page.click("text=The chart as a table")
    page.wait_for_selector("#chart-rows tbody td")
    assert rows(page, "#chart-rows")[1][3:] == [
        "Mon 2027-01-04 10:00",
        "Tue 2027-01-05 07:00",
        "ends 17 h later than planned; sets the date; changeover from Mon 2027-01-04 09:00",
    ]


def test_an_order_is_picked_and_let_go_by_keyboard_alone(opened):
    page = opened(CHECK)
    page.focus("#listing td button")
    page.keyboard.press("Enter")
    assert page.inner_text("#caption").startswith("a is complete at Tue 2027-01-05 07:00 if b.1 (+1) runs late")
    assert [spans(page, mark) for mark in ("due date", "promise", "waits")] == [[(24, 24)], [(31, 31)], [(0, 10)]]
    assert rows(page, "#steps")[0][:3] == ["a.1", "saw", "10 h"]
    page.keyboard.press("Tab")
    page.keyboard.press("Space")
    assert page.inner_text("#caption").startswith("b is complete at")
    swallowed = "key => !document.activeElement.dispatchEvent(new KeyboardEvent('keydown', key))"
    for key in "fp":
        assert not page.evaluate(swallowed, {"key": key, "ctrlKey": True, "bubbles": True, "cancelable": True})
    page.keyboard.press("Escape")
    assert "promise" not in marks(page) and page.is_disabled("text=Show all orders")
    page.focus("text=Zoom in")
    page.keyboard.press("Enter")
    assert "06:00" not in axis(page) and "10:00" in axis(page)


def test_the_mouse_points_picks_and_zooms(opened):
    page = opened(CHECK)
    bar(page, 0).hover()
    assert page.inner_text("#tip").split("\n")[:3] == [
        "a.1",
        "a on saw",
        "Mon 2027-01-04 09:00 to Mon 2027-01-04 14:00",
    ]
    box = bar(page, 1).bounding_box()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 5)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 3 / 4, box["y"] + 5)
    page.mouse.up()
    assert spans(page, "operations") == [pytest.approx((6.5, 7.5), abs=0.02)]
    assert page.is_disabled("text=Show all orders")  # a drag is no click
    page.click("text=Whole plan")
    bar(page, 1).click()
    assert page.inner_text("#caption").startswith("b is complete at")


def test_a_switch_in_the_legend_keeps_its_state_through_views_and_orders(opened):
    page = opened(CHECK)
    page.uncheck("#legend >> text=closed")
    page.click("text=With delays")
    page.uncheck("#legend >> text=runs late")
    page.click("#listing tbody tr:last-child")
    assert {"closed", "runs late"}.isdisjoint(marks(page)) and "sets the date" in marks(page)
    page.check("#legend >> text=runs late")
    assert "runs late" in marks(page)
    page.click("text=As planned")
    assert page.is_hidden("#legend >> text=runs late") and "closed" not in marks(page)


def test_a_foreman_gets_one_machines_day_and_prints_it_alone(opened):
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
    assert [row[:5] for row in rows(page, "#listing")] == [  # the planned end, the promise, the due date and the margin
        ["a", "Mon 2027-01-04 14:00", "Tue 2027-01-05 07:00", "Mon 2027-01-04 24:00", "7 h late"],
        ["b", "Mon 2027-01-04 08:00", "Mon 2027-01-04 09:00", "Mon 2027-01-04 08:00", "1 h late"],
    ]
    page.select_option("#station", label="mill")
    assert page.inner_text("#lists") == "No work is planned for mill."
    page.evaluate("window.print = () => {}")
    page.click("text=Print these lists")
    as_if_printed(page)
    assert page.locator("h2:visible").all_inner_texts() == ["Day lists"] and "Issued" in page.inner_text("header")


def test_a_day_list_says_when_work_stands_and_for_whom(opened):
    # In hours. Ann sets up for 40 minutes. Ben runs the mill once he is in, but for his break.
    needs = [cm.Need("Ann", during="setup"), cm.Need("Ben", during="run")]
    shop = cm.JobShop(
        {"a": [cm.Operation(cm.Mode("mill", "11/3", setup="2/3"), needs=needs)]},
        resources=["Ann", cm.Resource("Ben", closed=[(0, 1), (2, 3)])],
        unit="h",
    )
    page = opened(cm.solve(shop, workers=1))
    assert [(*row[1:4], row[6]) for row in rows(page, "#lists")] == [
        ("00:00", "00:40", "setup", "Ann"),
        ("00:40", "01:00", "waits for the run", ""),
        ("01:00", "02:00", "work", "Ben"),
        ("02:00", "03:00", "waits for Ben", ""),
        ("03:00", "05:00", "work", "Ben"),
    ]
    assert "allows for no delays" in page.inner_text("header")


@pytest.mark.parametrize("book", ["template", "crew"])
def test_the_page_has_the_times_of_the_evaluation(opened, cli, book):
    cli("template book.xlsx")
    shop = cm.read("book.xlsx") if book == "template" else cm.example(book)
    check = cm.solve(shop, budget=2, objective="tardiness", time_limit=0).evaluation
    page = opened(check)
    page.select_option("#station", label="everyone")
    worked = Counter()
    for table in page.locator("#lists table").all()[: len({row.machine for row in check.to_frame().itertuples()})]:
        for text in table.locator("tbody tr").all_inner_texts():
            _, start, end, what, step, *_ = text.split("\t")
            if what in ("setup", "work"):
                worked[step] += 60 * (int(end[:2]) - int(start[:2])) + int(end[3:]) - int(start[3:])
    machines = check.to_frame().set_index("operation").machine
    for step in shop.operations:
        duration = next(mode.duration for mode in step.modes if mode.machine == machines[step.name])
        assert worked[step.name] == pytest.approx(duration, abs=1), step.name
    last = shop.jobs[-1]
    page.click("#listing tbody tr:last-child")
    ends = check.ends(check.worst_case(last.name).scenario)
    assert spans(page, "picked order")[0][1] == pytest.approx(ends[last.operations[-1].name], abs=0.1)


def test_outside_work_that_overlaps_lies_side_by_side(opened):
    shop = cm.JobShop({"a": [("plater", 5)], "b": [("plater", 3)]}, machines=[cm.Machine("plater", unlimited=True)])
    page = opened(cm.solve(shop, workers=1))
    lower, upper = (bar(page, index).evaluate("path => path.getBBox().y") for index in (0, 1))
    assert lower - upper == pytest.approx(bar(page, 1).evaluate("path => path.getBBox().height"), abs=0.01)


def test_a_long_book_is_searched_sorted_printed_whole_and_fits_a_phone(opened):
    page = opened(cm.solve(cm.generate("orders", jobs=25, operators=4), budget=2, objective="tardiness", time_limit=0))
    frame = page.locator("#listing .frame")
    assert frame.evaluate("frame => { frame.scrollTop = 500; return frame.scrollTop }") > 0
    page.click("#listing th >> text=promise")
    assert frame.evaluate("frame => frame.scrollTop") == 0
    promises = [row[2][4:] for row in rows(page, "#listing")]
    assert promises == sorted(promises) and len(promises) == 25
    name = rows(page, "#listing")[15][0]
    page.fill("#search", f"{name}.")
    assert [row[0] for row in rows(page, "#listing")] == [name]
    page.click("text=Show all orders")
    as_if_printed(page)
    assert frame.evaluate("frame => frame.scrollHeight <= frame.clientHeight + 1") and len(rows(page, "#listing")) == 25
    assert frame.locator("th button").first.evaluate("button => getComputedStyle(button).display") == "contents"
    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 375, "height": 700})
    wait_until(page, "() => document.getElementById('drawing').viewBox.baseVal.width <= 375")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_the_page_is_small_and_names_no_other_place(tmp_path):
    cm.write(CHECK, tmp_path / "plan.html")
    text = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert re.findall(r"https?://[^\"]+", text) == ["http://www.w3.org/2000/svg"] and len(text) < 100_000


def test_a_replan_shows_the_old_date_beside_the_new_and_what_moved(opened):
    old = cm.solve(SHOP, objective="tardiness")
    page = opened(cm.replan(attrs.evolve(SHOP, jobs=[*SHOP.jobs, cm.Job([("mill", 1)], name="c")]), old))
    assert page.locator("#listing th").all_inner_texts()[2:4] == ["given date", "promise"]
    assert [row[7] for row in rows(page, "#listing")] == ["kept", "kept", "new"]
    page.click("text=What moved")
    assert spans(page, "moved or new") == [(0, 1)]


@pytest.mark.parametrize(
    "problem, mark",
    [
        (cm.JobShop({ODD: {ODD: (ODD, 3, 1)}}, name=ODD), "operations"),
        (cm.CyclicShop({ODD: {ODD: (ODD, 3, 1)}}, wip=1, name=ODD), "new cycle"),
        (
            cm.HoistLine.from_positions([(5, 9)], [1, 1], [0, 1, 2], stations=["in", ODD, "out"], name=ODD),
            "limits the cycle",
        ),
    ],
    ids=["job shop", "cyclic shop", "hoist line"],
)
def test_each_family_has_a_page_on_which_names_stay_text(opened, problem, mark):
    page = opened(cm.solve(problem))
    assert ODD in page.inner_text("h1") and ODD in page.inner_text("#listing")
    assert ODD in page.text_content("#drawing .lanes") and mark in marks(page)
    page.locator("#drawing .has-tip").last.dispatch_event("pointermove")
    assert ODD in page.inner_text("#tip") and page.locator("img").count() == 0
