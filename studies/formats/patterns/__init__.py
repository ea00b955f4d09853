"""Element patterns, from solvers, chambers and plain tables."""
