"""Noticing when a user's own file hides one of our three packages, whose names are common words."""

import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("objectives", "optimizer", "studies")


def check_packages() -> None:
    """Stop with the name of the file or folder that Python would import in place of one of ours."""
    home = Path(__file__).resolve().parents[1]
    for name in _PACKAGES:
        found = _location(name)
        if found is None or found == home / name:
            continue
        message = (
            f"{found} hides hemiopt's own package '{name}'. Rename it, or start Python in another folder."
        )
        # While `python -m` looks for its module, the first argument is "-m".
        if sys.argv and Path(sys.argv[0]).stem in ("-m", "hemiopt"):
            print(f"Error: {message}", file=sys.stderr)
            sys.exit(2)
        raise ImportError(message, name=name, path=str(found))


def _location(name: str) -> Path | None:
    """The folder of the package, or the file of the module, that `import name` gives."""
    spec = find_spec(name)
    if spec is None:
        return None
    folders = list(spec.submodule_search_locations or [])
    return Path(folders[0] if folders else str(spec.origin)).resolve()
