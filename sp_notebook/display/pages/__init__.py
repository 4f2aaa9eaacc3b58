"""A module for each kind of record: its sentences, and its page as a list of blocks."""
