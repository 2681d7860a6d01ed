"""What makes `auto` fast on hoist lines: a compiled branch and bound, and the sweep of the front."""
