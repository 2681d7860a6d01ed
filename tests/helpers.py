import _thread

import cpmodels as cm


def first_improvement(shop, **options):
    """The dispatched plan's result, and the run stopped at its first better plan: no test should race a clock."""
    first, stopped = cm.solve(shop, budget=options["budget"], time_limit=0), []

    def stop_when_better(progress):
        if progress.objective and progress.objective < first.objective and progress.gap and not stopped:
            stopped.append(True)
            _thread.interrupt_main()

    return first, cm.solve(shop, **options, progress=stop_when_better)
