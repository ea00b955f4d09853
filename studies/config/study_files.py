"""Reading and writing study files, and the presets that ship in the package."""

import re
import tomllib
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

import tomli_w

from objectives.messages import InputError, suggestion
from studies.config.schema import StudyFile
from studies.formats.tables.text import read_text, source_name

_MOST_CHARACTERS = 1_000_000
_BREAK = ",\n    "
#: What word processors and web pages put in place of the characters that TOML needs.
_TYPOGRAPHIC = str.maketrans("“”„‘’−–\u00a0\u202f\u3000", '"""\'\'--   ', "\u200b")


def presets() -> dict[str, str]:
    """The text of each preset, by name. Its first line is a comment that describes it."""
    entries = sorted((files("studies.config") / "presets").iterdir(), key=lambda entry: entry.name)
    return {e.name.removesuffix(".toml"): e.read_text("utf-8") for e in entries if e.name.endswith(".toml")}


def read_study(study: str | Path | Mapping[str, Any]) -> tuple[dict[str, Any], Path, str]:
    """A file, preset or mapping: its content, the folder its paths start from, and its name in errors."""
    if isinstance(study, Mapping):
        return plain(study), Path(), "the study"
    path, known = Path(study), presets()
    if str(study) in known and not path.is_file():
        return tomllib.loads(known[str(study)]), Path(), f"preset {study}"
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a study file, or go on with a stored study by `resume`.")
    if not path.exists() and str(path) != "-" and not path.suffix:
        raise InputError(f"'{study}' is neither a study file nor a preset. {suggestion(str(study), known)}")
    return {"name": path.stem.strip("-") or "study", **read_toml(path)}, path.parent, source_name(path)


def read_toml(path: Path) -> dict[str, Any]:
    """A file's content. Typographic quotes and dashes are tried as plain ones only if it is not valid."""
    text = read_text(path)
    if len(text) > _MOST_CHARACTERS:
        raise InputError(
            f"{path} is past the limit of 1 MB for a study file. Check that it is the right file."
        )
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        text = text.translate(_TYPOGRAPHIC)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        raise InputError(
            f"{source_name(path)} is not valid TOML: {error}, in {line.strip()[:80]!r}. Text and values with "
            'a unit go in quotes ("28 GHz"), decimals take a point, paths take /, and comments start with #.'
        ) from None


def toml_bytes(file: StudyFile) -> bytes:
    """A resolved study as study.toml."""
    text = tomli_w.dumps(file.as_dict())
    # Short lists read best on one line. A line break within a string is always escaped, so none can match.
    text = re.sub(r"\[\n((?:    .*,\n)+)\]", lambda m: f"[{m[1][4:-2].replace(_BREAK, ', ')}]", text)
    return text.encode()


def plain(value: Any) -> Any:
    """What TOML would give for a value that was built in Python."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value
