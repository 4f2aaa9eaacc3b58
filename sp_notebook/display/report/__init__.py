"""What a saved report holds."""
