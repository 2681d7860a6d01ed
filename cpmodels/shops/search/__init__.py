"""Plans for shops whose jobs are plain chains: dispatching and tabu search."""
