"""The papers' small examples, and an invented order book."""

from collections.abc import Callable

from instances.errors import one_of
from instances.hoist import HoistLine
from instances.jobs import Job, Mode, Operation
from instances.machines import Machine
from instances.problem import Problem
from instances.resources import Need, Resource
from instances.shop import CyclicShop, JobShop


def _juvin() -> JobShop:
    """Table 1 of Juvin, Houssin and Lopez (2023)."""
    jobs = [
        [{"M1": (43, 43)}, {"M1": (87, 83), "M2": (95, 95)}],
        [{"M1": (63, 79), "M2": (53, 113)}, {"M2": (73, 58)}],
        [{"M1": (125, 114), "M2": (135, 89)}, {"M1": (43, 30), "M2": (61, 113)}],
    ]
    return JobShop(jobs, name="juvin")


def _hamaz() -> CyclicShop:
    """Table 1 of Hamaz, Houssin and Cafieri (2022), without deviations."""
    jobs = [[("M1", 3), ("M1", 2), ("M3", 4), ("M1", 2)], [("M2", 2), ("M1", 1), ("M3", 3), ("M2", 2)]]
    return CyclicShop(jobs, wip=2, name="hamaz")


def _quinton_fixed() -> CyclicShop:
    """Table 2 of Quinton, Hamaz and Houssin (2020)."""
    jobs = [[("M1", 5), ("M1", 4), ("M3", 5), ("M1", 5)], [("M2", 4), ("M4", 3), ("M3", 5)]]
    return CyclicShop(jobs, wip=2, name="quinton-fixed")


def _quinton_flexible() -> CyclicShop:
    """Table 3 of Quinton, Hamaz and Houssin (2020)."""
    first = [
        {"M1": 5, "M2": 6, "M4": 6},
        {"M1": 4, "M2": 5, "M3": 6},
        {"M2": 7, "M3": 5, "M4": 6},
        {"M1": 4, "M2": 7, "M3": 5},
    ]
    second = [{"M1": 4, "M2": 4, "M3": 5}, {"M1": 3, "M3": 4, "M4": 2}, {"M1": 5, "M2": 7, "M3": 5}]
    return CyclicShop([first, second], wip=2, name="quinton-flexible")


def _che() -> HoistLine:
    """The example of Che et al. (2015), rebuilt from its text: tank 2's window and the last two maxima are made up."""
    tanks = [(60, 90), (40, 80), (20, 40), (30, 60)]
    return HoistLine.from_positions(tanks, [12, 15, 17, 10, 13], [0, 2.5, 5, 7.5, 10, 12.5], name="che")


def _workshop() -> JobShop:
    """Ten invented orders for a metal shop that works from 06:00 to 14:00 on weekdays, in minutes."""
    day = 1440

    def order(metal: str, size: int, release: int, due: int, *, weight: int = 1, turned: bool = False) -> Job:
        """A part is sawn, milled or turned, and painted. The days count from Monday."""
        cutting = (
            {"lathe": (50 * size, 15 * size)}
            if turned
            else {"mill 1": (60 * size, 20 * size), "mill 2": (70 * size, 10 * size)}
        )
        steps = [
            Operation(("saw", 15 * size, 5 * size)),
            Operation(cutting),
            Operation(("booth", 25 + 5 * size, 10), wait=120, unbroken=True),
        ]
        return Job(steps, family=metal, release=release * day, due=due * day + 840, weight=weight)

    assembly = [Operation(("bench", 90, 45), after=["housing", "shaft", "gear"]), Operation(("bench", 30, 15))]
    jobs = {
        "housing": order("aluminium", 3, 0, 1),
        "shaft": order("steel", 2, 0, 0, turned=True),
        "gear": order("steel", 2, 0, 1),
        "gearbox": Job(assembly, due=day + 840, weight=3),
        "bracket": order("aluminium", 1, 0, 0, weight=2),
        "flange": order("steel", 3, 0, 0),
        "bushing": order("brass", 2, 0, 1, turned=True),
        "valve": order("brass", 3, 0, 0, weight=2),
        "lever": order("steel", 2, 1, 2),
        "spindle": order("steel", 4, 1, 2, turned=True),
    }
    shifts = [(weekday * day + 360, weekday * day + 840) for weekday in range(5)]
    serviced = {"mill 2": [(day + 360, day + 540)]}
    names = ("saw", "mill 1", "mill 2", "lathe", "booth", "bench")
    machines = [Machine(name, shifts=shifts, period=7 * day, closed=serviced.get(name, ())) for name in names]
    cleaning = {"steel": 20, "aluminium": 10, "brass": 15}  # after each metal
    changeovers = [(before, after, time) for before, time in cleaning.items() for after in cleaning if after != before]
    return JobShop(jobs, machines=machines, changeovers=changeovers, start="2027-01-04", unit="min", name="workshop")


def _crew() -> JobShop:
    """Six invented orders for three machines and two people, of whom only Ann can set up. A plater works outside."""
    day = 1440
    week = [(weekday * day + 360, weekday * day + 840) for weekday in range(5)]
    setter = Need("Ann", during="setup")
    operator = Need(["Ann", "Ben"], during="run")

    def order(size: int, due: int, *, plated: bool = False, material_arrives: int = 0) -> Job:
        milling = [Mode(name, 30 + 40 * size, 15 * size, setup=30) for name in ("mill 1", "mill 2")]
        tools = ["vice"] if size == 1 else []
        steps = [
            Operation(("saw", 15 * size, 5 * size), needs=Need(["Ann", "Ben"])),
            Operation(milling, needs=[setter, operator, *tools], release=material_arrives),
        ]
        if plated:
            steps.append(Operation(("plater", 2 * day, day)))
        return Job(steps, due=due * day + 840)

    jobs = {
        "housing": order(3, 0),
        "cover": order(1, 0),
        "bracket": order(1, 3, plated=True),
        "lever": order(2, 3, plated=True),
        "flange": order(3, 1, material_arrives=day + 480),
        "block": order(4, 1),
    }
    late_on_monday = [(840, 960)]
    machines = [Machine(name, shifts=week, period=7 * day, open=late_on_monday) for name in ("saw", "mill 1", "mill 2")]
    machines.append(Machine("plater", shifts=[(0, 5 * day)], period=7 * day, unlimited=True))
    people = [
        Resource("Ann", shifts=week, period=7 * day),
        Resource("Ben", shifts=week, period=7 * day, open=late_on_monday),
        Resource("vice"),
    ]
    return JobShop(jobs, machines=machines, resources=people, start="2027-01-04", unit="min", name="crew")


EXAMPLES: dict[str, Callable[[], Problem]] = {
    "juvin": _juvin,
    "hamaz": _hamaz,
    "quinton-fixed": _quinton_fixed,
    "quinton-flexible": _quinton_flexible,
    "che": _che,
    "workshop": _workshop,
    "crew": _crew,
}


def example(name: str) -> Problem:
    """An example by `name`: the order book "workshop", the shop with people "crew", or a paper's.

    Those are "juvin", "hamaz", "quinton-fixed", "quinton-flexible" and "che".
    """
    return EXAMPLES[one_of(name, EXAMPLES, "example")]()
