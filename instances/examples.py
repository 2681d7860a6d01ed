"""The papers' small examples."""

from collections.abc import Callable

from instances.errors import one_of
from instances.hoist import HoistLine
from instances.problem import Problem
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


EXAMPLES: dict[str, Callable[[], Problem]] = {
    "juvin": _juvin,
    "hamaz": _hamaz,
    "quinton-fixed": _quinton_fixed,
    "quinton-flexible": _quinton_flexible,
    "che": _che,
}


def example(name: str) -> Problem:
    """A paper's example, by `name`: "juvin", "hamaz", "quinton-fixed", "quinton-flexible" or "che"."""
    return EXAMPLES[one_of(name, EXAMPLES, "example")]()
