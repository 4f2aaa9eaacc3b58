"""Keys and facts, and the catalogues that word them in each language."""
