"""HTML for a notebook to display. Every text is escaped, and nothing here needs Matplotlib."""

from collections.abc import Sequence
from html import escape

import numpy as np

from objectives.geometry.array import Array

#: A longer array shows this many elements from each end.
_END_ROWS = 4


def html_block(heading: str, tables: Sequence[str], notes: Sequence[str] = ()) -> str:
    """`tables` are from `html_table`. The classes keep a notebook from reading $…$ as mathematics."""
    paragraphs = "".join(f'<p style="white-space: pre-line">{escape(note)}</p>' for note in notes)
    body = f"<p><b>{escape(heading)}</b></p>{''.join(tables)}{paragraphs}"
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def html_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row("td", cells) for cells in rows)
    return f"<table><thead>{row('th', header)}</thead><tbody>{body}</tbody></table>"


def array_html(array: Array) -> str:
    """What the array is, over the ends of its element table."""
    axes = "xz" if array.dims == 2 else "xyz"
    columns = {f"{axis} (λ)": column for axis, column in zip(axes, array.positions.T, strict=True)}
    if array.dims == 2:
        columns["normal (°)"] = np.degrees(np.arctan2(*array.normals.T))
    else:
        columns |= {f"n{axis}": column for axis, column in zip(axes, array.normals.T, strict=True)}
    optional = {"roll (°)": array.roll_deg, "panel": array.panels}
    columns |= {name: column for name, column in optional.items() if column is not None}

    def row(index: int) -> list[str]:
        return [str(index), *(_cell(column[index]) for column in columns.values())]

    count = len(array)
    if count <= 2 * _END_ROWS + 1:
        rows = list(map(row, range(count)))
    else:
        gap = ["…"] * (len(columns) + 1)
        rows = [*map(row, range(_END_ROWS)), gap, *map(row, range(count - _END_ROWS, count))]
    return html_block(repr(array)[1:-1], [html_table(["element", *columns], rows)])


def _cell(value: np.number) -> str:
    return str(value) if isinstance(value, np.integer) else f"{value:z.3f}"
