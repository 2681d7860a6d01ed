"""`Model.of`: a job shop's model has the shop's optimum, or is refused by name."""

import random

import attrs
import pytest

import cpmodels as cm
from cpmodels import Job, JobShop, Machine, Mode, Model, Need, Operation
from tests import strategies

OBJECTIVES = ["makespan", "max_lateness", "tardiness", "late_jobs", "flow_time"]


def always_open(owner):
    return attrs.evolve(owner, shifts=(), period=None, closed=())


def random_shop(seed):
    """Return a shop with any rules but calendars. Every second one has people."""
    if seed % 2:
        return strategies.real_shop(seed, calendars=False)
    shop = strategies.staffed_shop(seed)
    return attrs.evolve(
        shop,
        machines=map(always_open, shop.machine_rules),
        resources=map(always_open, shop.resources),
        changeovers=shop.changeovers if seed % 4 else (),
    )


def both_optima(seed):
    """Return the optimum of a random shop and that of its model, or `None` if the model is refused."""
    shop = random_shop(seed)
    try:
        model = Model.of(shop)
    except cm.InputError as error:
        assert "a model cannot say" in str(error)
        return None
    rng = random.Random(seed)
    goal = {"objective": rng.choice(OBJECTIVES), "budget": rng.randint(0, 3)}
    return [cm.solve(problem, method="compact", workers=1, **goal).objective for problem in (shop, model)]


def test_random_shops_keep_their_optima():
    optima = list(filter(None, map(both_optima, range(50))))
    assert len(optima) > 20
    assert [shop for shop, _ in optima] == [model for _, model in optima]


def test_names():
    last = Operation({"M1": 2, "outside": 9}, needs=[["Ann", "Bob"]], wait=4)
    shop = JobShop([[("M1", 3), last]], machines=[Machine("outside", unlimited=True)], resources=["Ann", "Bob"])
    model = Model.of(shop)
    assert list(model.sequences) == ["M1", "Ann", "Bob"]
    assert model.tasks["J1.1"].duration == 3
    assert model.tasks["J1.2"].tasks[0].name == "J1.2 on M1 with Ann"
    assert model.tasks["J1.2 waited"].duration == 0


def staffed(mode, during, **rules):
    return JobShop([[Operation(mode, needs=Need("Ann", during=during))]], resources=["Ann"], **rules)


THREE = [[("M", 1)], [("M", 1)], [("M", 1)]]


@pytest.mark.parametrize(
    ("shop", "message"),
    [
        (JobShop(THREE, machines=[Machine("M", closed=[(1, 2)])]), r"calendars \(M\)"),
        (JobShop(THREE, machines=[Machine("M", capacity=2)]), r"ovens \(M\)"),
        (JobShop([Job([("M", 2)], parts=2)]), r"lots in parts \(J1\)"),
        (JobShop(THREE, changeovers=[("J1", "J2", 2)]), "from J1.1 to J2.1: it takes 2, and the way round by J3.1"),
        (JobShop(THREE, changeovers=[(None, "J2", 2)]), "from the start to J2.1"),
        (JobShop([[("M", 0), ("M", 0)]], changeovers=[("J1", "J1", 1)]), "length 0"),
        (staffed(Mode("M", 3, setup=1), "run"), "Ann is held for the run alone"),
        (staffed(Mode("M", 3), None, changeovers=[(None, "J1", 1)]), "Ann is held for a changeover"),
        ("shop.json", "takes a shop, a hoist line or a list of lines"),
    ],
)
def test_what_a_model_cannot_say_is_refused_by_name(shop, message):
    with pytest.raises(cm.InputError, match=message):
        Model.of(shop)
