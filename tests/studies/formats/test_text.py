import pytest

from objectives.messages import InputError
from studies.formats.tables import text
from studies.formats.tables.text import read_text

CONTENT = 'name = "café"\nlength = "5 µm"\n'


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, caplog, encoding, ending):
    path = tmp_path / "study.toml"
    path.write_bytes(CONTENT.replace("\n", ending).encode(encoding))
    assert read_text(path) == CONTENT
    assert ("Windows-1252" in caplog.text) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("name", "cause"), [("absent", "no such file"), ("", "folder"), ("image", "binary"), ("large", "limit")]
)
def test_what_is_not_a_text_file(tmp_path, monkeypatch, name, cause):
    monkeypatch.setattr(text, "MAX_BYTES", 100)
    (tmp_path / "image").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    (tmp_path / "large").write_text("x" * 101)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / name)
