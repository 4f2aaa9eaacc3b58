"""Internal: diagnostics, randomisation tests and own-design coverage, as findings with numbers."""
