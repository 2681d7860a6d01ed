"""How the objective is taken over the scenarios, where that is not from the promises."""
