"""First plans, which need no search."""
