"""The column that names each element's own pattern, or each port's embedded one."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from objectives.elements.analytic import is_builtin
from objectives.elements.element import Element
from objectives.elements.mixed import MixedElements
from objectives.messages import at, keyword, log, report
from studies.formats.element_tables.record import ElementTable
from studies.formats.patterns.files import read_elements
from studies.formats.tables.columns import Table

#: The most different patterns in a table. Each takes up to 4 MB for its look-up tables.
MAX_PATTERNS = 256

_NAMES = {f"{owner}pattern{kind}" for owner in ("", "element", "antenna") for kind in ("", "file", "name")}
_SOURCE_NAMES = {"source", "sourcename", "port", "portname", "portnumber"}
#: Other headings under which a table may tell its elements apart.
_KIND = re.compile(r"(element|antenna)?pattern(file|name|id)?|(element|antenna)(type|kind|model|file)")
_FILE_NAME = re.compile(r"\.[a-z]{2,4}$")


def with_pattern_column(source: ElementTable, element: str | None, folder: Path) -> ElementTable:
    """The table, with "pattern" among its columns if one names the elements' patterns.

    `element` is the user's pattern for all, if any. A column may repeat it, or give all rows one label.
    """
    table = source.table
    for column in source.unused():
        heading, cells = table.headings[column], {table.cell(row, column) for row in range(len(table))}
        # A column of fractions, such as 2.5, holds levels and not names.
        holds_levels = (np.nan_to_num(table.parsed.values[:, column], posinf=0, neginf=0) % 1).any()
        # "patch" and "dipole" are common as mere labels.
        named = {cell.lower() for cell in cells if is_builtin(cell)} - {"patch", "dipole"}
        if holds_levels or not (_KIND.fullmatch(heading.name) or named):
            continue
        named |= {PureWindowsPath(cell.lower()).name for cell in cells if _FILE_NAME.search(cell.lower())}
        differs = len({cell.lower() for cell in cells}) > 1
        if heading.name in _NAMES and element is None and "pattern" not in source.columns:
            if differs or named or any(is_builtin(c) or _is_file(beside(folder, c)) for c in cells):
                source = replace(source, columns=source.columns | {"pattern": column})
        elif differs or named - {PureWindowsPath((element or "cos").strip().lower()).name}:
            if "pattern" in source.columns:
                raise table.repeat_error(source.columns["pattern"], column)
            remedy = f"Leave out {keyword('element')}" if heading.name in _NAMES else "Name it pattern"
            raise table.header_error(
                f"column '{heading.text}' gives each element its own pattern. {remedy} to use them, or "
                "remove the column."
            )
    return source


def site_elements(
    source: ElementTable, folder: Path, frequencies: Sequence[float], values: str | None, roll_deg: float
) -> list[Element]:
    """For each frequency in Hz, or once, the elements that the pattern column names."""
    table, dims = source.table, len(source.axes)
    cells = table.texts(source.columns["pattern"])
    specs = [cell if is_builtin(cell) else beside(folder, cell) for cell in cells]
    if len(distinct := set(specs)) > MAX_PATTERNS:
        raise table.header_error(
            f"{len(distinct):,} different patterns are past the limit of {MAX_PATTERNS}. If they are a "
            f"solver's patterns of this array, give {keyword('embedded', True)}."
        )
    log.info(f"{table.name}: each element has the pattern that its row names.")
    has_files = any(isinstance(spec, Path) for spec in distinct)
    bands: dict[str | Path, list[Element]] = {}
    for spec, line in zip(specs, table.lines, strict=True):
        if spec not in bands:
            report("Reading the patterns", len(bands) / len(distinct))
            kind = None if has_files and isinstance(spec, str) else values
            with at(f"{table.name}, line {line}"):
                bands[spec] = read_elements(spec, frequencies, values=kind, roll_deg=roll_deg, dims=dims)
    by_frequency = zip(*(bands[spec] for spec in specs), strict=True)
    return [MixedElements.of(sites, dims) for sites in by_frequency]


def with_port_columns(source: ElementTable) -> ElementTable:
    """The table of an embedded set, with "pattern" among its columns, and "source" if one names the ports."""
    table = source.table
    column = table.find({"filename"} if source.is_element_map else _NAMES)
    if column is None:
        raise table.header_error(
            f"{keyword('embedded', True)} needs a far-field file for each port. Name them in a column called "
            "pattern, or give an HFSS element map or PyAEDT's metadata file."
        )
    if source.is_element_map and (missing := sorted({"x", "y", "z"} - source.columns.keys())):
        raise table.header_error(f"the element map has no column {missing[0].upper()}. Export it again.")
    names = next((c for c, heading in enumerate(table.headings) if heading.name in _SOURCE_NAMES), None)
    found = {"pattern": column} | ({} if names is None else {"source": names})
    return replace(source, columns=source.columns | found)


def port_files(source: ElementTable, folder: Path) -> list[Path]:
    """Each port's file. All must be there before the first is read."""
    table, column = source.table, source.columns["pattern"]
    paths = []
    for row, cell in enumerate(table.texts(column)):
        # An element map leaves out the suffix.
        names = [f"{cell}.ffd", cell] if source.is_element_map else [cell]
        tried = [beside(folder, name) for name in names]
        if not (found := [path for path in tried if _is_file(path)]):
            cause = f"'{cell}' is built in" if is_builtin(cell) else f"there is no file {tried[0]}"
            raise table.cell_error(
                row, column, f"{cause}. Name the port's far-field file, starting from the table's folder."
            )
        paths.append(found[0])
    return paths


def port_names(source: ElementTable) -> tuple[str, ...] | None:
    """The solver's name for each port, if the table gives them."""
    if "source" not in source.columns:
        return None
    names = source.table.texts(source.columns["source"])
    _check_distinct(source.table, source.columns["source"], names)
    return tuple(names)


def _check_distinct(table: Table, column: int, names: list[str]) -> None:
    seen = set()
    for row, name in enumerate(names):
        if name in seen:
            raise table.cell_error(row, column, f"'{name}' comes twice. Give each port its own name.")
        seen.add(name)


def _is_file(path: Path) -> bool:
    """A cell may hold any text, and `Path.is_file` raises for a name that is too long."""
    return os.path.isfile(path)  # noqa: PTH113


def beside(folder: Path, name: str) -> Path:
    """The file that a table in `folder` names. It may have been written on Windows."""
    path = folder / name.replace("\\", "/")
    return path.absolute() if str(path) == "-" else path  # not standard input
