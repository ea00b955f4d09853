"""The files that users bring and take away: element tables, patterns, solvers' results, layouts and beams."""
