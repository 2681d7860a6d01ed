"""The MILP over the throughput τ, which is 1 over the cycle time. In units of one cycle, each row is linear in it."""

from fractions import Fraction

from cpmodels.backends import milp
from cpmodels.core import farey
from cpmodels.modelling.arrangement import Arrangement
from cpmodels.modelling.cyclic.formulation import Formulation, Grid
from cpmodels.modelling.cyclic.ranges import CycleTimes
from cpmodels.modelling.cyclic.run import CyclicModelRun
from cpmodels.modelling.models.milp_algebra import MilpAlgebra
from cpmodels.modelling.models.presence import Presence
from cpmodels.shops.scenarios import Scenario
from decomposition import Proposal, Request


class MilpMaster:
    """Start times for each scenario that is added, all under the same shifts.

    Attributes:
        unit: a cycle time that no plan is below. The model's variable is τ times this, and so is at most 1.
    """

    def __init__(self, run: CyclicModelRun) -> None:
        run.check_model_size(4)
        milp.check_magnitude(run.beyond_any_plan)
        self._run = run
        self._scenarios: list[Scenario] = []
        self.unit = run.lower
        self._cycle_times = CycleTimes(self.unit, max(self.unit, run.upper))
        algebra = MilpAlgebra()
        self.model = algebra.model
        presence = Presence(run.shop, algebra)
        self._throughput = algebra.quantity(0, 1, "throughput")
        self._throughput.lower_bound = float(self.unit / self._cycle_times.longest)
        self.model.maximize(self._throughput)
        grid = Grid(1, 1, 1, lambda length: self._throughput * float(length / self.unit), most_literals=0)
        self._formulation = Formulation(run.model, presence, self._cycle_times, grid, run.deadline)
        if not self._formulation.is_possible:
            algebra.any_of([])

    def add(self, scenario: Scenario) -> None:
        self._scenarios.append(scenario)
        self._formulation.add_layer(self._run.durations_in(scenario))

    def solve(self, request: Request[Arrangement]) -> Proposal[Arrangement]:
        """Look for a plan that is better than the request's."""
        run = self._run
        if request.objective is not None:
            slowest = run.just_below(request.objective)
            if slowest < run.lower:
                return Proposal(None, exhausted=True)
            # Halfway, so that no tolerance decides about either neighbour.
            self._throughput.lower_bound = float(2 * self.unit / (slowest + request.objective))
        steps = float(run.upper**2 * run.largest_denominator / self.unit)  # near cycle times have far nearer τ
        outcome = milp.solve(
            self.model, request.deadline, run.settings, first_solution=request.stop_early, steps=steps, gap=request.gap
        )
        bound = None
        if outcome.bound:
            bound = farey.at_least(self.unit / Fraction(outcome.bound), run.largest_denominator)
        plan = self._formulation.plan_in(outcome.solution) if outcome.solution else None
        if outcome.finished and plan and not (request.gap or request.stop_early):
            self._note_tolerance(plan, bound)
        return Proposal(plan, bound, outcome.infeasible)

    def _note_tolerance(self, plan: Arrangement, bound: Fraction | None) -> None:
        """Say so if the solver is done, although its bound falls short of its plan's exact value."""
        fit = self._run.graph(plan).under(scenarios=self._scenarios).fit()
        self._run.failure = ""
        if fit.broken or fit.least > (bound or 0):
            self._run.failure = 'the MILP solver\'s tolerance hides whether a better plan exists; method "cp" is exact'
