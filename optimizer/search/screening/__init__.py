"""The search behind the `screened` sampler. Start with screened.py."""
