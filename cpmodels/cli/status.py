"""The exit statuses."""

NO_PLAN, BAD_INPUT, INTERRUPTED = 1, 2, 130
