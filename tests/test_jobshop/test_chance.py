"""Promises at a stated chance, held against a sampler that shares no code with the product."""

import json
import random

import numpy as np
import pytest

import cpmodels as cm
from cpmodels.delays.distributions import promising_rank
from tests import strategies
from tests.sampler import sampled_completions

LOGNORMAL = cm.Delays.lognormal(0.4)
BOOKS = {
    "shifts and changeovers": lambda: cm.example("workshop"),
    "people": lambda: cm.example("crew"),
}


@pytest.mark.parametrize("book", BOOKS)
@pytest.mark.parametrize("chance, least, most", [(0.5, 0.49, 0.53), (0.9, 0.89, 0.92), (0.99, 0.987, 0.996)])
def test_each_promise_holds_as_often_as_it_says(book, chance, least, most):
    shop = BOOKS[book]()
    result = cm.solve(shop, chance=chance, delays=LOGNORMAL, objective="tardiness", time_limit=0)
    rng = np.random.default_rng(7)
    completions = sampled_completions(shop, result, lambda machine: rng.lognormal(0, 0.4, 20_000))
    for job, promise in result.evaluation.promises.items():
        assert least <= np.mean(completions[job] <= promise) <= most, job


def test_the_chances_of_a_plan_for_a_budget_are_those_of_the_sampler():
    shop = cm.example("crew")
    result = cm.solve(shop, budget=2, delays=LOGNORMAL, objective="tardiness", time_limit=0)
    rng = np.random.default_rng(7)
    completions = sampled_completions(shop, result, lambda machine: rng.lognormal(0, 0.4, 20_000))
    check = result.evaluation
    for job, promise in check.promises.items():
        assert check.chances[job] == pytest.approx(np.mean(completions[job] <= promise), abs=0.02)
    assert "the promises hold with chances from" in str(result)


@pytest.mark.parametrize("seed", range(24))
def test_when_all_is_surely_late_a_promise_is_that_of_the_full_budget(seed):
    shop = [strategies.lot_shop, strategies.staffed_shop, strategies.real_shop][seed % 3](seed, operations=6)
    plan = cm.solve(shop, time_limit=0).plan
    sampled = cm.evaluate(shop, plan, chance=0.9, delays=cm.Delays(distribution="full"), samples=50)
    assert sampled.promises == cm.evaluate(shop, plan, budget="100%").promises


def test_a_promise_is_the_order_statistic_that_gives_the_chance_with_confidence():
    # Of 29 samples, all fall below the 90 % quantile with chance 0.9 ** 29 = 0.047. Of 28, with 0.052.
    assert promising_rank(29, 0.9) == 29
    with pytest.raises(cm.InputError, match=r"28 samples are too few for a chance of 0.9, which needs at least 29"):
        promising_rank(28, 0.9)
    assert promising_rank(10_000, 0.9) == 9050


def test_the_search_prefers_the_steady_machine_that_a_certain_plan_would_not():
    shop = cm.JobShop({name: [{"quick": 10, "steady": 12}] for name in "a"})
    delays = cm.Delays.observed({"quick": [1, 1, 3]})
    result = cm.solve(shop, chance=0.9, delays=delays, time_limit=5)
    assert (result.objective, result.plan.sequences["steady"]) == (12, ("a.1",))
    assert (result.status, result.bound, result.samples) == ("feasible", None, 10_000)
    assert cm.solve(shop, chance=0.5, delays=delays, time_limit=5).objective == 10


def test_draws_belong_to_the_operation_and_not_to_the_order_of_the_plans_keys():
    shop = cm.example("workshop")
    plan = cm.solve(shop, time_limit=0).plan
    turned = cm.JobShopPlan(dict(reversed(plan.sequences.items())))
    one, other = (cm.simulate(shop, given, delays=LOGNORMAL, samples=200).values for given in (plan, turned))
    assert one.tolist() == other.tolist() and len(set(one.tolist())) > 100


