"""The values by which `auto` shares out its effort, and annealing searches. None of them can make a result wrong."""

import math
from typing import NamedTuple

import attrs


class Temperatures(NamedTuple):
    """The temperatures at which a cooling begins and ends, in mean lengths of an operation."""

    hot: float
    cold: float


@attrs.frozen(kw_only=True)
class Style:
    """How annealing cools a plan. A *mean length* is the mean duration of the operations, each in its quickest mode.

    Attributes:
        hot, cold: the temperatures at which a cooling begins and ends, in mean lengths.
        hot_spread: each cooling multiplies `hot` by a lognormal factor, whose logarithm has this standard deviation.
        sweeps: with n operations, a cooling books so many times n² of them.
        promise_rate: what a promise costs even if it is not late, beside 1 for lateness.
        critical_share: the share of the moves that take their operation from a critical path.
        give_up_margin: a move is given up half booked, once it has lost so many mean lengths more than is allowed.
        longest_guess: meanwhile a job is taken to shift by no more than so many mean lengths.
        shift_job_odds: the odds of the move that shifts a job, beside 4 for most kinds of move.
        has_ramps: whether nights are ramps while it is hot.
        dispatches: whether a search with people or lots begins by trying recipes for dispatching.
        from_best: whether each cooling starts from the best plan, and not from a child.
    """

    hot: float
    cold: float
    hot_spread: float = 0.0
    sweeps: float
    promise_rate: float
    critical_share: float
    give_up_margin: float
    longest_guess: float = 1
    shift_job_odds: float
    has_ramps: bool = False
    dispatches: bool = False
    from_best: bool = False

    def at(self, temperatures: Temperatures) -> "Style":
        return attrs.evolve(self, hot=temperatures.hot, cold=temperatures.cold)


_SUM = Style(
    hot=1.4,
    cold=0.22,
    hot_spread=0.3,
    sweeps=70,
    promise_rate=0.05,
    critical_share=0.85,
    give_up_margin=0.8,
    shift_job_odds=0.5,
    has_ramps=True,
)
_MAXIMUM = attrs.evolve(
    _SUM, hot=0.15, cold=0.06, sweeps=200, promise_rate=0.02, give_up_margin=math.inf, has_ramps=False
)
_LARGE_SUM = attrs.evolve(
    _SUM, hot=3, cold=0.25, hot_spread=0, critical_share=0.6, give_up_margin=0.6, shift_job_odds=1.5, dispatches=True
)
_LARGE_MAXIMUM = attrs.evolve(
    _MAXIMUM,
    hot=0.3,
    cold=0.03,
    hot_spread=0,
    critical_share=0.6,
    give_up_margin=1,
    shift_job_odds=1.5,
    dispatches=True,
)
# Where people are scarce a move shifts much, and most of that is soon made up.
_LARGE_SUM_WITH_PEOPLE = attrs.evolve(_LARGE_SUM, promise_rate=0.2, longest_guess=0.2, shift_job_odds=0.5)


@attrs.define
class AnnealingTuning:
    """How simulated annealing searches.

    Attributes:
        sum, maximum, large_sum, large_maximum, large_sum_with_people: the usual styles, by objective and shop.
        flexible_sum_factor: a cooling for a sum is so many times longer if a shop that is not large has a choice.
        tiny_sweeps: the length of a cooling on a shop so tiny that the kernel runs as Python.
        sweeps_grow_from, sweeps_exponent: beyond so many operations, the sweeps grow with this power of the size.
        band, band_spread: under a maximum, jobs pay from so many mean lengths below the record, times a lognormal.
        job_shift_spread: the standard deviation of a job's shift in a child, as a share of the order. On a large shop
            it falls with the square of the size.
    """

    sum: Style = _SUM
    maximum: Style = _MAXIMUM
    large_sum: Style = _LARGE_SUM
    large_maximum: Style = _LARGE_MAXIMUM
    large_sum_with_people: Style = _LARGE_SUM_WITH_PEOPLE
    flexible_sum_factor: float = 6
    tiny_sweeps: float = 8
    sweeps_grow_from: int = 100
    sweeps_exponent: float = 2.5
    band: float = 0.37
    band_spread: float = 0.6
    job_shift_spread: float = 0.3


