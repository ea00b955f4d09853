"""A study's folder: its files, its lock, and the check that it still describes the same problem."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from filelock import FileLock, Timeout

from objectives.elements.analytic import is_builtin
from objectives.messages import InputError, at
from studies.config.schema import Settings, validate
from studies.config.study_files import read_toml
from studies.formats.output import write_atomic
from studies.formats.tables.text import read_bytes
from studies.storage.journal import Contents, read_journal

SETTINGS, JOURNAL, TRIALS, FRONT, INPUTS = "study.toml", "journal.log", "trials.csv", "pareto.csv", "inputs"
UNDO_OR_RESTART = "Undo that, or start a new study from this front with `hemiopt run STUDY --from DIR`."


def default_folder(name: str) -> Path:
    """results/NAME, with the characters that some file system would refuse replaced."""
    return Path("results") / (re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name).strip(". ")[:60] or "study")


def check_free(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give --out a folder.")
    for name in (JOURNAL, SETTINGS, TRIALS, FRONT):
        if (folder / name).exists():
            advice = ", or go on with it by `hemiopt resume`" if name == JOURNAL else ""
            raise InputError(
                f"{folder} already holds a study ({name}). Choose another folder with --out{advice}."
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
        for leftover in folder.glob(".*.????????.tmp"):
            if leftover.name.startswith(tuple(f".{name}." for name in (SETTINGS, TRIALS, FRONT))):
                with suppress(OSError):
                    leftover.unlink()
        yield
    finally:
        lock.release()


def input_names(settings: Settings) -> list[str]:
    element = settings.array.element
    return settings.plugins + ([] if is_builtin(element) else [element])


def read_inputs(settings: Settings, base: Path) -> dict[str, bytes]:
    return {name: read_bytes(base / name) for name in input_names(settings)}


def gather_inputs(settings: Settings, base: Path) -> tuple[Settings, dict[str, bytes]]:
    """The settings with every input file under inputs/, and the content of each."""
    given = read_inputs(settings, base)
    moved = {name: f"{INPUTS}/{Path(name).name}" for name in given}
    if len({name.lower() for name in moved.values()}) < len(moved):
        raise InputError("two of the study's input files have the same name. Rename one.")
    return with_inputs_moved(settings, moved), {moved[name]: content for name, content in given.items()}


def with_inputs_moved(settings: Settings, moves: Mapping[str, str]) -> Settings:
    moved = settings.model_copy(deep=True)
    moved.plugins = [moves[name] for name in settings.plugins]
    moved.array.element = moves.get(settings.array.element, settings.array.element)
    return moved


def write_inputs(folder: Path, inputs: Mapping[str, bytes]) -> None:
    for name, content in inputs.items():
        if (folder / name).exists() and read_bytes(folder / name) != content:
            raise InputError(f"{folder / name} already exists. Choose another folder with --out.")
    for name, content in inputs.items():
        write_atomic(folder / name, content)


def fingerprints(inputs: Mapping[str, bytes]) -> dict[str, str]:
    """Line ends do not count, since version control and mail may change them."""
    return {name: hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest() for name, data in inputs.items()}


def check_is_study(folder: Path) -> None:
    if not (folder / SETTINGS).is_file():
        cause = f"it has no {SETTINGS}" if folder.is_dir() else "it is not a folder"
        raise InputError(f"{folder} holds no study: {cause}. Give the folder that `hemiopt run` wrote.")


def read_folder(folder: Path) -> tuple[Settings, Contents]:
    """study.toml as it stands, and the journal."""
    check_is_study(folder)
    content = read_toml(folder / SETTINGS)
    with at(str(folder / SETTINGS)):
        if "format" not in content:
            raise InputError("it has no format version, so no run wrote it. Start it with `hemiopt run`.")
        settings = stored_settings(content)
    if (folder / JOURNAL).exists():
        return settings, read_journal(folder / JOURNAL)
    if (folder / TRIALS).exists():
        raise InputError(f"{folder} has lost its {JOURNAL}, which holds the trials. Put it back.")
    return settings, Contents()


def stored_settings(content: Mapping[str, Any]) -> Settings:
    """The settings of a stored study, which refers to no file outside its folder."""
    settings = validate(content)
    for name in input_names(settings):
        if PurePosixPath(name).parent != PurePosixPath(INPUTS) or len(PureWindowsPath(name).parts) != 2:
            raise InputError(f"a stored study keeps its files in {INPUTS}/, and '{name}' is not there.")
    return settings


def original_settings(folder: Path, header: Mapping[str, Any], edited: Settings) -> Settings:
    """The problem as the journal recorded it, with the name and search that study.toml gives now."""
    with at(str(folder / JOURNAL)):
        original = stored_settings(header["settings"])
    return original.model_copy(update={"name": edited.name, "search": edited.search})


def changes(before: Settings, after: Settings) -> list[str]:
    """Each setting that differs, in words."""
    old, new = _flat(before.as_dict()), _flat(after.as_dict())
    return [
        f"{key} was {old.get(key, 'not set')} and is now {new.get(key, 'not set')}"
        for key in old | new
        if old.get(key) != new.get(key)
    ]


def _flat(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in table.items():
        flat.update(_flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value})
    return flat


def check_inputs(folder: Path, names: Sequence[str], header: Mapping[str, Any]) -> None:
    for name, fingerprint in fingerprints({name: read_bytes(folder / name) for name in names}).items():
        if header["inputs"].get(name) != fingerprint:
            raise InputError(
                f"{folder / name} has changed since the study began, which alters the problem. "
                + UNDO_OR_RESTART
            )


def save(path: Path, data: bytes) -> None:
    """Write a result, but never over the files that a study is made of."""
    target = path.resolve()
    home = target.parent.parent if target.parent.name == INPUTS else target.parent
    own = target.name.lower() in (SETTINGS, JOURNAL) or home != target.parent
    if own and target.exists() and (home / JOURNAL).exists():
        raise InputError(f"{path} is part of a stored study. Write to another file.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    write_atomic(path, data)