def test_the_budget_needed_covers_each_promise_and_not_only_the_objective():
    # The long job sets the makespan at any budget. The short one needs both of its delays covered.
    shop = cm.JobShop({"long": [("A", 100)], "short": [("B", 1, 5), ("C", 1, 5)]})
    assert cm.simulate(shop, cm.solve(shop), distribution="full", samples=100).budget_for(0.95) == 2


@pytest.mark.parametrize("delays", [LOGNORMAL, cm.Delays(probability=0.3), cm.Delays.observed({"saw": [1, 2.5]})])
def test_a_stored_result_keeps_its_chance_and_delays(delays, tmp_path):
    result = cm.solve(cm.example("workshop"), chance="90%", delays=delays, objective="tardiness", time_limit=0)
    cm.write(result, tmp_path / "result.json")
    again = cm.read_result(tmp_path / "result.json")
    assert (again.chance, again.delays, again.samples) == (0.9, delays, 10_000)
    assert again.evaluation.objective == result.objective
    assert json.loads((tmp_path / "result.json").read_text())["format"] == 3
    cm.write(delays, tmp_path / "delays.json")
    assert cm.read_delays(tmp_path / "delays.json") == delays


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"chance": 90}, 'for a percentage write "90%"'),
        ({"chance": 1}, "samples cannot show certainty"),
        ({"chance": 0.9, "budget": 2}, "budget.*chance|chance.*budget"),
        ({"chance": 0.9, "method": "compact"}, "cannot handle .*chance"),
        ({"chance": 0.9, "delays": 0.4}, r"Delays.lognormal\(0.4\)"),
    ],
)
def test_what_has_no_meaning_is_refused(arguments, message):
    with pytest.raises(cm.InputError, match=message):
        cm.solve(cm.example("juvin"), **arguments)


def test_compare_and_tradeoff_take_chances():
    shop = cm.example("juvin")
    price = cm.tradeoff(shop, chance=[0.5, 0.9], delays=LOGNORMAL, time_limit=0)
    assert [result.chance for result in price.results[-2:]] == [0.5, 0.9]
    assert price.results[-2].objective < price.results[-1].objective
    runs = cm.compare([shop], chance=0.9, delays=LOGNORMAL, time_limit=0)
    assert (runs.chance.tolist(), runs.status.tolist()) == ([0.9], ["feasible"])


def test_the_commands_take_the_chance_from_the_plans_workbook(cli):
    status, out, _ = cli("solve example:workshop --chance 90% --delays lognormal:0.4 --time-limit 0 --out plan.xlsx")
    promises = next(line for line in out.splitlines() if line.startswith("Promises"))
    assert status == 0 and "each holds with a chance of 90 %" in promises and "each order by itself" in out
    assert promises in cli("evaluate example:workshop plan.xlsx")[1]
    assert "lognormal factor with sigma 0.4" in cli("simulate example:workshop plan.xlsx")[1]


# Learning from bookings.

SLOW = "mill 1"


def true_factors(rng, machine, count):
    return rng.lognormal(0.5 if machine == SLOW else 0, 0.3, count)


def made_up_log(path, machines, orders=250):
    """Each step is booked in one to three pieces, with a pause after each."""
    rng = np.random.default_rng(1)
    pieces = random.Random(1)
    lines = ["order,step,machine,start,end,planned"]
    time = 0
    for order in range(orders):
        for step, machine in enumerate(machines):
            planned = pieces.randint(40, 200)
            count = pieces.randint(1, 3)
            length = round(planned * true_factors(rng, machine, 1)[0] / count, 2)
            for _ in range(count):
                lines.append(f"o{order},{step},{machine},{time},{time + length:.2f},{planned}")
                time += 1000
    path.write_text("\n".join(lines))
    return path


