"""The files that a study names. The schema marks their keys, and nothing else lists them."""

from collections.abc import Callable, Iterator, Mapping

from studies.config.schema import InputFile, StudyFile, Table


def input_names(file: StudyFile) -> list[str]:
    """Each file that the study names, as it names it."""
    names: list[str] = []
    for table, key, is_file in _file_keys(file):
        value = getattr(table, key)
        names += filter(is_file, value if isinstance(value, list) else [value])
    return names


def with_inputs_moved(file: StudyFile, moves: Mapping[str, str]) -> StudyFile:
    """A copy with each input file under its new name."""
    moved = file.model_copy(deep=True)
    for table, key, is_file in _file_keys(moved):
        value = getattr(table, key)
        if isinstance(value, list):
            setattr(table, key, [moves[each] if is_file(each) else each for each in value])
        elif is_file(value):
            setattr(table, key, moves[value])
    return moved


def _file_keys(table: Table) -> Iterator[tuple[Table, str, Callable[[object], bool]]]:
    """Each marked key, with its table and the test of whether a value names a file."""
    for key, field in type(table).model_fields.items():
        if isinstance(inner := getattr(table, key), Table):
            yield from _file_keys(inner)
        for mark in field.metadata:
            if isinstance(mark, InputFile):
                yield table, key, mark.names_file
