"""The full-wave model in 2D: slots in a closed perfect conductor, solved by the method of moments."""
