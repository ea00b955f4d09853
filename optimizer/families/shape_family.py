"""Families that are a shape function and a rule of placement: the built-in shapes, and users' own."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from objectives.elements.analytic import builtin_element
from objectives.elements.element import Element
from objectives.geometry.array import MAX_ELEMENTS, MAX_SIZE, Array
from objectives.messages import InputError
from optimizer.families.family import Form, Options, ScaledFamily, Size
from optimizer.placement.chains import Chain
from optimizer.placement.curves import default_count, on_curve
from optimizer.placement.meshes import extruded, panel_outlines
from optimizer.placement.surfaces import on_surface, surface_triangles
from optimizer.space import Parameter
from optimizer.supports import Support, Surface

Shape = Callable[[Mapping[str, float]], Support | Surface | Array]


@dataclass(frozen=True)
class ShapeFamily(ScaledFamily):
    """A `shape` with parameters, and the rule that scales it and puts elements on it.

    shape_parameters: gives the parameters, from the `shape_options` as keywords.
    shape_options: the options that change which parameters there are, with their defaults.
    """

    shape: Shape
    shape_parameters: Callable[..., Sequence[Parameter]]
    shape_options: Mapping[str, int | bool] = field(default_factory=dict)

    #: The options of the placement rule, with their defaults.
    placement_options: ClassVar[Options]

    @property
    def options(self) -> dict[str, Any]:
        return {**self.placement_options, **self.shape_options}

    def parameters(self, options: Options) -> list[Parameter]:
        chosen = {name: options.get(name, default) for name, default in self.shape_options.items()}
        return [*self.shape_parameters(**chosen), self.size_parameter]

    def forms(self) -> list[Form]:
        forms = [dict(self.shape_options)]
        if "symmetric" in self.shape_options:
            forms.append(forms[0] | {"symmetric": False})
        return [(options, self.shape_parameters(**options)) for options in forms]

    def unrolled(self, values: Mapping[str, float], options: Options, element: Element) -> Array:
        shape = self.shape(dict(values))
        if isinstance(shape, Array):
            return self._as_given(shape, values, options, element)
        return self.place(shape, self.sized(values, options), element)

    @abstractmethod
    def place(self, shape: Support | Surface, options: Options, element: Element) -> Array:
        """Elements on a shape, which is scaled to the size that the options give."""

    def changed_options(self, names: Iterable[str], options: Options) -> list[str]:
        """The study's keys that change the size or the placement from the default, given its parameters."""
        defaults = {**self.placement_options, "elements": self.size(self.placement_options).elements}
        searched = [f"parameters.{name}" for name in names if name == self.size_parameter.name]
        return searched + [f"array.{key}" for key in defaults if options[key] not in (None, defaults[key])]

    def _as_given(
        self, array: Array, values: Mapping[str, float], options: Options, element: Element
    ) -> Array:
        """A family's own elements keep their places, so no option of the placement rule can apply."""
        if array.dims != self.dims:
            raise InputError(f"the family is registered as {self.dims}D, and returned a {array.dims}D Array.")
        if changed := self.changed_options(values, options):
            raise InputError(f"the family gives its own elements, so {changed[0]} does not apply. Remove it.")
        if array.element not in (element, builtin_element("cos")):
            raise InputError("the family's Array has an element of its own. Name it in array.element.")
        return replace(array, element=element)


class CurveFamily(ShapeFamily):
    """In 2D: a `Support` of a given length."""

    dims = 2
    placement_options: ClassVar[Options] = {
        "length": 20.0,
        "elements": None,
        "spacing": 0.5,
        "placement": "cell",
    }
    size_option = "length"
    size_parameter = Parameter("length", 0.01, MAX_SIZE[2], "Total length in wavelengths", optional=True)

    def place(self, shape: Support | Surface, options: Options, element: Element) -> Array:
        if not isinstance(shape, Support):
            raise InputError(f"a 2D family must return a Support or an Array, not {type(shape).__name__}.")
        return on_curve(shape, options["length"], self.size(options).elements, options["placement"], element)

    def support_triangles(self, values: Mapping[str, float], options: Options) -> np.ndarray:
        shape = self.shape(dict(values))
        if isinstance(shape, Array):
            return panel_outlines(shape)
        outline = self.place(shape, self.sized(values, options), builtin_element("cos")).outline
        assert outline is not None
        return extruded(outline.points())

    def size(self, options: Options) -> Size:
        length, spacing = options["length"], options["spacing"]
        count = options["elements"] or default_count(length, spacing)
        return Size(count, length / (count - 1) if count > 1 else spacing, length)

    def unrolled_chain(self, values: Mapping[str, float], options: Options) -> Chain:
        shape, options = self.shape(dict(values)), self.sized(values, options)
        if not isinstance(shape, Support):
            return super().unrolled_chain(values, options)
        if options["placement"] == "panel":
            raise InputError('a freed shape has no flat panels, and the study has placement = "panel".')
        return Chain.along(shape, options["length"], self.size(options).elements)


class SurfaceFamily(ShapeFamily):
    """In 3D: a `Surface` that grows until it holds a budget of elements."""

    dims = 3
    placement_options: ClassVar[Options] = {
        "elements": 256,
        "spacing": 0.5,
        "lattice": "square",
        "placement": "cell",
    }
    size_option = "elements"
    size_parameter = Parameter(
        "budget", 4, MAX_ELEMENTS, "Most elements to place", integer=True, optional=True
    )

    def place(self, shape: Support | Surface, options: Options, element: Element) -> Array:
        if not isinstance(shape, Surface):
            raise InputError(f"a 3D family must return a Surface or an Array, not {type(shape).__name__}.")
        return on_surface(
            shape,
            int(options["elements"]),
            options["spacing"],
            options["lattice"],
            element,
            options["placement"],
        )

    def support_triangles(self, values: Mapping[str, float], options: Options) -> np.ndarray:
        shape, options = self.shape(dict(values)), self.sized(values, options)
        if isinstance(shape, Array):
            return panel_outlines(shape)
        assert isinstance(shape, Surface), "a design that was laid out has a shape of the right kind"
        return surface_triangles(shape, int(options["elements"]), options["spacing"], options["lattice"])

    def size(self, options: Options) -> Size:
        return Size.of_surface(int(options["elements"]), options["spacing"])

    def unrolled_chain(self, values: Mapping[str, float], options: Options) -> Chain:
        shape, options = self.shape(dict(values)), self.sized(values, options)
        if not isinstance(shape, Surface):
            return super().unrolled_chain(values, options)
        if shape.faces is not None:
            raise InputError("only curves and round surfaces can be freed, and this surface has flat faces.")
        if shape.opening:
            raise InputError("a freed surface is closed at the top, and this one is open.")
        return Chain.around(shape.profile, int(options["elements"]), options["spacing"])


FAMILY_KINDS: dict[int, type[ShapeFamily]] = {2: CurveFamily, 3: SurfaceFamily}


def family_of(
    shape: Shape,
    parameters: Sequence[Parameter] | Callable[..., Sequence[Parameter]],
    dims: int = 2,
    **shape_options: int | bool,
) -> ShapeFamily:
    """The family that is named after a shape function, and summarised by its docstring's first line."""
    summary = (shape.__doc__ or "").partition("\n")[0]
    listing = parameters if callable(parameters) else lambda: parameters
    return FAMILY_KINDS[dims](shape.__name__, summary, shape, listing, shape_options)
