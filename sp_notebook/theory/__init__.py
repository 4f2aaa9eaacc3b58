"""Internal: the paper's potential outcomes, exact formulas, populations and coverage study."""
