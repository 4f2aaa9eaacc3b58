"""Internal: the public functions, and the thin classes that hold a record and show it."""
