"""What every family builds on: its record, goals, runs, options and summaries."""
