"""The values by which `auto` shares out its effort. None of them can make a result wrong."""

import attrs


@attrs.define
class Tuning:
    """What `auto` runs on which shop, and for how long.

    Effort is counted in ways that repeat from run to run: in *steps* of local search that set no record, in CP-SAT's
    *conflicts*, or in its deterministic seconds, called *effort* here. Most of these grow from round to round.

    Attributes:
        small: up to so many operations, CP-SAT alone is quicker than loading the compiled searches.
        medium: up to so many operations, a proof is likely, and gets a worker of its own.
        seconds_to_load_both: with less time than this, only local search is loaded, and not OR-Tools.
        small_stand_in_conflicts: what a small shop's all-late plan may cost.
        small_proof_conflicts: after so many, a small shop with further rules goes on to local search.
        most_conflicts: no limit grows beyond this, which CP-SAT can still count.
        least_load_effort, one_scenario_effort: what those two bounds may cost.
        stand_in_conflicts: what a large shop's stand-in may cost.
        window: how many operations are replanned at a time.
        window_conflicts: what one window may cost. Replanning jobs may cost twice as much.
        window_failures: after so many windows in a row without a gain, it stops.
        replanned_jobs: the least and the greatest share of the jobs that are replanned at a time.
        exact_job_tries: of a round's tries at replanning jobs, the last so many use the exact model.
        medium_first_steps: the local search on a medium shop before anything else starts.
        medium_steps: a medium shop's first round of local search, for each operation.
        medium_effort, medium_conflicts: its first round of stretched durations, and a lone worker's first proof.
        medium_steps_growth, medium_effort_growth, medium_conflicts_growth: the factors from one round to the next.
        large_first_steps: the local search on a large shop with further rules, before CP-SAT gets its plan.
        large_steps, large_effort, large_conflicts: a large shop's first round, before the effort has grown once.
        large_steps_growth, large_effort_growth: the factors from one round to the next, on a shop with further rules.
        classic_steps_growth, classic_effort_growth: the same on a shop without.
        large_conflicts_growth: the factor for the proof, on both.
        provable_gap: on a large shop with further rules, CP-SAT does not close a wider gap than this.
        narrow_gap: on a large shop without, the proof is always worth a try below this gap.
        unconstrained_share: the share of the time for solving without the user's constraints.
        nearby_budget_share: the share for each plain budget near another set, if scenario generation is to follow.
        most_inner_seconds: the longest that either of those takes.
        repair_conflicts, repair_patience: the first round under constraints: its conflicts, and its failed windows.
    """

    small: int = 24
    medium: int = 60
    seconds_to_load_both: float = 1.8
    small_stand_in_conflicts: int = 5000
    small_proof_conflicts: int = 10_000
    most_conflicts: int = 10**9

    least_load_effort: float = 0.5
    one_scenario_effort: float = 0.3
    stand_in_conflicts: int = 2000
    window: int = 16
    window_conflicts: int = 500
    window_failures: int = 3
    replanned_jobs: tuple[float, float] = (0.3, 0.55)
    exact_job_tries: int = 5

    medium_first_steps: int = 50
    medium_steps: int = 8
    medium_effort: float = 0.75
    medium_conflicts: int = 20_000
    medium_steps_growth: float = 1.25
    medium_effort_growth: float = 3
    medium_conflicts_growth: int = 8

    large_first_steps: int = 20
    large_steps: int = 100
    large_effort: float = 0.15
    large_conflicts: int = 3000
    large_steps_growth: int = 4
    large_effort_growth: float = 1.5
    classic_steps_growth: int = 2
    classic_effort_growth: float = 3
    large_conflicts_growth: int = 4
    provable_gap: float = 0.3
    narrow_gap: float = 0.04

    unconstrained_share: float = 0.2
    nearby_budget_share: float = 0.08
    most_inner_seconds: float = 60
    repair_conflicts: int = 2000
    repair_patience: int = 3


TUNING = Tuning()
