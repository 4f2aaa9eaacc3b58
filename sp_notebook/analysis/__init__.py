"""Internal: an experiment to frozen records of effects, tests, comparisons and the ANOVA."""
