"""A filled-in workbook for a planner to start from."""

from datetime import date, datetime, time

from instances.formats.tables.writing.grid_files import Page

TEMPLATE = {
    "Orders": Page(
        [
            (
                "Order",
                "Product",
                "Quantity",
                "Release date",
                "Due date",
                "Weight",
                "Predecessors",
                "Status",
                "Transfer quantity",
            ),
            ("A-101", "bracket", 30, date(2027, 1, 4), date(2027, 1, 4), 1, None, "open"),
            ("A-102", "axle", 20, date(2027, 1, 4), datetime(2027, 1, 6, 12), 1, None, "open"),
            ("A-103", "trolley", 10, date(2027, 1, 4), date(2027, 1, 6), 3, "A-101; A-102", "open"),
            ("A-104", "bracket", 45, date(2027, 1, 5), date(2027, 1, 6), 1, None, "open", 15),
        ],
        "One row an order. A due date without a time is the end of that day. A higher weight counts more. "
        "Rows marked done are left out. With a transfer quantity, so many pieces go on to the next step at a time.",
    ),
    "Routings": Page(
        [
            (
                "Product",
                "Step",
                "Machine",
                "Setup (min)",
                "Time per piece (min)",
                "Duration (min)",
                "Deviation (%)",
                "Wait (min)",
                "Unbroken",
                "Setter",
                "Operator",
                "Tool",
                "Step release",
            ),
            ("bracket", 10, "Saw", 10, 2, None, 20, None, None, None, "sawing"),
            ("bracket", 20, "Mill 1", 25, 4, None, 30, None, None, "setting", None, "vice"),
            ("bracket", 20, "Mill 2", 25, 5, None, 10, None, None, "setting", None, "vice"),
            ("bracket", 30, "Oven", None, None, 60, 10, 90, "yes"),
            ("axle", 10, "Saw", 10, 3, None, 20, None, None, None, "sawing"),
            ("axle", 20, "Mill 1", 30, 8, None, 40, None, None, "setting", "milling"),
            ("axle", 30, "Plater", None, None, "1 d", 25),
            ("trolley", 10, "Bench", 15, 12, None, 25, None, None, None, "Fitters", None, datetime(2027, 1, 5, 10)),
        ],
        "One row for each machine that a step may use. Give a time per piece, or a duration for the whole order; "
        "1 d of outside work is a working day. The deviation is how much longer it takes when it runs late. "
        "Unbroken steps cannot pause. A setter is held for the changeover and the setup. "
        "A step release holds back that step alone.",
    ),
    "Machines": Page(
        [
            ("Machine", "Count", "Outside", "Oven capacity (pcs)"),
            ("Bench", 2),
            ("Plater", None, "yes"),
            ("Oven", None, None, 80),
        ],
        "Only for equal machines; for outside work, which takes any number of orders at once on working days; "
        "and for ovens, which take several orders in one run.",
    ),
    "People": Page(
        [
            ("Person", "Count", "Skills", "Shift"),
            ("Ann", None, "setting; milling", "day"),
            ("Ben", None, "sawing; milling", "day"),
            ("Fitters", 2, None, "day"),
            ("vice", 2, None, None),
        ],
        "People, crews and tools. A routing asks for one by its name or by a skill. With no shift it is always there.",
    ),
    "Shifts": Page(
        [("Machine", "Shift", "Days", "From", "To"), (None, "day", "Mon-Fri", time(6), time(14))],
        "When machines are open. A row with no machine is for all that have no rows of their own. "
        "A shift may run over midnight.",
    ),
    "Overtime": Page(
        [("Machine", "From", "To"), ("Saw; Ben", datetime(2027, 1, 4, 14), datetime(2027, 1, 4, 16))],
        "Hours on top of the shifts, for machines and for people.",
    ),
    "Downtime": Page(
        [("Machine", "From", "To"), ("Mill 2", datetime(2027, 1, 5, 6), datetime(2027, 1, 5, 10))],
        "Maintenance and holidays, of machines or of people. A row with no machine is for all machines.",
    ),
    "Changeovers": Page(
        [("Machine", "From", "To", "Time (min)"), (None, "bracket", "axle", 20), (None, "axle", "bracket", 15)],
        "The time between one product and the next on a machine. A missing pair takes none.",
    ),
}
