"""Search: support families, element placement, samplers, parallel trials and Pareto fronts."""

from optimizer.families import register_family
from optimizer.space import Parameter
from optimizer.supports import Support, Surface

__all__ = ["Parameter", "Support", "Surface", "register_family"]
