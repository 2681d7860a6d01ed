"""Cyclic shops: basic, robust (Hamaz, Houssin and Cafieri 2018, 2022) and flexible (Quinton et al. 2020)."""
