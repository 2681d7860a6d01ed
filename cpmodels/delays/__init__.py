"""Random delays: their distributions, what samples of them show, and learning them from a log."""
