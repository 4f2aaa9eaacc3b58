"""Internal: power, budgets and randomising."""
