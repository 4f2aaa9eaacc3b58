"""What was found, in the English sentences of a page."""
