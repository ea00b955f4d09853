"""From D_max and geometry to the numbers that a study compares."""
