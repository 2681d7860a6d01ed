"""Which rules each method, bound and shortcut of the job shop handles.

A method refuses any other rule by name, and `auto` skips a part that does not handle all the rules in use. So a new
rule reaches no code until it is added here, part by part, each with a test. The groups below must never grow: that
would hand the new rule to every part at once.
"""

from cpmodels.core.rules import Rule, Scope
from cpmodels.core.run import OWN

_ROUTING = {Rule.RELEASES, Rule.PREDECESSORS, Rule.WAITS, Rule.CHANGEOVERS, Rule.PINS}
_HOURS = {Rule.CALENDARS, Rule.UNBROKEN}
_OBJECTIVES = {Rule.LATENESS, Rule.SUMS}
_REAL_SHOPS = _ROUTING | _HOURS | _OBJECTIVES
_FIXED_SETS = {Rule.LIMITS, Rule.LISTED}  # their scenarios can be written down before there is a plan
_SETS = _FIXED_SETS | {Rule.MACHINE_LIMIT, Rule.OWN_SET}
_CONSTRAINTS = {Rule.CONSTRAINTS}
_STEP_DATES = {Rule.STEP_RELEASES}
_CREWS = {Rule.PEOPLE, Rule.SETUPS}
_RELAYS = {Rule.RELAYS}
_SHARES = {Rule.SHARES}
_DEPARTURES = {Rule.SHIPPING, Rule.COLLECTIONS}
_OUTSIDE = {Rule.UNLIMITED}
_STAFFED_SHOPS = _REAL_SHOPS | _STEP_DATES | _CREWS | _OUTSIDE
_PLAIN_CREWS = {Rule.RELEASES, Rule.PREDECESSORS, Rule.WAITS, Rule.STEP_RELEASES, Rule.PEOPLE}
_LOTS = {Rule.PARTS, Rule.OVENS}
_WORST = {Rule.WORST_SUM, Rule.REGRET}  # which one scenario decides
_CRITERIA = {Rule.WORST_SUM, Rule.MEAN, Rule.CVAR, Rule.REGRET}
_SAMPLED = {Rule.CHANCE, Rule.SAMPLED_MEAN}

# The methods.
AUTO = Scope(
    'method "auto"',
    _STAFFED_SHOPS | _RELAYS | _SHARES | _DEPARTURES | _LOTS | _SAMPLED | _SETS | _CONSTRAINTS | _CRITERIA,
)
LOCAL = Scope("local search", _STAFFED_SHOPS | _RELAYS | _SHARES | _DEPARTURES | _LOTS | _SAMPLED)
COMPACT = Scope("the compact model", _STAFFED_SHOPS | _RELAYS | _SHARES | _DEPARTURES | _LOTS | _CONSTRAINTS)
EXTENDED_CP = Scope(
    "the CP model", _STAFFED_SHOPS | _RELAYS | _SHARES | _DEPARTURES | _LOTS | _FIXED_SETS | _CONSTRAINTS | _CRITERIA
)
EXTENDED_MILP = Scope("the MILP", _ROUTING | _STEP_DATES | _OBJECTIVES | _FIXED_SETS | _CRITERIA)

# The parts of scenario generation.
MASTERS = {
    "cp": Scope(
        "the CP master", _STAFFED_SHOPS | _RELAYS | _SHARES | _DEPARTURES | _LOTS | _SETS | _CONSTRAINTS | _WORST
    ),
    "milp": Scope("the MILP", _ROUTING | _STEP_DATES | _OBJECTIVES | _SETS | _WORST),
    OWN: Scope("a master of your own", _REAL_SHOPS | _STEP_DATES | _FIXED_SETS | {Rule.OWN_SET, Rule.WORST_SUM}),
}
_FOR_SOLVER_SUBPROBLEMS = _ROUTING | _STEP_DATES | _OBJECTIVES | _CONSTRAINTS | {Rule.LIMITS, Rule.MACHINE_LIMIT}
SUBPROBLEMS = {
    "dp": Scope(
        "the dp subproblem", _STAFFED_SHOPS | _RELAYS | _SHARES | _DEPARTURES | _LOTS | _SETS | _CONSTRAINTS | _WORST
    ),
    "milp": Scope("the milp subproblem", _FOR_SOLVER_SUBPROBLEMS | {Rule.WORST_SUM}),
    "cp": Scope("the cp subproblem", _FOR_SOLVER_SUBPROBLEMS | {Rule.WORST_SUM}),
    OWN: Scope(
        "a subproblem of your own",
        _STAFFED_SHOPS | _RELAYS | _SHARES | _DEPARTURES | _LOTS | _SETS | _CONSTRAINTS | _WORST,
    ),
}

