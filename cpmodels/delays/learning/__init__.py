"""Delays, learnt from the bookings that a shop already has."""
