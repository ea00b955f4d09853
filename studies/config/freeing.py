"""From a stored study to the study of its freed shapes."""

from collections.abc import Mapping, Sequence

from objectives.messages import InputError, keyword, log
from optimizer.families.freeform import FREEFORM_FAMILIES
from optimizer.placement.chains import Chain
from studies.config.definition import Definition
from studies.config.schema import OPTION_KEYS, Length, StudyFile
from studies.config.validation import validate

#: For 2D and 3D. The solver's time grows with about the cube of these, and they take some minutes.
MOST_ELEMENTS = {2: 301, 3: 1024}
#: With no limit on the spacing, elements in a ring may come this near, as a share of the study's spacing.
_LEAST_SPACING_SHARE = 0.9


def freed_file(
    old: Definition, chains: Sequence[Chain], spacing: Sequence[Length] | None, least_spacing: float
) -> StudyFile:
    """The same problem over free shapes, with the elements and the size of the first chain.

    spacing: the range of the gaps, if they are freed.
    least_spacing: the `min_spacing` of the first chain's design.
    """
    chain, family = chains[0], FREEFORM_FAMILIES[old.dims]
    if chain.elements > MOST_ELEMENTS[old.dims]:
        raise InputError(
            f"{chain.elements:,} elements is past the limit of {MOST_ELEMENTS[old.dims]:,} for refining in "
            f"{old.dims}D: time grows with the cube of the count."
        )
    gaps = old.options["gaps"] if spacing is None else old.gap_range(spacing, keyword("spacing"))
    options = family.options_for(chain) | {"gaps": gaps}
    content = old.file.as_dict()
    if old.dims == 2:
        asymmetric = old.options["symmetric"] is False
        options["symmetric"] = not asymmetric and all(
            family.options_for(each)["symmetric"] for each in chains
        )
    else:
        options["spacing"] = old.file.array.spacing
        _keep_elements_apart(content["constraints"], old, gaps, least_spacing)

    hardware = {key: value for key, value in content["array"].items() if key not in OPTION_KEYS}
    content["array"] = hardware | {key: value for key, value in options.items() if value is not None}
    content["array"]["family"] = family.name
    content["name"] = old.file.name.removesuffix("-refined")[:190] + "-refined"
    content["parameters"], content["search"] = {}, {"seed": old.file.search.seed}
    content["registered"] = {"metrics": old.file.registered.metrics}
    if not old.file.registered.metrics:
        content["plugins"] = []
    return validate(content)


def _keep_elements_apart(
    constraints: dict[str, Mapping[str, float]], old: Definition, gaps: list[float] | None, least: float
) -> None:
    """A ring keeps its count as its radius changes, so something must stop it from shrinking."""
    if "at_least" in constraints.get("min_spacing", {}):
        return
    to_lowest_frequency = old.frequencies[0] / old.frequencies[-1] if old.frequencies else 1.0
    usual = _LEAST_SPACING_SHARE * old.options["spacing"] * to_lowest_frequency
    floor = round(gaps[0] * to_lowest_frequency if gaps else min(usual, least), 4)
    constraints["min_spacing"] = {**constraints.get("min_spacing", {}), "at_least": floor}
    log.info(f"The study sets no least spacing, so min_spacing ≥ {floor:g} keeps the elements apart.")
