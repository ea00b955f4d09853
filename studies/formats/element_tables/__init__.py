"""Element tables: where each element is, and which way it faces."""
