"""What a run says about its family: keys that can do nothing, a given profile's size, and any rescaling."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from objectives.geometry.array import Array
from objectives.messages import InputError, log
from optimizer.families.shape_family import ShapeFamily
from optimizer.placement.rolls import roll_weights
from optimizer.problem import Problem, Trial
from optimizer.supports import Surface
from studies.config.definition import Definition
from studies.config.schema import StudyFile


def check_rolls(definition: Definition, problem: Problem) -> None:
    """Refuse rolls that the elements cannot notice, and warn of those that may turn nothing."""
    rolls = [roll.name for roll in problem.family.rolls(definition.file.parameters, problem.options)]
    if not rolls:
        return
    polarization = problem.settings.element_polarization
    if all(element.axisymmetric for _, element in problem.band):
        if polarization is None:
            raise InputError(
                f"parameters.{rolls[0]}: a scalar element that is the same all round its normal does not "
                "notice a roll. Set array.element_polarization, use a pattern that varies in φ, or remove it."
            )
        if polarization in ("rhcp", "lhcp", "dual"):
            log.warning(
                f"parameters.{rolls[0]}: rolling a {polarization} element that is the same all round its "
                "normal changes its excitations, and leaves D_max as it is."
            )
    arrays = _sample_arrays(definition, problem)
    for name in rolls:
        if arrays and not any(roll_weights(array, name).any() for array in arrays):
            log.warning(
                f"parameters.{name} turns no element at the middle or the ends of the study's ranges: those "
                "designs have too few rings or panels. A round surface has no panels."
            )


def _sample_arrays(definition: Definition, problem: Problem) -> list[Array]:
    arrays = []
    for values in definition.space.middle_and_ends():
        with suppress(InputError):
            arrays.append(problem.array(values))
    return arrays


def warn_of_unused_placement(given: StudyFile, definition: Definition) -> None:
    """For a user's family, whose kind of shape shows only when it is called, here at its ranges' middle.

    One that gives its own elements refuses any placement but the default. A default that is stated gets
    only a warning, since a stored study.toml states them all, and can be run again.
    """
    family, space = definition.family, definition.space
    if not (definition.has_own_family and isinstance(family, ShapeFamily)):
        return
    stated = [f"array.{key}" for key in family.placement_options if getattr(given.array, key) is not None]
    states_defaults = stated and not family.changed_options(definition.file.parameters, definition.options)
    is_triangular = given.array.lattice == "triangular"
    if not (states_defaults or is_triangular):
        return
    (middle,) = space.named(space.values(np.full((1, len(space.free)), 0.5)))
    with suppress(InputError):  # the user's function may still work for other values
        shape = family.shape(dict(middle))
        if states_defaults and isinstance(shape, Array):
            log.warning(
                f"the {family.name} family gives its own elements, so it ignores {', '.join(stated)}."
            )
        elif is_triangular and isinstance(shape, Surface) and shape.faces is None:
            log.warning("array.lattice has no effect on a round surface, whose elements lie in rings.")


def describe_profile(definition: Definition) -> None:
    """The size of a given profile, with any warning about how its table is read."""
    if definition.file.array.profile is None:
        return
    across, up = definition.read_profile().T
    width = 2 * across.max() if definition.dims == 3 else np.ptp(across)
    log.info(f"The profile keeps its size: {width:.3g} λ wide and {np.ptp(up):.3g} λ high.")
    if definition.dims == 3 and across[-1] < across[0]:
        log.warning(
            "array.profile is narrower at its base than at its top, so it faces downward. If its z is the "
            "distance from the tip, change the sign of z."
        )


def say_if_rescaled(definition: Definition, problem: Problem, trials: Sequence[Trial]) -> None:
    """A user may have drawn a `Support` or a `Surface` at its real size, and expect it to keep that."""
    number = next((k for k, trial in enumerate(trials) if trial.metrics), None)
    if number is None or not definition.has_own_family:
        return
    family, trial = problem.family, trials[number]
    if isinstance(family, ShapeFamily):
        shape = family.shape(dict(trial.values))
        if isinstance(shape, Array):
            return
        size = family.size(family.sized(trial.values, problem.options))
        aim = f"a length of {size.extent:g} λ" if family.dims == 2 else f"hold {size.elements:,} elements"
        change = f"{type(shape).__name__} is rescaled to {aim}"
    else:
        change = "Surface gives only its tilts, and is rescaled to fit the tiles"
    log.info(
        f"The {family.name} family's {change}: trial {number} is {trial.metrics['width']:.3g} λ wide and "
        f"{trial.metrics['height']:.3g} λ high. To keep a size of your own, return an Array."
    )
