"""Critical circuits of any graph whose arcs have lengths and heights. Exact, and with no solver."""
