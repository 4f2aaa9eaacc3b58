"""Internal: designs, their detection and validation, integer coding and randomising."""