@attrs.define
class RecipeTuning:
    """How recipes for dispatching are tried.

    Attributes:
        share_an_operation, most_share: the share of the time for that grows with the shop.
        most_tries: how many each worker makes at most.
        from_scratch_share: the share of those tries that keep nothing of the best plan.
        price_exponent: in a job's urgency, work counts by this power of the load on what it uses.
        urgency_weight, waste_rate, worst_share: the first recipe.
        worst_share_spread: the standard deviation of a change to the last of those.
        weight_change_share, weight_spread: how often a new recipe has other weights, and by what lognormal spread.
        favoured_share, favour_spread: otherwise this share of the jobs gains or loses urgency, with this spread.
    """

    share_an_operation: float = 0.001
    most_share: float = 0.6
    most_tries: int = 1000
    from_scratch_share: float = 0.3
    price_exponent: float = 1.75
    urgency_weight: float = 0.4
    waste_rate: float = 0.7
    worst_share: float = 0.65
    worst_share_spread: float = 0.15
    weight_change_share: float = 0.5
    weight_spread: float = 0.4
    favoured_share: float = 0.1
    favour_spread: float = 0.3


@attrs.define
class SweepTuning:
    """How annealing in a sweeping window searches. A *mean length* is as in `Style`.

    Attributes:
        temperatures, flexible_temperatures: for a shop in which each operation has one mode, and for any other.
        sweeps: how often the window goes there and back in a cooling, for each operation.
        tiny_sweeps: the same in all, on a shop so tiny that the kernel runs as Python.
        least_width, most_width: each cooling draws the window's width from these.
        moves, band_rate, price_rate: as in the kernel's `Controls`.
        flexible_band_rate: the second of those where there are modes to choose.
        band: as in `Controls`, in mean lengths.
        spread: each cooling multiplies `hot`, `band` and `price_rate` by lognormal factors with this spread.
    """

    temperatures: Temperatures = Temperatures(hot=0.2, cold=0.05)  # noqa: RUF009
    flexible_temperatures: Temperatures = Temperatures(hot=0.1, cold=0.025)  # noqa: RUF009
    sweeps: float = 4
    tiny_sweeps: int = 3
    least_width: int = 10
    most_width: int = 20
    moves: int = 10
    band_rate: float = 0.4
    flexible_band_rate: float = 0.1
    price_rate: float = 0.6
    band: float = 0.5
    spread: float = 0.3


@attrs.define
class NightTuning:
    """How a cooling for a sum turns nights into ramps.

    Attributes:
        width: the ramp's at first, in mean lengths.
        plain_share: on a small shop, this share of the coolings has no ramp.
        width_spread: each of the others multiplies the width by a lognormal factor with this spread.
        most_share_before: half of them have up to this share of the ramp before the night.
        share_of_a_cooling: after which the ramp is gone.
        least_stages: it narrows in so many stages at least.
    """

    width: float = 3
    plain_share: float = 0.2
    width_spread: float = 0.4
    most_share_before: float = 0.7
    share_of_a_cooling: float = 0.85
    least_stages: int = 8


@attrs.define
class PriceTuning:
    """How the bound from prices is found.

    Attributes:
        most_cells: its tables have about so many entries at the most. A larger shop gets longer slots of time.
        horizon_factor: they reach to so many times the best plan's span. Later time is free, and would draw jobs to it.
        constraints_a_mode: it takes about as long as building a model of so many constraints for each mode.
        first_steps, first_patience: as `steps` and `patience`, but for the whole shop.
        steps and all down to share_rate: as in the kernel's `Controls`.
        first_effort: that of the first batch of splits. Each later batch is as large as all before it.
        least_gain, hopeful_batches: branching ends after a batch that closes less than this share of the gap, or at
            whose pace so many more would not catch up with the other bounds.
        most_bytes: the memory for the tree's prices.
    """

    most_cells: int = 1_500_000
    horizon_factor: float = 1.1
    constraints_a_mode: int = 30
    first_steps: int = 600
    first_patience: int = 12
    steps: int = 60
    patience: int = 4
    rate: float = 0.1
    rate_fall: float = 0.7
    least_rate: float = 0.001
    freshness: float = 0.1
    share_rate: float = 3.0
    first_effort: int = 800_000
    least_gain: float = 0.015
    hopeful_batches: int = 8
    most_bytes: int = 200_000_000


