"""Internal: `analyze`, its results and their diagnostics."""
