"""What follows from a study's trials, as numbers and words. Nothing here draws."""
