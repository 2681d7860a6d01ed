"""A filled-in workbook for a planner to start from."""

from datetime import date, datetime, time

from instances.formats.tables.grid_files import Page

TEMPLATE = {
    "Orders": Page(
        [
            ("Order", "Product", "Quantity", "Release date", "Due date", "Weight", "Predecessors", "Status"),
            ("A-101", "bracket", 30, date(2027, 1, 4), date(2027, 1, 4), 1, None, "open"),
            ("A-102", "axle", 20, date(2027, 1, 4), datetime(2027, 1, 5, 12), 1, None, "open"),
            ("A-103", "trolley", 10, date(2027, 1, 4), date(2027, 1, 5), 3, "A-101; A-102", "open"),
            ("A-104", "bracket", 45, date(2027, 1, 5), date(2027, 1, 6), 1, None, "open"),
        ],
        "One row an order. A due date without a time is the end of that day. A higher weight counts more. "
        "Rows marked done are left out.",
    ),
    "Routings": Page(
        [
            (
                "Product",
                "Step",
                "Machine",
                "Setup (min)",
                "Time per piece (min)",
                "Deviation (%)",
                "Wait (min)",
                "Unbroken",
            ),
            ("bracket", 10, "Saw", 10, 2, 20, None, None),
            ("bracket", 20, "Mill 1", 25, 4, 30, None, None),
            ("bracket", 20, "Mill 2", 25, 5, 10, None, None),
            ("bracket", 30, "Oven", 60, 0, 10, 90, "yes"),
            ("axle", 10, "Saw", 10, 3, 20, None, None),
            ("axle", 20, "Mill 1", 30, 8, 40, None, None),
            ("trolley", 10, "Bench", 15, 12, 25, None, None),
        ],
        "One row for each machine that a step may use. The deviation is how much longer it takes when it runs late. "
        "Unbroken steps cannot pause.",
    ),
    "Shifts": Page(
        [("Machine", "Days", "From", "To"), (None, "Mon-Fri", time(6), time(14))],
        "When machines are open. A row with no machine is for all that have no rows of their own. "
        "A shift may run over midnight.",
    ),
    "Downtime": Page(
        [("Machine", "From", "To"), ("Mill 2", datetime(2027, 1, 5, 6), datetime(2027, 1, 5, 10))],
        "Maintenance and holidays. A row with no machine is for all.",
    ),
    "Changeovers": Page(
        [("Machine", "From", "To", "Time (min)"), (None, "bracket", "axle", 20), (None, "axle", "bracket", 15)],
        "The time between one product and the next on a machine. A missing pair takes none.",
    ),
}
