"""The table and figures of Munno (2021), computed afresh."""
