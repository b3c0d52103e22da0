"""The analyses: one package for each command, which turns checked rows into a result."""
