"""What job shops and models share: a plan as events, when those happen, what may be late, and what is minimised."""
