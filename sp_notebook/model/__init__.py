"""What is to be fitted, with no outcome needed: the methods, and an experiment's terms and random groupings."""
