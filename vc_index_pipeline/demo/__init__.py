"""A seeded, simulated market. None of it is real."""
