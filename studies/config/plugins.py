"""Running a study's Python files, which register families and metrics. No other module runs a user's file."""

import runpy
import traceback
from pathlib import Path

from objectives.messages import InputError, log
from studies.config.schema import StudyFile


def load_plugins(file: StudyFile, base: Path) -> None:
    """`base` is the folder that their paths start from."""
    for name in file.plugins:
        path = base / name
        if not path.is_file():
            raise InputError(f"plugins: there is no file {path}. Paths start from the study file's folder.")
        log.info(f"Running the study's Python file {path}")
        try:
            runpy.run_path(str(path), run_name="hemiopt_plugin")
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == str(path)]
            place = f"{path}, line {lines[-1]}" if lines else str(path)
            raise InputError(f"{place}: {type(error).__name__}: {error}") from error
