"""What a planner gets: the summary, the workbook and the page."""

import csv
import shutil
from datetime import datetime

import openpyxl
import pytest
from hypothesis import given

import cpmodels as cm
from tests import strategies
from tests.helpers import examples

# "b" takes 06:00 to 08:00, and "a" follows after a changeover. If "b" is late, "a" ends on Tuesday.
SHOP = cm.JobShop(
    {"a": cm.Job([("saw", 5)], due=24), "b": cm.Job([{"saw": (2, 1), "mill": 9}], due=8)},
    machines=[cm.Machine("saw", shifts=[(6, 14)], period=24)],
    changeovers=[("b", "a", 1)],
    start="2027-01-04",
    unit="h",
)
CHECK = cm.evaluate(SHOP, {"saw": ["b.1", "a.1"]}, budget=1, objective="tardiness")
ODD = "<img src=x onerror=alert(1)></script><b>$x %{y}"


def test_the_summary_leads_with_the_orders_at_risk():
    lines = [" ".join(line.split()) for line in str(CHECK).splitlines()[2:5]]
    assert lines == [
        "Guarantee tardiness at most 8 h with up to 1 of 2 operations late",
        "At risk 2 of 2 orders with a due date",
        "a: due Mon 2027-01-04 24:00, promise Tue 2027-01-05 07:00; if b.1 (+1) runs late",
    ]
    assert "--objective" not in str(CHECK) and "--objective" in str(cm.solve(SHOP))


def test_a_large_shops_summary_fits_a_screen():
    assert len(str(cm.solve(cm.generate("orders", jobs=150, machines=30), budget=3, time_limit=0)).splitlines()) < 40


def test_the_workbook(tmp_path):
    cm.write(CHECK, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames == ["cpmodels", "Summary", "Orders", "mill", "saw"]
    assert list(next(book["cpmodels"].values)) == list(CHECK.to_frame())
    assert list(book["Orders"].values)[1][:5] == (
        "a",
        datetime(2027, 1, 4, 14),
        datetime(2027, 1, 5, 7),
        "Mon 2027-01-04 24:00",  # a cell with a bare day would read back as the end of that day
        -7,
    )
    assert list(book["saw"].values)[2] == (
        2,
        "a.1",
        "a",
        "saw",
        *(datetime(2027, 1, 4, hour) for hour in (8, 9, 9, 14)),
    )
    assert all(sheet.freeze_panes == "A2" for sheet in book) and book["saw"].column_dimensions["G"].width > 20


@examples(1.5)
@given(seed=strategies.seeds)
def test_a_written_plan_reads_back(tmp_path, seed):
    result = cm.solve(shop := strategies.real_shop(seed), budget=1, time_limit=0)
    cm.write(result, tmp_path / "plan.xlsx")
    cm.write(result, tmp_path / "plan.csv")
    assert cm.read_plan(tmp_path / "plan.xlsx") == result.plan
    if all(mode.duration for step in shop.operations for mode in step.modes):  # else starts cannot tell every order
        assert cm.evaluate(shop, tmp_path / "plan.csv", budget=1).promises == result.evaluation.promises


@pytest.mark.filterwarnings("ignore:the machines' lists")
def test_a_planner_moves_a_row_and_sees_what_it_costs(cli):
    cm.write(SHOP, "shop.json")

    def edited(change):
        cm.write(CHECK, "plan.xlsx")
        change(book := openpyxl.load_workbook("plan.xlsx"))
        book.save("plan.xlsx")
        return {machine: names for machine, names in cm.read_plan("plan.xlsx").sequences.items() if names}

    def move_first_row(book, to):
        book[to].append([cell.value for cell in book["saw"][2]])
        book["saw"].delete_rows(2)

    assert edited(lambda book: move_first_row(book, "mill")) == {"mill": ("b.1",), "saw": ("a.1",)}
    assert edited(lambda book: book["cpmodels"].cell(2, 4, 0)) == {"saw": ("a.1", "b.1")}
    assert edited(lambda book: move_first_row(book, "saw")) == {"saw": ("a.1", "b.1")}
    assert "tardiness at most 6 h with up to 1 of 2" in cli("evaluate shop.json plan.xlsx")[1]


def test_rows_of_a_csv_file_count_once_they_are_sorted_by_machine(tmp_path):
    cm.write(result := cm.solve(cm.example("juvin"), budget=2), path := tmp_path / "plan.csv")
    header, *rows = csv.reader(path.read_text().splitlines())
    rows.sort(key=lambda row: (row[2], int(row[3])))
    path.write_text("\n".join(map(";".join, [header, rows[1], rows[0], *rows[2:]])))
    first, second, *others = result.plan.sequences["M1"]
    assert cm.read_plan(path).sequences == result.plan.sequences | {"M1": (second, first, *others)}


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium")):
        pytest.skip("Chromium is absent")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def opened(browser, tmp_path):
    """Opens an item's page with no network. It must raise no error, and ask for no other file."""
    page, faults = browser.new_context(offline=True, timezone_id="America/Chicago").new_page(), []
    page.on("console", lambda message: faults.extend([message.text] * (message.type == "error")))
    page.on("request", lambda request: faults.extend([request.url] * (not request.url.endswith("plan.html"))))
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


def drawn(page):
    """By trace, where its bars start, in hours and minutes, and how many hours they last."""
    traces = page.evaluate("document.getElementById('chart').data")
    return {t["name"]: [(start[8:16], length / 3600_000) for start, length in zip(t["base"], t["x"])] for t in traces}


def test_a_shops_page(opened):
    page = opened(CHECK)
    assert "tardiness at most 8 h" in page.inner_text("dd")
    assert drawn(page)["operations"] == [("04T09:00", 5), ("04T06:00", 2)]
    assert (drawn(page)["changeover"], drawn(page)["closed"][1]) == ([("04T08:00", 1)], ("04T14:00", 16))
    page.click("#worst")
    assert (drawn(page)["operations"][0], drawn(page)["late"]) == (("04T10:00", 21), [("04T06:00", 3)])
    for order in (["b", "a"], ["a", "b"]):
        page.click("th >> text=promise")
        assert page.locator("tbody td:first-child").all_inner_texts() == order
    page.click("tbody tr:last-child")
    assert page.inner_text("#caption").startswith("b is complete at Mon 2027-01-04 09:00 if b.1 (+1) runs late")
    assert drawn(page)["critical"] == [("04T06:00", 3)]
    box = page.locator(".trace.bars .point").first.bounding_box()
    page.mouse.move(x := box["x"] + 20, y := box["y"] + box["height"] / 2)
    assert "a on saw" in page.wait_for_selector(".hovertext").text_content()
    page.mouse.down()
    page.mouse.move(x + 200, y, steps=3)
    page.mouse.up()
    page.wait_for_function("() => !document.getElementById('chart').layout.xaxis.autorange")


@pytest.mark.parametrize(
    "problem",
    [
        cm.JobShop({ODD: {ODD: (ODD, 3, 1)}}, name=ODD),
        cm.CyclicShop({ODD: {ODD: (ODD, 3, 1)}}, wip=1, name=ODD),
        cm.HoistLine.from_positions([(5, 9)], [1, 1], [0, 1, 2], stations=["in", ODD, "out"], name=ODD),
    ],
    ids=["job shop", "cyclic shop", "hoist line"],
)
def test_each_family_has_a_page_on_which_names_stay_text(opened, problem):
    page = opened(cm.solve(problem))
    assert ODD in page.inner_text("h1") and ODD in page.inner_text("tbody")
    assert ODD in page.locator(".ytick text").all_text_contents() and page.locator("img").count() == 0
