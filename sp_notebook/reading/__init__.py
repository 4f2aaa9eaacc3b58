"""Internal: files and foreign frames to a clean DataFrame."""
