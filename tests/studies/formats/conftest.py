import pytest

from studies.formats.patterns.files import read_elements


@pytest.fixture
def read_pattern(tmp_path, caplog):
    """Saves a text and reads it as a pattern: one element, or a list for several frequencies."""
    caplog.set_level("INFO")

    def read(text, *frequencies, name="pattern.txt", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        elements = read_elements(tmp_path / name, frequencies, **options)
        return elements if len(elements) > 1 else elements[0]

    return read
