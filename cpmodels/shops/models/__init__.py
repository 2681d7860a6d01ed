"""The choice of machines, as the CP and MILP models of both kinds of shop make it."""
