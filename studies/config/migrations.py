"""Bringing a study of an older format up to today's. It happens in memory, whenever a study is read."""

from objectives.messages import InputError
from objectives.metrics.registry import STANDARD
from optimizer.families.registry import FIRST_FAMILIES
from studies.config.schema import FORMAT, StudyFile


def check_format(version: object) -> None:
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"this study has format version {version}, and this release reads up to {FORMAT}. "
            "Upgrade hemiopt."
        )


def migrated(file: StudyFile, is_new: bool = False) -> StudyFile:
    """The same study in today's format. It changes `file`.

    is_new: the file is about to be run. It may have been edited to name a built-in that came after its
    format, so only the names that it lists are known to be the user's own.
    """
    listed = file.registered.model_copy()
    for version in range(file.format, FORMAT):
        _STEPS[version](file)
    file.format = FORMAT
    if is_new:
        file.registered = listed
    return file


def _from_1(file: StudyFile) -> None:
    """Format 1 had no placement in 3D, where it followed the rule that is now called "arc".

    Nor did it list the user's own names: they were all those that were not then built in.
    """
    array = file.array
    array.placement = array.placement or "arc"
    if array.family not in FIRST_FAMILIES:
        file.registered.families = {array.family: 3 if array.lattice else 2}
    file.registered.metrics = [name for name in file.named_metrics() if name not in STANDARD]


_STEPS = {1: _from_1}
