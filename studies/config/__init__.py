"""From a study file to the problem that is searched."""
