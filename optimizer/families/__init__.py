"""Families: from parameter values to an array."""
