"""Internal: estimators and tests on arrays, batched on leading axes."""
