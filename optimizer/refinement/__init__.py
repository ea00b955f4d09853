"""Refinement: freeing a design's shape, and improving it by gradients."""
