"""A MILP's bound or proof counts only as far as a second solve confirms it."""

import math

import pytest

import cpmodels as cm
from cpmodels.backends import milp, milp_confirming
from cpmodels.backends.failure import SolverError
from cpmodels.backends.milp_attempts import Answer
from cpmodels.backends.settings import Settings
from cpmodels.cyclic.models import separation
from cpmodels.timing.subproblems import MilpSubproblem
from tests.helpers import new_run

# HiGHS calls a flow time of 22 optimal at a budget of 1. The optimum is 20.
MISLEADING = cm.JobShop(
    [
        [{"M1": (3, 1), "M2": (2, 1)}, {"M2": (1, 0)}],
        [{"M2": (1, 1), "M1": (3, 1)}, {"M2": (2, 3)}],
        [{"M3": (1, 1), "M0": (1, 1)}, {"M0": (2, 2)}, {"M1": (3, 0)}],
    ]
)
FAILS = "the solver fails"
NONE_BETTER = "no solution is within the cutoff"
NO_ANSWER = Answer()


def optimal(cost):
    return Answer(f"plan {cost}", cost, cost - 0.5, finished=True)


def stopped(cost, bound):
    return Answer(f"plan {cost}", cost, bound)


class Solvers:
    """Gives these answers in turn, and keeps what was asked."""

    def __init__(self, *answers):
        self.answers = list(answers)
        self.attempts = []
        self.seconds = []

    def __call__(self, attempt, seconds):
        self.attempts.append(attempt)
        self.seconds.append(seconds)
        answer = self.answers.pop(0)
        if answer == FAILS:
            raise SolverError(FAILS)
        if answer == NONE_BETTER:
            return Answer(bound=attempt.cutoff, finished=True)
        return answer


def confirmed(solvers, seconds=100):
    return milp_confirming.solve_and_confirm(solvers, "highs", cm.Deadline(seconds)).answer


@pytest.mark.parametrize(
    ("answers", "expected"),
    [
        ([optimal(22), NONE_BETTER], optimal(22)),
        ([NONE_BETTER, NONE_BETTER], Answer(bound=math.inf, finished=True)),
        # The bound of a solve that ran out of time is confirmed too, and is no proof of its solution.
        ([stopped(22, 15), NONE_BETTER], stopped(22, 15)),
        ([stopped(22, -math.inf)], stopped(22, -math.inf)),
        # A claim that is shown to be false gives way to one that needs confirming in turn.
        ([optimal(22), optimal(20), NONE_BETTER], optimal(20)),
        ([NONE_BETTER, optimal(20), NONE_BETTER], optimal(20)),
        ([optimal(22), optimal(21), optimal(20), NONE_BETTER], optimal(20)),
        ([optimal(22), stopped(21, 15), optimal(20), NONE_BETTER], optimal(20)),
        ([optimal(22), optimal(20), NO_ANSWER, NO_ANSWER], stopped(20, -math.inf)),
        ([optimal(22), Answer(bound=21), optimal(20), NO_ANSWER], stopped(20, -math.inf)),
        # Two solves that agree do not count against a solution.
        ([optimal(22), stopped(20, 15), optimal(21), NONE_BETTER], stopped(20, -math.inf)),
        # Where the confirming runs out of time, what it has reached counts.
        ([optimal(22), Answer(bound=18), NONE_BETTER], optimal(22)),
        ([optimal(22), Answer(bound=18), Answer(bound=17), NO_ANSWER], stopped(22, 18)),
        ([NONE_BETTER, NO_ANSWER, NO_ANSWER, NO_ANSWER], NO_ANSWER),
        # A solver that fails confirms nothing.
        ([optimal(22), FAILS, FAILS, FAILS], stopped(22, -math.inf)),
        ([FAILS, optimal(22), NONE_BETTER], optimal(22)),
        ([FAILS, FAILS, FAILS, optimal(22)], stopped(22, -math.inf)),
    ],
)
def test_only_what_two_solves_agree_on_counts(answers, expected):
    solvers = Solvers(*answers)
    assert confirmed(solvers) == expected
    assert not solvers.answers
    ways = [(attempt.solver, attempt.presolve) for attempt in solvers.attempts]
    assert len(set(ways)) == len(ways)


def test_a_proof_that_leaves_no_time_to_confirm_it_is_none():
    assert confirmed(Solvers(optimal(22)), seconds=0) == stopped(22, -math.inf)


def test_time_is_kept_back_for_each_solver_to_confirm():
    solvers = Solvers(stopped(22, 15), NO_ANSWER, NONE_BETTER)
    confirmed(solvers)
    assert solvers.seconds == pytest.approx([70, 0.2, 100], abs=0.5)
    assert [attempt.solver for attempt in solvers.attempts] == ["highs", "scip", "highs"]
    assert [attempt.cutoff for attempt in solvers.attempts] == [math.inf, 15, 15]


def test_a_false_optimum_of_highs_is_put_right():
    result = cm.solve(MISLEADING, method="milp", budget=1, objective="flow_time", workers=1)
    assert (result.status, result.objective, result.bound) == ("optimal", 20, 20)


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_maximum_that_is_claimed_too_low_is_put_right(monkeypatch, solver):
    honest = milp._solve_in_child

    def misled(model, call, deadline, attempt, seconds):
        if attempt.hinted:
            return optimal(-3)
        return honest(model, call, deadline, attempt, seconds)

    monkeypatch.setattr(milp, "_solve_in_child", misled)
    model = milp.new_model()
    number = model.add_integer_variable(lb=0, ub=4)
    model.maximize(number + 1)
    outcome = milp.solve(model, cm.Deadline(), Settings(milp_solver=solver))
    assert outcome.finished and round(outcome.solution(number)) == 4
    assert 5 < outcome.bound < 5.001


@pytest.fixture
def never_confirmed(monkeypatch):
    honest = milp._solve_in_child

    def first_only(model, call, deadline, attempt, seconds):
        if attempt.hinted:
            return honest(model, call, deadline, attempt, seconds)
        return NO_ANSWER

    monkeypatch.setattr(milp, "_solve_in_child", first_only)


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (cm.example("juvin"), {"method": "milp", "budget": 1}),
        (cm.example("juvin"), {"method": "ccg-milp-dp:plain", "budget": 1}),
        (cm.example("quinton-flexible"), {"method": "milp"}),
    ],
)
def test_a_run_without_confirmation_has_a_plan_and_no_proof(never_confirmed, problem, options):
    result = cm.solve(problem, **options, workers=1)
    assert result.status == "feasible"
    assert len({point.bound for point in result.history}) == 1


def test_a_worst_case_without_confirmation_is_not_proved(never_confirmed):
    shop = cm.example("juvin")
    run = new_run(shop, cm.solve(shop).plan, budget=2)
    assert MilpSubproblem(run).solve(run.search.plan, run.deadline) is None


def test_a_cycle_time_without_confirmation_is_not_proved(never_confirmed):
    shop = cm.example("hamaz")
    run = new_run(shop, cm.solve(shop).plan, budget=1)
    assert separation.separate(run, run.search.plan, run.upper, run.deadline) is None