def test_promises_from_a_made_up_log_hold_under_its_true_delays(tmp_path):
    shop = cm.example("workshop")
    delays = cm.learn(made_up_log(tmp_path / "log.csv", shop.machines))
    medians = {row.machine: row.median for row in delays.learnt.machines}
    assert medians[SLOW] == pytest.approx(np.exp(0.5), rel=0.08) and medians["saw"] == pytest.approx(1, rel=0.08)
    result = cm.solve(shop, chance=0.9, delays=delays, objective="tardiness", time_limit=0)
    rng = np.random.default_rng(2)
    completions = sampled_completions(shop, result, lambda machine: true_factors(rng, machine, 20_000))
    for job, promise in result.evaluation.promises.items():
        assert 0.85 <= np.mean(completions[job] <= promise) <= 0.95, job
    with_deviations = cm.with_deviations(shop, delays)
    assert all(
        mode.deviation > 0.8 * mode.duration
        for step in with_deviations.operations
        for mode in step.modes
        if mode.machine == SLOW
    )


def test_the_command_learns_plots_and_stores(cli, tmp_path):
    made_up_log(tmp_path / "log.csv", ["saw", SLOW], orders=60)
    status, out, _ = cli("learn log.csv --out delays.json --plot delays.png")
    assert status == 0 and "Back-test" in out and (tmp_path / "delays.png").stat().st_size
    assert cli("solve example:workshop --chance 0.9 --delays delays.json --time-limit 0")[0] == 0


def piece_log(path, planned=""):
    """Each of 180 orders has 10 pieces of 6 minutes. Every third has stopped after 2 of them."""
    lines = ["order,step,machine,start,end,quantity,pieces done,planned"]
    for order in range(180):
        done = 2 if order % 3 == 0 else 10
        lines.append(f"o{order},1,SAW,{100 * order},{100 * order + 6 * done},10,{done},{planned}")
    path.write_text("\n".join(lines))
    return path


@pytest.mark.parametrize("planned, steps", [("", 180), (60, 120)])
def test_a_step_that_stopped_short_does_not_pass_for_a_quick_one(planned, steps, tmp_path):
    delays = cm.learn(piece_log(tmp_path / "log.csv", planned))
    assert (set(delays.factors["SAW"]), delays.learnt.steps) == ({1}, steps)


def test_steps_that_the_shop_has_no_time_for_are_told(tmp_path):
    shop = cm.JobShop({"o1": [("saw", 30)]})
    with pytest.warns(UserWarning, match="179 steps have a planned time neither in the log nor in the shop"):
        delays = cm.learn(piece_log(tmp_path / "log.csv"), shop=shop)
    assert max(delays.factors["saw"]) == 2
    assert "179 of the 180 steps have no planned time" in str(delays)


def test_too_few_rows_are_said_to_be(tmp_path):
    with pytest.raises(cm.InputError, match="too few rows to learn from: 6 steps"):
        cm.learn(made_up_log(tmp_path / "log.csv", ["saw", SLOW], orders=3))
    with pytest.warns(UserWarning, match="40 steps are too few to show rare delays"):
        cm.learn(made_up_log(tmp_path / "log.csv", ["saw", SLOW], orders=20))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_real_log_is_read_as_it_is_and_its_back_test_holds(shared):
    learnt = cm.learn(shared / "data/logs/Production_Data.csv").learnt
    assert learnt.bookings == 4543
    assert 0.87 <= learnt.back_test[0.9] <= 0.94


def test_a_log_whose_dates_became_a_spreadsheets_numbers_is_refused(tmp_path):
    rows = [f"A{order},10,saw,{46400 + order},{46400 + order + 0.05},60" for order in range(12)]
    (tmp_path / "log.csv").write_text("\n".join(["order,step,machine,start,end,planned (min)", *rows]))
    with pytest.raises(cm.InputError, match=r"0\.00083 times its planned time.*different units"):
        cm.learn(tmp_path / "log.csv")
