"""The hoist line's methods."""

from cpmodels.core.run import Method, Methods
from cpmodels.hoist.models import cp, milp
from cpmodels.hoist.search import auto

_NAMED = {
    "auto": Method("a compiled branch and bound on move orders; the MILP for the sum of slacks", auto.solve),
    "cp": Method("order literals in CP-SAT, with cuts for fractional cycle times", cp.solve),
    "milp": Method("Che's MILP", milp.solve),
}

METHODS = Methods(_NAMED, exports={"milp": milp.to_export})
