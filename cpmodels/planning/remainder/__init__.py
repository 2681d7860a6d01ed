"""From the bookings so far to the work that remains."""
