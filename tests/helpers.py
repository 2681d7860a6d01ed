import _thread

from hypothesis import settings

import cpmodels as cm
from cpmodels.backends.settings import Settings
from cpmodels.families import family_of, goal_of


def first_improvement(shop, **options):
    """The dispatched plan's result, and the run stopped at its first better plan: no test should race a clock."""
    first, stopped = cm.solve(shop, **options, time_limit=0), []

    def stop_when_better(progress):
        if progress.objective and progress.objective < first.objective and progress.gap and not stopped:
            stopped.append(True)
            _thread.interrupt_main()

    return first, cm.solve(shop, **options, progress=stop_when_better)


def new_run(problem, *plans, **goal):
    """A run that holds only these plans, for calling one bound or proof on its own."""
    run = family_of(problem).new_run(problem, goal_of(problem, **goal), Settings(), cm.Deadline(60), None)
    for plan in plans:
        run.search.offer(run.adopt(plan))
    return run


def examples(factor):
    """So many times the usual number of random cases, for a test that is quick."""
    return settings(max_examples=int(factor * settings().max_examples))
