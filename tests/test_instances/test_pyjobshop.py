"""PyJobShop's problems keep their meaning, or the user is told."""

import json

import pytest

import cpmodels as cm

pyjobshop = pytest.importorskip("pyjobshop")

from tests.test_instances.their_models import compared  # noqa: E402


def two_tasks(*, breaks=(), **first):
    """Return a model with two jobs of one task, on one machine; and that machine and the tasks."""
    model = pyjobshop.Model()
    machine = model.add_machine(breaks=list(breaks))
    tasks = [model.add_task(model.add_job(due_date=3), **first), model.add_task(model.add_job(due_date=3))]
    for task in tasks:
        model.add_mode(task, machine, 2)
    return model, machine, tasks


def test_random_models_keep_their_optima():
    comparisons = [comparison for comparison in map(compared, range(40)) if not comparison.warned]
    assert {comparison.read_as for comparison in comparisons} == {"JobShop", "Model", "refused"}
    assert [comparison.ours for comparison in comparisons] == [comparison.theirs for comparison in comparisons]


@pytest.mark.filterwarnings("error")
def test_step_releases_and_shared_operators_stay_a_job_shop(read):
    model = pyjobshop.Model()
    ann = model.add_machine(name="Ann")
    crew = model.add_renewable(2, name="fitter")
    for name in ("saw", "mill"):
        task = model.add_task(model.add_job(), earliest_start=20)
        model.add_mode(task, [model.add_machine(name=name), ann, crew], 3, [0, 0, 1])
    shop = cm.read(model)
    assert shop == cm.read(model.data()) == read(model.data().to_json(), "a.json")
    assert (shop.jobs[0].release, shop.operations[0].release) == (0, 20)
    assert shop.operations[0].needs == (cm.Need("Ann"), cm.Need(["fitter 1", "fitter 2"]))


def test_a_file_stays_a_job_shop_and_points_to_the_model(read):
    model, _, tasks = two_tasks()
    model.add_end_before_start(*tasks, delay=10)
    text = model.data().to_json()
    with pytest.warns(UserWarning, match="delay between two jobs.*model=True"):
        assert isinstance(read(text, "a.json"), cm.JobShop)
    exact = read(text, "a.json", model=True)
    exact.name = ""
    assert exact == cm.read(model)


def test_a_setup_in_a_break_is_told_of_or_refused(read):
    model, machine, tasks = two_tasks(breaks=[(2, 10)])
    model.add_setup_time(machine, *tasks, 5)
    with pytest.warns(UserWarning, match="setup goes on during a break .not modelled"):
        read(model.data().to_json(), "a.json")
    with pytest.raises(cm.InputError, match=r"cannot say this problem's breaks.*setup goes on during a break"):
        cm.read(model)


def test_a_latest_time_is_refused():
    with pytest.raises(cm.InputError, match="latest starts and ends"):
        cm.read(two_tasks(latest_end=5)[0])


def test_what_holds_back_an_end_is_exact_only_without_deviations():
    with pytest.warns(UserWarning, match="end of T1.*deviation"):
        assert cm.read(two_tasks(earliest_end=9)[0]).tasks["T1"].release == 7


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"weight_total_tardiness": 1}, 'solve with objective="tardiness"$'),
        ({"weight_makespan": 3}, "multiply its value by 3"),
        ({"weight_makespan": 1, "weight_tardy_jobs": 1}, "not modelled"),
        ({"weight_total_earliness": 1}, "not modelled"),
    ],
)
def test_any_other_objective_is_told(weights, message):
    model, _, _ = two_tasks()
    model.set_objective(**weights)
    with pytest.warns(UserWarning, match=message):
        cm.read(model)


def test_a_damaged_or_newer_file_is_named(read):
    document = json.loads(two_tasks()[0].data().to_json())
    document["tasks"][0]["colour"] = "red"
    with pytest.warns(UserWarning, match="key 'colour'"):
        read(json.dumps(document), "a.json")
    document["modes"][1]["task"] = -1
    with pytest.raises(cm.InputError, match=r"modes\[1\]: task must be a whole number from 0 to 1"):
        read(json.dumps(document), "a.json")
