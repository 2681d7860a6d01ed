"""What may be late in a job shop, and what that does to a plan. Each kind of uncertainty has a module. No solver."""
