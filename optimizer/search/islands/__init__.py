"""The search behind the `auto` sampler. Start with evolution.py."""
