"""A job shop's plan: its lists, their one order, its crews, and what becomes of it on a changed shop."""
