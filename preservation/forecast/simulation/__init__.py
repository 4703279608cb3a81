"""A library of drives, arms and movers in simulated time, run by the real scheduling policy."""
