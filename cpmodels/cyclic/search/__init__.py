"""What makes `auto` fast on cyclic shops: tabu search, and questions about single cycle times."""
