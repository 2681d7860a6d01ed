"""Breaks a copy of the code, one line at a time, and checks that the tests notice.

Each change gives a false bound, a false `optimal`, a false promise, or a time that is misread or misreported.
Name some to try only those.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
BOUNDS, RULES = "tests/test_jobshop/test_bounds.py", "tests/test_jobshop/test_rules.py"
CREWS = "tests/test_jobshop/test_crews.py"
SUMS = "tests/test_jobshop/test_sum_bounds.py"
CRITERIA = "tests/test_jobshop/test_criteria.py"
CHANCE = "tests/test_jobshop/test_chance.py"
WEEK = "tests/test_planning/test_week.py"
LOTS = "tests/test_jobshop/test_lots.py"
MODEL_BOUNDS = "tests/test_modelling/test_bounds.py"
CYCLIC_MODELS = "tests/test_modelling/test_cyclic.py"
NUMBERS = "tests/test_timing/test_numbers.py"
ANNEALING = "tests/test_jobshop/test_annealing.py"
FLOOR = "tests/test_planning/test_played_floor.py"
CYCLIC, HOIST = "tests/test_cyclic/test_methods.py", "tests/test_hoist/test_methods.py"
CALENDARS = "tests/test_instances/test_calendars.py"
WORKBOOKS = "tests/test_instances/test_workbooks.py"
SHIFT_HOURS = "tests/test_instances/test_shift_hours.py"
PAGE = "tests/test_report/test_page.py"
REPORTS = "tests/test_report/test_summary_and_files.py"

# name: (file from cpmodels/, text, its replacement, the tests that should notice)
CHANGES = {
    "an order leaves with the departure before it is ready": (
        "timing/shop.py",
        "int(departures.first_from(times[job]))",
        "int(departures.last_until(times[job]))",
        "tests/test_jobshop/test_shipping.py",
    ),
    "a latest release forgets the waits": (
        "timing/backwards.py",
        "[time - arc.lag for time in ready]",
        "list(ready)",
        "tests/test_jobshop/test_latest.py",
    ),
    "a latest release allows for no delay": (
        "timing/backwards.py",
        "found[event.number] = ready[-1]",
        "found[event.number] = ready[0]",
        "tests/test_jobshop/test_latest.py",
    ),
    "the steps of an order do not run long together": (
        "delays/distributions.py",
        "return own if draws.order is None else self._together(own, draws.order)",
        "return own",
        "tests/test_delays/test_together.py",
    ),
    "a repair takes half its time": (
        "delays/distributions.py",
        "repair * float(scale))",
        "repair * float(scale) / 2)",
        "tests/test_delays/test_together.py",
    ),
    "a rescue leaves out overtime that the order needs": (
        "planning/rescue.py",
        "latest[self._order] = self.date",
        "pass",
        "tests/test_planning/test_rescue.py",
    ),
    "the record forgets the wait after the last step": (
        "planning/remainder/deliveries.py",
        "ends[name] + wait for",
        "ends[name] for",
        "tests/test_planning/test_record.py",
    ),
    "a relay waits only for its first member": (
        "jobshop/judge/graph.py",
        "for member in people.members[party]:",
        "for member in people.members[party][:1]:",
        "tests/test_jobshop/test_relays.py",
    ),
    "a share waits only for the first of its seats": (
        "jobshop/judge/seating.py",
        "for seat in self.seats(operation, role, resource)))",
        "for seat in self.seats(operation, role, resource)[:1]))",
        "tests/test_jobshop/test_shares.py",
    ),
    "the hours before a stand-in came count as the stand-in's": (
        "planning/remainder/replay.py",
        "people = replaced(people, stand_in.person, stand_in.away)",
        "pass",
        "tests/test_planning/test_floor_as_it_is.py",
    ),
    "an envelope starts from the nominal durations": (
        "timing/uncertainty/numbers.py",
        "mode.duration if from_nominal else shortest",
        "mode.duration",
        NUMBERS,
    ),
    "a CVaR counts all of its last scenario": (
        "timing/criteria/values.py",
        "counted = min(weight, weight_left)",
        "counted = weight * (weight_left > 0)",
        NUMBERS,
    ),
    "a delay never helps": (
        "modelling/staged/judge.py",
        "for size in reversed(range(min(budget, len(uncertain)) + 1)):",
        "for size in [min(budget, len(uncertain))]:",
        "tests/test_modelling/test_second_stage.py",
    ),
    "a move leaves the next on its machine as it was": (
        "jobshop/search/annealing/propagation_kernel.py",
        "            make_stale(work, signed(plan.following[operation]))\n",
        "",
        ANNEALING,
    ),
    "a move leaves its crew's next work as it was": (
        "jobshop/search/annealing/propagation_kernel.py",
        "if staff is not None and crew_has_news(plan, work, operation):",
        "if staff is not None and place < 0:",
        ANNEALING,
    ),
    "a cyclic plan has no longest cycle time": (
        "circuits/cycle_times.py",
        "return Fit(least, critical, circuit)",
        "return Fit(least, critical, None if circuit.height else circuit)",
        CYCLIC_MODELS,
    ),
    "a negative lag takes the wrong end of a range": (
        "modelling/cyclic/ranges.py",
        "self.longest if length >= 0 else self.shortest",
        "self.longest",
        CYCLIC_MODELS,
    ),
    "an occurrence lies within one cycle": (
        "modelling/cyclic/ranges.py",
        "return sum(reach) + 1 + math.ceil(delay / shortest)",
        "return 1",
        CYCLIC_MODELS,
    ),
    "the sweep skips to the next whole cycle time": (
        "modelling/cyclic/cp_master.py",
        "self._run.just_above(cycle_times.longest)",
        "Fraction(math.floor(cycle_times.longest) + 1)",
        CYCLIC_MODELS,
    ),
    "a tank of a line's model holds one part too many": (
        "../instances/models/of_line.py",
        "number, tank.capacity, step - 1",
        "number, tank.capacity + 1, step - 1",
        "tests/test_modelling/test_lines.py",
    ),
    "a weighted mean of the loads holds beyond its lengths": (
        "jobshop/bounds/weighted_loads.py",
        "min(value + 1, mean)",
        "max(value + 1, mean)",
        BOUNDS,
    ),
    "a price is not paid back": ("jobshop/bounds/price_kernel.py", "total - worth -", "total - 0.9 * worth -", SUMS),
    "a job's own delay counts twice": ("jobshop/bounds/price_tables.py", "if_late)[:-1]", "if_late)[1:]", SUMS),
    "people who are alike count as one": (
        "jobshop/bounds/price_tables.py",
        "append(len(members))",
        "append(1)",
        SUMS,
    ),
    "a setter is priced for the whole run": (
        "jobshop/bounds/price_tables.py",
        "if role.in_run and (role.in_setup or not has_setup)",
        "if role.in_setup or not has_setup",
        SUMS,
    ),
    "branching skips a slot": ("jobshop/bounds/prices.py", "= cut.slot + 1", "= cut.slot + 2", SUMS),
    "a pool has one member too few": (
        "jobshop/models/cp/pooled.py",
        "len(self.pool) or 1",
        "max(1, len(self.pool) - 1)",
        "tests/test_jobshop/test_plain_crews.py",
    ),
    "groups of jobs overlap": ("jobshop/bounds/subsets.py", "first + self._size]", "first + self._size + 1]", SUMS),
    "a group keeps a changeover that a detour spares": (
        "jobshop/bounds/subsets.py",
        "with_changeovers=self._keeps_changeovers",
        "with_changeovers=True",
        SUMS,
    ),
    "a node's bound forgets its spare delays": (
        "timing/criteria/worst_sum.py",
        "self._last_ranks < rank",
        "self._last_ranks + 1 < rank",
        CRITERIA,
    ),
    "a mean leaves a scenario out": (
        "jobshop/models/cp/objective.py",
        "for_a_solver(self._in_layers, ",
        "for_a_solver([0, *self._in_layers[1:]], ",
        CRITERIA,
    ),
    "a promise is the median of its samples": (
        "timing/uncertainty/chance.py",
        "(luck.samples, chance)",
        "(luck.samples, 0.5)",
        CHANCE,
    ),
    "an order may pay for another": ("planning/morning.py", "[max(date, time) for", "[max(date, time) + 4 for", WEEK),
    "only one part of a late run is late": (
        "timing/uncertainty/budget.py",
        "if event.kind is Kind.NEXT_PART:  #",
        "if False:  #",
        LOTS,
    ),
    "a setter is free at once": (
        "jobshop/judge/graph.py",
        "        if preparation:",
        "        if len(preparation) > 1:",
        CREWS,
    ),
    "a person's hours count for nothing": (
        "jobshop/judge/graph.py",
        "self.shop.shared_hours(stage.calendar, party))",
        "stage.calendar)",
        CREWS,
    ),
    "a setter stays for the run": ("jobshop/models/cp/staffed.py", "if handover.after_run:", "if handover:", CREWS),
    "people's load with one more late": ("jobshop/bounds/people_bounds.py", "[:budget]", "[: budget + 1]", CREWS),
    "load bound + 1": (
        "jobshop/portfolio/phases.py",
        "on_bound=run.search.raise_bound",
        "on_bound=lambda bound: run.search.raise_bound(min(run.upper, bound + 1))",
        BOUNDS,
    ),
    "horizon - 2": ("jobshop/portfolio/proofs.py", "run.upper - 1, deadline", "run.upper - 2, deadline", BOUNDS),
    "all late at budget + 1": (
        "jobshop/portfolio/proofs.py",
        "run.upper) <= run.budget",
        "run.upper) <= run.budget + 1",
        BOUNDS,
    ),
    "denominators up to 2": (
        "cyclic/run.py",
        "min(self._greatest_height, periods_of_work)",
        "min(2, self._greatest_height, periods_of_work)",
        CYCLIC,
    ),
    "detour + 1": ("hoist/search/insertion_kernel.py", "[depth] + least_detour", "[depth] + least_detour + 1", HOIST),
    "one lap too few": ("hoist/search/insertion_kernel.py", "line.capacity[low] - 1", "line.capacity[low] - 2", HOIST),
    "a cut forgets the laps": ("hoist/orders.py", "laps[arc.window] = pattern.laps[arc.window]", "pass", HOIST),
    "a shared tank counts once": ("hoist/scaled.py", "wraps=self.capacity[steps[0]]", "wraps=1", HOIST),
    "objective as bound": (
        "study/price.py",
        "last.bound if last",
        "last.objective if last",
        "tests/test_study/test_tradeoff_and_simulate.py",
    ),
    "a machine's load with budget + 1": (
        "jobshop/bounds/paths_and_loads.py",
        "worst_total(modes, late_in_load)",
        "worst_total(modes, late_in_load + 1)",
        BOUNDS,
    ),
    "a pool does one step less": (
        "jobshop/bounds/bottlenecks.py",
        "self.capacity(middle) >= work",
        "self.capacity(middle) > work",
        BOUNDS,
    ),
    "no interruption in a pool": (
        "jobshop/bounds/bottlenecks.py",
        "if coming and coming[-1].release < end:",
        "if False:",
        BOUNDS,
    ),
    "stretched by one more": (
        "jobshop/bounds/paths_and_loads.py",
        "longest - budget * mode.deviation",
        "longest - (budget + 1) * mode.deviation",
        BOUNDS,
    ),
    "a worst load with one more late": (
        "jobshop/models/cp/loads.py",
        "min(late, count) * mode.deviation",
        "min(late + 1, count) * mode.deviation",
        BOUNDS,
    ),
    "first and last + 1": (
        "jobshop/models/cp/loads.py",
        "cp.add(load + head + tail <= ",
        "cp.add(load + head + tail + 1 <= ",
        BOUNDS,
    ),
    "the ladder skips a rung": (
        "jobshop/bounds/ladder.py",
        "raise_bound(value + 1)",
        "raise_bound(min(run.upper, value + 2))",
        BOUNDS,
    ),
    "deadlines one step early": (
        "timing/objectives.py",
        "= target + affordable",
        "= target + affordable - 1",
        BOUNDS,
    ),
    "changeovers between all pairs": (
        "jobshop/models/cp/sequences.py",
        "= least.tolist()",
        "= direct.tolist()",
        RULES,
    ),
    "work may not end at closing": ("jobshop/models/cp/clocks.py", "gap.clock + 1)", "gap.clock)", RULES),
    "unbroken without its deviation": (
        "jobshop/data/scaled.py",
        "self.setup(operation, mode) + times.deviation",
        "self.setup(operation, mode)",
        RULES,
    ),
    "the last wait is dropped": (
        "jobshop/data/scaled.py",
        "Arc(operation, self.wait[operation]) for",
        "Arc(operation, 0) for",
        RULES,
    ),
    "one scenario for a sum": (
        "timing/objectives.py",
        "if not self.is_sum:\n            return [self.leading_job",
        "if True:\n            return [self.leading_job",
        RULES,
    ),
    "late wherever it runs": (
        "timing/uncertainty/limits.py",
        "if self._per_machine is None:\n            return scenario",
        "if True:\n            return scenario",
        "tests/test_jobshop/test_constraints_and_sets.py",
    ),
    "a changeover waits for nothing": (
        "jobshop/judge/graph.py",
        "operation, ready, changeover",
        "operation, [], changeover",
        RULES,
    ),
    "a delay is free": (
        "timing/uncertainty/budget.py",
        "ready_if_late = ready[:-1]",
        "ready_if_late = ready[1:]",
        RULES,
    ),
    "tabu search takes any shop": (
        "jobshop/scopes.py",
        'Scope("tabu search")',
        'Scope("tabu search", _REAL_SHOPS)',
        RULES,
    ),
    "a MILP's stronger bound counts": (
        "backends/milp_confirming.py",
        "min(claim.bound, check.bound)",
        "max(claim.bound, check.bound)",
        "tests/test_backends/test_milp_confirming.py",
    ),
    "a MILP's first answer is believed": (
        "backends/milp_confirming.py",
        "_confirm(ask, attempts, claim, deadline, patience)",
        "claim",
        "tests/test_backends/test_milp_confirming.py",
    ),
    "a model's load counts a delay too many": (
        "modelling/search/bounds.py",
        "heapq.nlargest(budget, ",
        "heapq.nlargest(budget + 1, ",
        MODEL_BOUNDS,
    ),
    "durations are stretched too far": (
        "modelling/search/bounds.py",
        "(duration + deviation - threshold), makespan - budget * threshold",
        "(duration + deviation - threshold), max(1, makespan - (budget + 1) * threshold)",
        MODEL_BOUNDS,
    ),
    "durations are stretched under a negative lag": (
        "modelling/search/bounds.py",
        "is_plain and Rule.NEGATIVE_LAGS not in run.rules",
        "is_plain",
        MODEL_BOUNDS,
    ),
    "everything late decides too soon": (
        "modelling/search/bounds.py",
        "sum(late[:budget]) + on_time <= makespan",
        "sum(late[: budget + 1]) + on_time <= makespan",
        MODEL_BOUNDS,
    ),
    "a clique has tasks that just fit together": (
        "modelling/models/cliques.py",
        "first + second > capacity.capacity",
        "first + second >= capacity.capacity",
        MODEL_BOUNDS,
    ),
    "a flow has a unit too few": (
        "modelling/models/capacities.py",
        "algebra.at_least(capacity.capacity, ",
        "algebra.at_least(capacity.capacity - 1, ",
        MODEL_BOUNDS,
    ),
    "a pair that just fits is forbidden": (
        "modelling/models/capacities.py",
        "capacity.demands[other] > capacity.capacity",
        "capacity.demands[other] >= capacity.capacity",
        MODEL_BOUNDS,
    ),
    "a circle is looked for with nothing late": (
        "modelling/verdict.py",
        "most_late = uncertainty.budget",
        "most_late = 0",
        "tests/test_modelling/test_methods.py",
    ),
    "a run counts as worked from its booking's start": (
        "planning/remainder/account.py",
        "time_within(visit.run_time, max(began, since), until)",
        "time_within(visit.booked, since, until)",
        FLOOR,
    ),
    "a setup under way lets go of its setter": (
        "planning/remainder/replay.py",
        "[visit.set_up(self._longest_setup(name))",
        "[visit.start",
        FLOOR,
    ),
    "the hoist's least cycle + 1": ("hoist/scaled.py", "Limit(taken, ", "Limit(taken + 1, ", HOIST),
    "a cyclic shop's load + 1": ("cyclic/bounds.py", "Fraction(load)", "Fraction(load + 1)", CYCLIC),
    "closed time wins over overtime": (
        "../instances/calendars.py",
        "without(self.closed, self.overtime)",
        "list(self.closed)",
        CALENDARS,
    ),
    "work goes on after its shift": (
        "../instances/calendars.py",
        "min(within, end) - start",
        "within - start",
        CALENDARS,
    ),
    "shifts count from time 0 as if it were a Monday": (
        "../instances/formats/tables/typed/hours_records.py",
        "zero.weekday() * DAY + ",
        "",
        SHIFT_HOURS,
    ),
    "12 pm is midnight": ("../instances/formats/tables/typed/hours_records.py", "hour % 12 + ", "hour + ", SHIFT_HOURS),
    "a column's own unit is ignored": (
        "../instances/formats/tables/typed/timekeeping.py",
        "self.from_seconds(number * SECONDS[unit])",
        "number",
        WORKBOOKS,
    ),
    "a due date is the start of its day": (
        "../instances/formats/tables/typed/timekeeping.py",
        "date.moment + DAY",
        "date.moment",
        WORKBOOKS,
    ),
    "a workbook rounds a time down": (
        "report/moments.py",
        "date += (datetime.datetime.min - date) % precision",
        "date -= (date - datetime.datetime.min) % precision",
        REPORTS,
    ),
    "a workbook's due date is a day late": (
        "report/moments.py",
        "date.date() - datetime.timedelta(days=1)",
        "date.date()",
        REPORTS,
    ),
    "the lists for some days end a day late": ("report/workbook.py", "+ days * day", "+ (days + 1) * day", REPORTS),
    "the page's time 0 is an hour late": ("report/page.py", "(1970, 1, 1)", "(1969, 12, 31, 23)", PAGE),
    "the page promises the planned end": (
        "report/page_tables.py",
        "_moment(order.promise, clock)",
        "_moment(order.planned, clock)",
        PAGE,
    ),
}


def first_failure(copy, tests):
    command = [sys.executable, "-B", "-m", "pytest", "-x", "--tb=no", "-rf", tests]
    environment = os.environ | {"PYTHONPATH": str(copy), "HYPOTHESIS_PROFILE": "unshrunk"}
    output = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True).stdout
    return next((line.split()[1] for line in output.splitlines() if line.startswith("FAILED")), None)


def caught_by(copy, file, text, replacement, tests):
    path = copy / "cpmodels" / file
    if (source := path.read_text()).count(text) != 1:
        raise SystemExit(f"{file} has {text!r} {source.count(text)} times, not once")
    path.write_text(source.replace(text, replacement))
    failure = first_failure(copy, tests)
    path.write_text(source)
    if failure and first_failure(copy, failure):
        raise SystemExit(f"{failure} fails without the change too")
    return failure


with tempfile.TemporaryDirectory() as folder:
    copy, missed = Path(folder) / "copy", 0
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "*.pyc"))
    for name in sys.argv[1:] or CHANGES:
        failure = caught_by(copy, *CHANGES[name])
        missed += failure is None
        print(f"{name}: {f'caught by {failure}' if failure else 'MISSED'}", flush=True)
raise SystemExit(missed)
