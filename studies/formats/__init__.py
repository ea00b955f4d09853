"""The files that users bring and take away: units, element tables, patterns and layouts."""
