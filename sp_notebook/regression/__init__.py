"""Designs without full replication: a table to a regression on named terms, with an error for each stratum."""
