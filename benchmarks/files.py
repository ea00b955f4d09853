"""The memory that large pattern files take."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import numpy as np
from measuring import Row, command

THETA, PHI = np.linspace(0, 180, 1801), np.linspace(0, 360, 3601)


def cardioid(theta_deg: np.ndarray) -> np.ndarray:
    return (1.01 + np.cos(np.radians(theta_deg))) / 2


def write_table(file: TextIO, scatter_deg: float = 0.0) -> None:
    """Steps of 0.1°, with each θ off by up to `scatter_deg`, as a positioner reads it."""
    random = np.random.default_rng(0)
    file.write("theta,phi,gain_db\n")
    digits = 3 if scatter_deg else 1
    for phi in PHI:
        theta = THETA + random.uniform(-scatter_deg, scatter_deg, len(THETA))
        rows = zip(theta.tolist(), (20 * np.log10(cardioid(theta))).tolist(), strict=True)
        file.writelines(f"{angle:.{digits}f},{phi:.1f},{level:.2f}\n" for angle, level in rows)


def write_scattered_table(file: TextIO) -> None:
    write_table(file, scatter_deg=0.02)


def write_ffd(file: TextIO) -> None:
    file.write(f"0 180 {len(THETA)}\n0 360 {len(PHI)}\nFrequencies 1\nFrequency 9e9\n")
    for field in cardioid(THETA):
        file.write(f"{field:.4f} 0 {field:.4f} 0\n" * len(PHI))


def large_patterns() -> Iterator[Row]:
    writers = {"table": write_table, "table with irregular angles": write_scattered_table, ".ffd": write_ffd}
    for label, write in writers.items():
        with tempfile.TemporaryDirectory() as folder:
            pattern, table = Path(folder, "pattern.txt"), Path(folder, "one.csv")
            table.write_text("x,y,z,nx,ny,nz\n0,0,0,0,0,1\n")
            with pattern.open("w") as file:
                write(file)
            megabytes = pattern.stat().st_size / 1e6
            seconds, peak = command("evaluate", table, "--element", pattern)
        measure = f"Peak memory for a 0.1° pattern as a {megabytes:.0f} MB {label}, in {seconds:.0f} s"
        yield Row(measure, f"{peak:.0f} MB", target="< 2 GB", met=peak < 2000)
