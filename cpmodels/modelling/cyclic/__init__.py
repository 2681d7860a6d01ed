"""Cyclic models: their arcs, their judge, and their methods."""
