"""Transfer quantities and ovens, as a planner writes them."""

import openpyxl
import pytest

import cpmodels as cm


def book(tmp_path, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, text in sheets.items():
        sheet = workbook.create_sheet(title)
        for line in text.split("\n"):
            sheet.append([int(cell) if cell.isdigit() else cell or None for cell in line.split(",")])
    workbook.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def transfers(tmp_path, quantity, *by_step):
    rows = [f"a,{step},M{step},5,1,{quantity},{pieces}" for step, pieces in enumerate(by_step, 1)]
    header = "Order,Step,Machine,Setup (min),Time per piece (min),Quantity,Transfer quantity"
    return book(tmp_path, Work="\n".join([header, *rows]))


def test_a_transfer_quantity_gives_the_parts_and_keeps_the_setup_apart(tmp_path):
    (job,) = cm.read(transfers(tmp_path, 100, 25, 25, "")).jobs
    assert (job.parts, job.operations[0].modes) == (4, (cm.Mode("M1", 105, setup=5),))


@pytest.mark.parametrize(
    ("quantity", "by_step", "parts", "warning"),
    [
        (100, (30, 30), 3, "30 does not divide the quantity 100"),
        (100, (10, 50, ""), 2, "differs by step.*largest counts"),
        (100, (10, "", ""), 1, "step 2 of order a has no transfer quantity"),
        (9000, (1, 1), 500, "too many parts"),
    ],
)
def test_a_doubtful_transfer_quantity_takes_the_safe_side(tmp_path, quantity, by_step, parts, warning):
    with pytest.warns(UserWarning, match=warning):
        assert cm.read(transfers(tmp_path, quantity, *by_step)).jobs[0].parts == parts


def ovens(tmp_path, capacity, amount, column="Customer", value="x", name="Oven"):
    return book(
        tmp_path,
        Orders=f"Order,Product,Quantity,{column}\na,pin,50,{value}",
        Routings=f"Product,Step,Machine,Setup (min),Time per piece (min),Recipe\npin,1,Saw,0,1,\npin,2,{name},9,0,hard",
        Machines=f"Machine,{capacity}\n{name},{amount}",
    )


@pytest.mark.parametrize(
    ("arguments", "capacity", "size"),
    [
        (("Capacity (pcs)", 200), 200, 50),
        (("Capacity", "200 pcs"), 200, 50),
        (("Capacity (kg)", 500, "Weight (kg)", 120), 500, 120),
        (("Capacity in kg", 500, "Weight per piece (g)", 400), 500, 20),
        (("Max load (t)", 2, "kg per piece", 3), 2000, 150),
        (("Capacity (trays)", 6, "Trays", 2), 6, 2),
        (("Capacity (trays)", 6, "Pieces per tray", 20), 6, 3),
        (("Capacity", 6, "Size", 2, "HT 4"), 6, 2),
    ],
)
def test_an_oven_holds_pieces_kilograms_or_trays(tmp_path, arguments, capacity, size):
    shop = cm.read(ovens(tmp_path, *arguments))
    assert [machine.capacity for machine in shop.machine_rules] == [capacity]
    assert [(step.size, step.recipe) for step in shop.operations] == [(1, None), (size, "hard")]


def test_sizes_in_another_unit_than_the_capacity_are_refused(tmp_path):
    with pytest.raises(cm.InputError, match="step 2 of order a has no size in kg"):
        cm.read(ovens(tmp_path, "Capacity (kg)", 500, "Trays", 2))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("Capacity (t)", 2, "Size", 1), "put one in the header 'Size'"),
        (("Capacity", 600, "Weight (g)", 300), "put one in the header 'Capacity'"),
        (("Capacity (trays)", 6, "Pallets", 2), "no size in trays"),
        (("Capacity (trays)", 6, "Pieces per pallet", 20), "no size in trays"),
        (("Capacity (trays)", 6, "Lot weight", 2), "no size in trays"),
        (("Capacity (pcs)", 200, "Transfer quantity (kg)", 10), "transfer quantity .* is in kg"),
    ],
)
def test_a_unit_is_not_guessed_where_that_could_overfill_an_oven(tmp_path, arguments, message):
    with pytest.raises(cm.InputError, match=message):
        cm.read(ovens(tmp_path, *arguments))


