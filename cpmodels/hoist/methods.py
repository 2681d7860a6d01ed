"""The hoist line's methods."""

from cpmodels.hoist import auto, cp, milp
from cpmodels.hoist.run import HoistRun
from cpmodels.run import Method

RUN = HoistRun

METHODS = {
    "auto": Method("a compiled branch and bound on move orders; the MILP for the sum of slacks", auto.solve),
    "cp": Method("order literals in CP-SAT, with cuts for fractional cycle times", cp.solve),
    "milp": Method("Che's MILP", milp.solve),
}
