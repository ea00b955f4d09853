"""The memory that a large set of embedded patterns takes."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measuring import Row, command

SIDE, STEP_DEG = 16, 2


def write_set(folder: Path) -> Path:
    """A plane of weakly coupled Huygens sources at half a wavelength, as HFSS exports it."""
    theta, phi = (np.radians(np.arange(0, end + 1, STEP_DEG)) for end in (180, 360))
    head = f"0 180 {len(theta)}\n0 360 {len(phi)}\nFrequencies 1\nFrequency 2.99792458e9\n"
    theta, phi = (each.ravel() for each in np.meshgrid(theta, phi, indexing="ij"))
    alone = 4 * (1 + np.cos(theta))[:, None] * np.column_stack([np.cos(phi), -np.sin(phi)])
    lines = ["Source Name      File Name      X      Y      Z"]
    for port, (row, column) in enumerate(np.ndindex(SIDE, SIDE)):
        # A wave that one corner of the plane scatters.
        phase = np.pi * np.sin(theta) * (row * np.cos(phi) + column * np.sin(phi))
        fields = alone * (1 + 0.003 * np.exp(-1j * phase))[:, None]
        rows = "%.4e %.4e %.4e %.4e\n" * len(fields) % tuple(fields.view(float).ravel().tolist())
        (folder / f"port_{port}.ffd").write_text(head + rows)
        lines.append(f"P{port}:1 port_{port} {row * 0.05:.2f}  {column * 0.05:.2f}  0.0")
    (folder / "map.txt").write_text("\n".join(lines))
    return folder / "map.txt"


def embedded_sets() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        seconds, peak = command("evaluate", write_set(Path(folder)), "--embedded", "--quantity", "realized")
    measure = f"Peak memory to read and score {SIDE**2} embedded patterns at {STEP_DEG}°, in {seconds:.0f} s"
    yield Row(measure, f"{peak:.0f} MB", target="< 2 GB", met=peak < 2000)
