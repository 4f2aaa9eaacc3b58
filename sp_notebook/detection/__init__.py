"""Internal: a table to ranked designs."""
