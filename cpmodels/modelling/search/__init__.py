"""First plans, bounds, neighbourhoods, and `auto`."""
