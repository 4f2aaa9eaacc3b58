"""What is to be fitted, with no outcome needed: the methods, and terms with their columns, aliases and units."""