# What finds plans. Each plan is judged exactly, so a heuristic may ignore what the judge alone decides.
MOST_WORK_LEFT = Scope("dispatching by the work left", _SETS)
PRIORITY_RULES = Scope(
    "dispatching by urgency",
    _STAFFED_SHOPS | _RELAYS | _SHARES | _DEPARTURES | _LOTS | _SAMPLED | _SETS | _CONSTRAINTS | _CRITERIA,
)
IN_HASTE = Scope("whole jobs by their dates", _REAL_SHOPS - {Rule.PINS} | _STEP_DATES | {Rule.SHIPPING})
TABU_SEARCH = Scope("tabu search")
SWEEPING = Scope("annealing in a window", _PLAIN_CREWS | {Rule.LATENESS})
ANNEALING = Scope("annealing", _STAFFED_SHOPS | _RELAYS | _SHARES | _DEPARTURES | _LOTS)
SAMPLE_ANNEALING = Scope("annealing on samples", _STAFFED_SHOPS | _RELAYS | _SHARES | _DEPARTURES | _LOTS | _SAMPLED)
WITHOUT_PEOPLE = Scope("the shop without its people", _PLAIN_CREWS | {Rule.LATENESS})
STAND_IN = Scope("a stand-in shop", _REAL_SHOPS | _STEP_DATES)
WINDOWS = Scope("replanning a window", _REAL_SHOPS | _CONSTRAINTS)
JOBS = Scope("replanning some jobs", _REAL_SHOPS | _STEP_DATES | {Rule.SHIPPING})
EARLIER_PROMISES = Scope("preferring earlier promises", _STAFFED_SHOPS | _RELAYS | _SHARES | _DEPARTURES | _LOTS)
REPAIR = Scope(
    "repairing a plan for the constraints", _STAFFED_SHOPS | _RELAYS | _SHARES | _DEPARTURES | _LOTS | _CONSTRAINTS
)

# The bounds. Constraints can only make plans worse, so a bound that ignores them holds.
JOBS_ALONE = Scope("each job alone", _STAFFED_SHOPS | _RELAYS | _SHARES | _DEPARTURES | _LOTS | _CONSTRAINTS)
FIXED_LOADS = Scope(
    "a machine's own load",
    _ROUTING
    | _HOURS
    | _STEP_DATES
    | _CREWS
    | _RELAYS
    | _SHARES
    | _DEPARTURES
    | _OUTSIDE
    | _LOTS
    | _CONSTRAINTS
    | {Rule.LATENESS},
)
MEAN_LOAD = Scope(
    "the mean load",
    _ROUTING | _HOURS | _STEP_DATES | _CREWS | _RELAYS | _SHARES | _DEPARTURES | {Rule.PARTS} | _CONSTRAINTS,
)
PEOPLES_LOAD = Scope("the load on people", _STAFFED_SHOPS | _RELAYS | _SHARES | _DEPARTURES | _LOTS | _CONSTRAINTS)
POOLS = Scope("pools of machines", _REAL_SHOPS)
LEAST_LOAD = Scope("the least load", _ROUTING | {Rule.LATENESS})
WEIGHTED_LOADS = Scope("a weighted mean of the loads", _ROUTING | {Rule.LATENESS})
ONE_SCENARIO = Scope("one scenario", _REAL_SHOPS | _STEP_DATES)
STRETCHED = Scope("stretched durations", _REAL_SHOPS)
PRICES = Scope("prices on time", _STAFFED_SHOPS - {Rule.LATENESS})
SUBSETS = Scope("groups of jobs alone", _REAL_SHOPS - {Rule.PINS, Rule.LATENESS} | _STEP_DATES)
PROOF = Scope("the exact model", _STAFFED_SHOPS | _RELAYS | _SHARES | _DEPARTURES | _LOTS)

# The shortcuts.
SHORT_PATHS = Scope("counting the operations on a path", _REAL_SHOPS | _STEP_DATES | _CONSTRAINTS)
LOAD_ROWS = Scope("rows on the loads", _ROUTING | _HOURS | _CONSTRAINTS | {Rule.LATENESS})
MACHINES_ALONE = Scope("the CP model of machines alone", _REAL_SHOPS | _STEP_DATES | {Rule.SHIPPING} | _CONSTRAINTS)
POOLED = Scope("the CP model of people in pools", _PLAIN_CREWS)
WINDOW_ALONE = Scope("a window without the rest of its shop")
ORDER_FROM_TIMES = Scope("reading one order of all operations from a model's times")
