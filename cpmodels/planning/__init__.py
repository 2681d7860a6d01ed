"""The planner's week: tomorrow's plan, a quote, and a what-if."""
