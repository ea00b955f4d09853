"""A study's folder: its files, its lock, and the check that it still describes the same problem."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from filelock import FileLock, Timeout

from objectives.messages import InputError, at, keyword
from studies.config.inputs import input_names, with_inputs_moved
from studies.config.schema import StudyFile
from studies.config.study_files import read_toml
from studies.config.validation import validate
from studies.formats.output import write_atomic
from studies.formats.tables.text import read_bytes
from studies.storage.journal import Contents, read_journal

SETTINGS, JOURNAL, TRIALS, FRONT, INPUTS = "study.toml", "journal.log", "trials.csv", "pareto.csv", "inputs"
DERIVED = "derived.json"
_LONGEST_NAME = 60


def undo_or_restart() -> str:
    """The remedy for a stored study whose problem was changed."""
    return f"Undo that, or run a new study that starts from this front, with {keyword('start_from', 'DIR')}."


def default_folder(name: str) -> Path:
    """results/NAME, with the characters that some file system would refuse replaced."""
    safe = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name).strip(". ")
    return Path("results") / (safe[:_LONGEST_NAME] or "study")


def check_free(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give {keyword('out')} a folder.")
    for name in (JOURNAL, SETTINGS, TRIALS, FRONT):
        if (folder / name).exists():
            advice = ", or go on with it by `resume`" if name == JOURNAL else ""
            raise InputError(
                f"{folder} already holds a study ({name}). "
                f"Choose another folder with {keyword('out')}{advice}."
            )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the folder's only writer. The system drops the lock when the process ends, however it ends."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock", timeout=0.5)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"another run is writing to {folder}. Wait for it to end, or stop it.") from None
    try:
        _remove_half_written(folder)
        yield
    finally:
        lock.release()


def _remove_half_written(folder: Path) -> None:
    """A writer that was killed leaves the temporary files of `write_atomic`."""
    for name in (SETTINGS, TRIALS, FRONT, DERIVED):
        for leftover in folder.glob(f".{name}.????????.tmp"):
            with suppress(OSError):
                leftover.unlink()


def read_inputs(file: StudyFile, base: Path) -> dict[str, bytes]:
    return {name: read_bytes(base / name) for name in input_names(file)}


def gather_inputs(file: StudyFile, base: Path) -> tuple[StudyFile, dict[str, bytes]]:
    """The study with every input file under inputs/, and the content of each."""
    given = read_inputs(file, base)
    moved = {name: f"{INPUTS}/{Path(name).name}" for name in given}
    if len({name.lower() for name in moved.values()}) < len(moved):
        raise InputError("two of the study's input files have the same name. Rename one.")
    return with_inputs_moved(file, moved), {moved[name]: content for name, content in given.items()}


def write_inputs(folder: Path, inputs: Mapping[str, bytes]) -> None:
    for name, content in inputs.items():
        if (folder / name).exists() and read_bytes(folder / name) != content:
            raise InputError(f"{folder / name} already exists. Choose another folder with {keyword('out')}.")
    for name, content in inputs.items():
        write_atomic(folder / name, content)


def fingerprints(inputs: Mapping[str, bytes]) -> dict[str, str]:
    """Line ends do not count, since version control and mail may change them."""
    return {name: hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest() for name, data in inputs.items()}


def check_inputs(folder: Path, names: Sequence[str], header: Mapping[str, Any]) -> None:
    """Refuse input files that are not those whose checksums the journal's header holds."""
    for name, fingerprint in fingerprints({name: read_bytes(folder / name) for name in names}).items():
        if header["inputs"].get(name) != fingerprint:
            raise InputError(
                f"{folder / name} has changed since the study began, which alters the problem. "
                + undo_or_restart()
            )


def check_is_study(folder: Path) -> None:
    if not (folder / SETTINGS).is_file():
        cause = f"it has no {SETTINGS}" if folder.is_dir() else "it is not a folder"
        raise InputError(f"{folder} holds no study: {cause}. Give the folder that `run` wrote.")


def read_folder(folder: Path) -> tuple[StudyFile, Contents]:
    """study.toml as it stands, and the journal."""
    check_is_study(folder)
    content = read_toml(folder / SETTINGS)
    with at(str(folder / SETTINGS)):
        if "format" not in content:
            raise InputError("it has no format version, so no run wrote it. Start it with `run`.")
        file = stored_file(content)
    if (folder / JOURNAL).exists():
        return file, read_journal(folder / JOURNAL)
    if (folder / TRIALS).exists():
        raise InputError(f"{folder} has lost its {JOURNAL}, which holds the trials. Put it back.")
    return file, Contents()


def stored_file(content: Mapping[str, Any]) -> StudyFile:
    """The file of a stored study, which refers to no file outside its folder."""
    file = validate(content)
    for name in input_names(file):
        if PurePosixPath(name).parent != PurePosixPath(INPUTS) or len(PureWindowsPath(name).parts) != 2:
            raise InputError(f"a stored study keeps its files in {INPUTS}/, and '{name}' is not there.")
    return file


def original_file(folder: Path, header: Mapping[str, Any], edited: StudyFile) -> StudyFile:
    """The problem as the journal recorded it, with the name and search that study.toml gives now."""
    with at(str(folder / JOURNAL)):
        original = stored_file(header["settings"])
    return original.model_copy(update={"name": edited.name, "search": edited.search})


def changes(before: StudyFile, after: StudyFile) -> list[str]:
    """Each key that differs, in words."""
    old, new = _dotted(before.as_dict()), _dotted(after.as_dict())
    return [
        f"{key} was {old.get(key, 'not set')} and is now {new.get(key, 'not set')}"
        for key in old | new
        if old.get(key) != new.get(key)
    ]


def _dotted(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in table.items():
        flat.update(_dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value})
    return flat


def save(path: Path, data: bytes) -> None:
    """Write a result, but never over the files that a study is made of."""
    target = path.resolve()
    is_input = target.parent.name == INPUTS
    home = target.parent.parent if is_input else target.parent
    is_record = is_input or target.name.lower() in (SETTINGS, JOURNAL)
    if is_record and target.exists() and (home / JOURNAL).exists():
        raise InputError(f"{path} is part of a stored study. Write to another file.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    write_atomic(path, data)
