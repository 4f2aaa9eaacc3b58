"""Internal: simulated populations, coverage and power."""
