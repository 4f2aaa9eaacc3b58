"""Internal: magics and forms."""