def test_a_size_without_a_unit_does_not_replace_the_pieces(tmp_path):
    with pytest.warns(UserWarning, match="takes the room of its quantity"):
        assert cm.read(ovens(tmp_path, "Capacity (pcs)", 80, "Size", 8)).operations[1].size == 50


@pytest.mark.parametrize("header", ["Capacity (pcs)", "Batch size", "Capacity (h/day)", "Capacity (shifts)"])
def test_no_capacity_makes_an_oven_of_a_lathe_that_works_by_the_piece(tmp_path, header):
    work = "Order,Step,Machine,Time per piece,Quantity\na,1,Lathe,1,10\nb,1,Lathe,1,20"
    with pytest.warns(UserWarning, match="ignored"):
        shop = cm.read(book(tmp_path, Work=work, Machines=f"Machine,{header}\nLathe,50"))
    assert not shop.machine_rules


OVEN = "Machine,Oven capacity\nOven,4"


@pytest.mark.parametrize(
    ("sheets", "warning"),
    [
        (
            {"Work": "Order,Machine,Duration,Weight (kg)\na,Lathe,5,9", "Machines": "Machine,Max load (kg)\nLathe,90"},
            "'Lathe' is read as an oven",
        ),
        (
            {"Work": "Order,Machine,Duration\na,Washer,5\nb,Saw,5", "Machines": "Machine,Capacity\nWasher,8\nSaw,8"},
            "'Washer' is read as an oven",
        ),
        ({"Work": "Order,Machine,Duration,Size\na,Oven,5,3\nb,Oven,5,", "Machines": OVEN}, "b has no size, though"),
        ({"Work": "Order,Machine,Duration,Temperature\na,Oven,5,800", "Machines": OVEN}, "Temperature=recipe"),
        ({"Work": "Order,Machine,Duration,Recipe\na,Saw,5,hot\na,Oven,5,", "Machines": OVEN}, "has no recipe"),
        ({"Work": "Order,Machine,Time per piece,Quantity\na,Oven,5,2", "Machines": OVEN}, "do not add up"),
        (
            {
                "Orders": "Order,Product,Quantity\na,pin,50",
                "Routings": "Product,Machine,Duration,Weight (kg)\npin,Oven,5,3",
                "Machines": OVEN,
            },
            "size of the whole order",
        ),
        (
            {"Work": "Order,Machine,Duration,Time per piece,Quantity,Sublots\na,Saw,,1,8,4\na,Bath,60,,8,4"},
            "each part is taken to need its share",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_guess_that_could_promise_too_early_is_told(tmp_path, sheets, warning):
    with pytest.warns(UserWarning, match=warning):
        cm.read(book(tmp_path, **sheets))


def test_a_bare_capacity_makes_no_oven_of_a_lathe(tmp_path):
    path = book(tmp_path, Work="Order,Step,Machine,Duration\na,1,Lathe,5", Machines="Machine,Capacity\nLathe,2")
    with pytest.warns(UserWarning, match="capacity of 'Lathe' is ignored"):
        assert not cm.read(path).machine_rules
    assert cm.read(path, columns={"Capacity": "oven capacity"}).machine_rules[0].capacity == 2
    assert len(cm.read(path, columns={"Capacity": "count"}).machines) == 2


def test_a_planner_splits_a_run_in_the_ovens_list(tmp_path):
    shop = cm.JobShop([[("oven", 5)], [("oven", 4)]], machines=[cm.Machine("oven", capacity=2)])
    cm.write(cm.solve(shop), tmp_path / "plan.xlsx")
    assert cm.evaluate(shop, tmp_path / "plan.xlsx").objective == 5
    workbook = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert workbook["oven"]["F2"].value.startswith("run 1: 2 of 2, with J")
    workbook["oven"]["E3"] = 2
    workbook.save(tmp_path / "plan.xlsx")
    assert cm.evaluate(shop, tmp_path / "plan.xlsx").objective == 9
