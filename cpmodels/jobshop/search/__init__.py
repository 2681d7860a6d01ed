"""What makes `auto` fast on job shops: local search, proofs and windows."""