@attrs.define
class SampleTuning:
    """How the search for promises at a chance goes. All else is as in `AnnealingTuning`.

    Attributes:
        cells: operations times samples, within `least_samples` and `most_samples`. Few samples overfit a small shop.
        least_in_the_tail: there are enough samples that so many lie beyond the chance.
        multiple_of: the number of samples is a multiple of this, which fills the vector instructions.
        spreads: at a chance of 1, an operation's typical time is its mean plus so many standard deviations.
        typical_share: on a large shop, the share of the time for a search with typical times.
        large_sum_temperatures, large_maximum_temperatures: for the search on samples that follows it.
        idle_coolings: it ends after so many coolings without a record, and one more for each operation.
        report_over_choice: it leaves so many times as long for the fresh samples as it takes to judge one plan.
    """

    cells: int = 16_000
    least_samples: int = 64
    most_samples: int = 512
    least_in_the_tail: int = 6
    multiple_of: int = 32
    spreads: float = 0.7
    typical_share: float = 0.25
    large_sum_temperatures: Temperatures = Temperatures(hot=3.5, cold=0.15)  # noqa: RUF009
    large_maximum_temperatures: Temperatures = Temperatures(hot=0.05, cold=0.005)  # noqa: RUF009
    idle_coolings: int = 30
    report_over_choice: float = 3


@attrs.define
class EarlierTuning:
    """How earlier promises are looked for, among the plans that are as good as a proved one.

    Attributes:
        by_cp, most_constraints: up to so many operations and constraints, CP-SAT does it, within so many `conflicts`.
        sweeps, most_effort: the length of the one cooling on any other shop.
        promise_rate: what a promise costs there, beside 1 for passing its limit.
        temperatures: low enough that no limit is passed for long.
    """

    by_cp: int = 32
    most_constraints: int = 20_000
    conflicts: int = 1000
    sweeps: int = 300
    most_effort: int = 6 * 10**6
    promise_rate: float = 0.002
    temperatures: Temperatures = Temperatures(hot=0.002, cold=0.0001)  # noqa: RUF009


@attrs.define
class CriteriaTuning:
    """How `auto` goes under a criterion.

    Attributes:
        small: up to so many operations, the exact model needs no search before it.
        provable: up to so many, it gets most of the time.
        promises_share: the share of the time for the search for promises, which comes first.
        records, judging_share: so many of its best plans are judged, within this share of the time that is left.
        pool_share: on a provable shop, the share of the rest for annealing on scenarios.
        pool: how many scenarios that takes at the most.
        pool_temperatures: those of its coolings.
        rounds: it renews the pool at least so often, and ends after so many rounds without a gain.
        idle_coolings: a round ends after so many coolings without a record.
    """

    small: int = 12
    provable: int = 40
    promises_share: float = 0.55
    records: int = 10
    judging_share: float = 0.5
    pool_share: float = 0.3
    pool: int = 32
    pool_temperatures: Temperatures = Temperatures(hot=0.3, cold=0.05)  # noqa: RUF009
    rounds: int = 20
    idle_coolings: int = 4


@attrs.define
class ReplanTuning:
    """How a replan searches. All else is as in `AnnealingTuning`.

    Attributes:
        temperatures: those of each cooling.
        bookings_an_operation, bookings_a_new_operation: a cooling's length if all may move, and if only new work may.
        tiny_bookings: the same for either, on a shop so tiny that the kernel runs as Python.
        idle_coolings: a search ends after so many coolings without a record.
        promise_rate, pull: what each step costs of a new order's promise, and of the end of each of its operations.
        price_share: each operation that moves must gain this share of what is to be gained.
        least_price, least_sampled_price: and at least so many mean lengths; the latter where promises are sampled.
        share_of_slack: where the search misjudges promises, it uses only this share of their slack.
        rounds: so many times it starts again with less of that, if the judge refuses its plan.
        conflicts: what CP-SAT may spend on a small shop, to find a plan that annealing has missed.
    """

    temperatures: Temperatures = Temperatures(hot=0.4, cold=0.02)  # noqa: RUF009
    bookings_an_operation: int = 4000
    bookings_a_new_operation: int = 20_000
    tiny_bookings: int = 400
    idle_coolings: int = 3
    promise_rate: float = 0.05
    pull: float = 0.01
    price_share: float = 0.005
    least_price: float = 0.01
    least_sampled_price: float = 0.25
    share_of_slack: float = 0.5
    rounds: int = 3
    conflicts: int = 20_000


