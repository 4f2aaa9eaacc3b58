"""Internal: potential outcomes and the exact formulas of the 2×2 design."""
