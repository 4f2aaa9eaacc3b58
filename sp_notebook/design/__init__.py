"""Internal: a design, and a table coded under it as an experiment."""
