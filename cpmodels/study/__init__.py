"""Many runs: comparisons, trade-offs and simulations."""
