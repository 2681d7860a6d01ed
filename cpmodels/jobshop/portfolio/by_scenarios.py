"""`auto` under a criterion: search for the promises, then on scenarios or samples, and then prove."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from cpmodels.core.goal import Goal
from cpmodels.core.options import CCG
from cpmodels.core.phases import named_phase
from cpmodels.jobshop.bounds import paths_and_loads
from cpmodels.jobshop.models.catalogue import MODELS, PAIRINGS
from cpmodels.jobshop.portfolio import auto, constrained
from cpmodels.jobshop.portfolio.at_a_chance import style_on_samples
from cpmodels.jobshop.run import JobShopRun
from cpmodels.jobshop.search import local
from cpmodels.jobshop.search.annealing import engine, sample_tables
from cpmodels.jobshop.search.annealing.landscape import Landscape
from cpmodels.jobshop.search.tuning import TUNING, Temperatures
from cpmodels.shops.scaled import Sequencing
from cpmodels.shops.scenarios import Scenario
from cpmodels.timing.criteria.values import Criterion, MeanOfList, WorstOfList
from decomposition import Deadline, Search

_LARGE_POOL_TEMPERATURES = Temperatures(hot=0.05, cold=0.008)


def anneal_on(
    run: JobShopRun, criterion: Criterion, pool: Sequence[Scenario], start: Sequencing, deadline: Deadline
) -> Sequencing:
    """Return a good plan for the scenarios of the pool."""
    landscape = Landscape.of(run.shop, 0, run.objective, start)
    lengths = [scenario.lengths(run.shop) for scenario in pool]
    offsets = [criterion.offset(scenario) for scenario in pool]
    samples = sample_tables.of_scenarios(run.shop, lengths, offsets, landscape.horizon)
    if isinstance(criterion, MeanOfList):
        samples = samples._replace(worth=sample_tables.MEAN, weights=np.array(criterion.weights) / criterion.scale)
    landscape = attrs.evolve(landscape, samples=samples)
    style = style_on_samples(landscape)
    if not isinstance(criterion, WorstOfList):
        # A few scenarios say little of plans far from those that they came from, so this stays cool and near the best.
        temperatures = _LARGE_POOL_TEMPERATURES if run.shop.size > TUNING.large else TUNING.criteria.pool_temperatures
        style = attrs.evolve(style.at(temperatures), from_best=True)
    found = [start]
    search = engine.Annealing(
        landscape, style, start, found.append, run.settings.seed + len(pool) + len(run.search.history)
    )
    search.run(Search[Sequencing](deadline), run.settings.workers, TUNING.criteria.idle_coolings)
    return found[-1]


def _search_with_pool(run: JobShopRun, criterion: Criterion, deadline: Deadline) -> None:
    """Search on a few bad scenarios. Each plan that is found adds its own worst one."""
    tuning = TUNING.criteria
    best, _ = run.search.best()
    if isinstance(criterion, WorstOfList):
        run.search.offer(anneal_on(run, criterion, criterion.scenarios, best, deadline))
        return
    promises = run.reported_outlook(best)
    jobs = run.objective.deciding_jobs(promises.promises)[: tuning.pool]
    pool = [run.filled(best, Scenario(promises.cause(job).late)) for job in jobs]
    worst = run.filled(best, run.valued(best).scenario)
    seconds = deadline.remaining / tuning.rounds
    failures = 0
    while not deadline.expired and failures < tuning.rounds:
        pool = list(dict.fromkeys([worst, *pool]))[: tuning.pool]
        best, value = run.search.best()
        plan = anneal_on(run, criterion, pool, best, deadline.within(seconds))
        # Most plans are worse than the best. A scenario that shows so is found far sooner than their worst is proved.
        valued = run.valued(plan, to_beat_best=True)
        worst = run.filled(plan, valued.scenario)
        if valued.is_proved and valued.value < value:
            run.search.offer(plan)
            failures = 0
        else:
            failures += 1


def _judge_good_promises(run: JobShopRun, budget: int, deadline: Deadline) -> None:
    """Search locally for promises, and judge its last records: the best of them need not be best for the criterion."""
    records: list[Sequencing] = []
    start, _ = run.search.best()
    search = local.new_search(run.shop, budget, run.objective, start, records.append, run.settings.seed)
    search.run(Search[Sequencing](deadline), run.settings.workers)
    judging = run.deadline.within(TUNING.criteria.judging_share * run.deadline.remaining)
    count = TUNING.criteria.records
    if run.shop.size > TUNING.large:  # a proof takes as long as several rounds on the pool
        count = 1
    for plan in reversed(records[-count:]):
        run.search.offer(plan)
        if judging.remaining < run.seconds_to_judge:
            break


def _search_for_promises(run: JobShopRun, criterion: Criterion) -> None:
    """Take a plan from the far quicker search for promises, and a bound from the shop with nothing late."""
    tuning = TUNING.criteria
    budget = run.budget
    if run.listed:
        budget = max(len(scenario.late) for scenario in run.listed)
    nominal_bound = paths_and_loads.quick_bound(run.shop, 0, run.objective)
    if nominal_bound:
        run.search.raise_bound(criterion.bound_from(nominal_bound.value))
    if run.search.done or run.shop.size <= tuning.small:
        return
    share = tuning.promises_share
    with named_phase("the search for promises"):
        if run.shop.size > tuning.provable and run.search.plan and local.worth_starting(run):
            seconds = min(TUNING.most_inner_seconds, share * run.deadline.remaining)
            _judge_good_promises(run, budget, run.deadline.within(seconds))
        else:
            constrained.inner_run(run, Goal(budget=budget, objective_name=run.objective.name), share, auto.solve)


def _solve_for_promises(run: JobShopRun) -> None:
    """With nothing late there is one scenario, so the worst sum is that of the promises, and their bounds hold too."""
    inner = constrained.inner_run(run, Goal(budget=0, objective_name=run.objective.name), 1, auto.solve)
    run.search.raise_bound(inner.lower)


def _proof(run: JobShopRun) -> Callable[[], None] | None:
    """Return the exact method that suits the run, if its model is small enough."""
    if run.listed is not None:
        return (lambda: MODELS["cp"](run)) if run.fits(len(run.listed) * run.model_size()) else None
    return (lambda: PAIRINGS.solve(run, CCG())) if run.fits(4 * run.model_size()) else None


def solve(run: JobShopRun) -> None:
    tuning = TUNING.criteria
    criterion = run.criterion
    assert criterion is not None
    if run.listed is None and not run.robust:
        _solve_for_promises(run)
        return
    _search_for_promises(run, criterion)
    if run.search.plan is None:
        return
    is_provable = run.shop.size <= tuning.provable and _proof(run) is not None
    can_search = run.shop.size > tuning.small and engine.worth_starting(run.deadline)
    if can_search and not run.search.done:
        seconds = max(0, run.deadline.remaining - run.seconds_to_judge)
        with named_phase("annealing on scenarios"):
            share = tuning.pool_share if is_provable else 1
            _search_with_pool(run, criterion, run.deadline.within(min(TUNING.most_inner_seconds, share * seconds)))
    prove = _proof(run)
    if prove:
        with named_phase("the exact model"):
            prove()