@attrs.define
class Tuning:
    """What `auto` runs on which shop, and for how long.

    Effort is counted in ways that repeat from run to run: in *steps* of local search that set no record, in CP-SAT's
    *conflicts*, or in its deterministic seconds, called *effort* here. Most of these grow from round to round.

    Attributes:
        small: up to so many operations, CP-SAT alone is quicker than loading the compiled searches.
        small_with_rules: the same for a shop with further rules, whose searches take longer to compile.
        medium: up to so many operations, a proof is likely, and gets a worker of its own.
        medium_sum: the same for an objective that is a sum.
        large: with more operations, annealing has time for few coolings, and each is long.
        seconds_to_load_both: with less time than this, only local search is loaded, and not OR-Tools.
        small_stand_in_conflicts: what a small shop's all-late plan may cost.
        small_proof_conflicts: after so many, a small shop with further rules goes on to local search.
        most_conflicts: no limit grows beyond this, which CP-SAT can still count.
        most_weighted_modes: with more modes than this, the LP that weighs the machines takes too long.
        least_load_effort, one_scenario_effort, below_effort: what those bounds may cost.
        priced, in_subsets: up to so many operations, a sum is bounded by prices, and by groups of jobs.
        branching_effort, branching_growth: the first round of branching on prices, and the factor to the next.
            It counts the splits times the entries of a table.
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
        without_people_share, without_people_steps: the most that the search for machines alone may take.
        plans_without_people: how many of its plans the search with people gets.
        unconstrained_share: the share of the time for solving without the user's constraints.
        nearby_budget_share: the share for each plain budget near another set, if scenario generation is to follow.
        most_inner_seconds: the longest that either of those takes.
        repair_conflicts, repair_patience: the first round under constraints: its conflicts, and its failed windows.
        annealing: the temperatures, lengths and moves of simulated annealing.
        sweeps, recipes: the same for annealing in a window, and for dispatching.
        nights: the ramps that those coolings see in place of nights.
        prices: the steps and the branching of the bound from prices.
        samples: what differs from that in a search on samples.
        replanning, criteria, earlier: and in a replan, under a criterion, and for the second aim.
    """

    small: int = 24
    small_with_rules: int = 32
    medium: int = 60
    medium_sum: int = 40
    large: int = 150
    seconds_to_load_both: float = 1.8
    small_stand_in_conflicts: int = 5000
    small_proof_conflicts: int = 10_000
    most_conflicts: int = 10**9

    most_weighted_modes: int = 30_000
    least_load_effort: float = 0.5
    one_scenario_effort: float = 0.3
    below_effort: float = 1
    priced: int = 1500
    branching_effort: int = 10_000_000
    branching_growth: int = 3
    in_subsets: int = 150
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

    without_people_share: float = 0.12
    without_people_steps: int = 100
    plans_without_people: int = 6
    unconstrained_share: float = 0.2
    nearby_budget_share: float = 0.08
    most_inner_seconds: float = 60
    repair_conflicts: int = 2000
    repair_patience: int = 3

    annealing: AnnealingTuning = attrs.Factory(AnnealingTuning)
    recipes: RecipeTuning = attrs.Factory(RecipeTuning)
    sweeps: SweepTuning = attrs.Factory(SweepTuning)
    nights: NightTuning = attrs.Factory(NightTuning)
    prices: PriceTuning = attrs.Factory(PriceTuning)
    samples: SampleTuning = attrs.Factory(SampleTuning)
    replanning: ReplanTuning = attrs.Factory(ReplanTuning)
    criteria: CriteriaTuning = attrs.Factory(CriteriaTuning)
    earlier: EarlierTuning = attrs.Factory(EarlierTuning)


TUNING = Tuning()
