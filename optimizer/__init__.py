"""Search: support families, element placement, samplers, parallel trials and Pareto fronts."""

from typing import TYPE_CHECKING

from objectives.exports import lazy_exports

if TYPE_CHECKING:
    from optimizer.families.registry import register_family
    from optimizer.space import Parameter
    from optimizer.supports import Support, Surface

__all__ = ["Parameter", "Support", "Surface", "register_family"]

__getattr__ = lazy_exports(
    __name__,
    {
        "Parameter": "optimizer.space",
        "Support": "optimizer.supports",
        "Surface": "optimizer.supports",
        "register_family": "optimizer.families.registry",
    },
)


def __dir__() -> list[str]:
    return __all__
