"""Simulated primary currents, CT cores and recorders. Needs the `simulate` extra."""
