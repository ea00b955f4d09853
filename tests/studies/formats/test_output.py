import csv
import io
import os
from pathlib import Path

import numpy as np
import pandas
import pytest

from studies.formats.output import csv_bytes, write_atomic


def test_a_new_file_gets_its_folders_and_usual_permissions(tmp_path):
    path, plain = tmp_path / "new" / "front.csv", tmp_path / "plain"
    write_atomic(path, b"old")
    write_atomic(path, b"new")
    plain.touch()
    assert path.read_bytes() == b"new"
    assert path.stat().st_mode == plain.stat().st_mode


def test_a_file_held_open_keeps_its_content_and_leaves_no_litter(tmp_path, monkeypatch):
    def refuse(*paths):
        raise PermissionError

    path = tmp_path / "front.csv"
    path.write_bytes(b"old")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(PermissionError):
        write_atomic(path, b"new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    path = tmp_path / "pipe"
    os.mkfifo(path)
    with os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomic(path, b"data")
        assert reader.read() == b"data"
    assert path.is_fifo()


def test_floats_read_back_exactly():
    frame = pandas.DataFrame(np.random.default_rng(0).normal(size=(50, 2)) ** 31, columns=["a", "b"])
    frame.iloc[0] = [5e-324, -np.inf]
    assert (np.loadtxt(io.BytesIO(csv_bytes(frame)), delimiter=",", skiprows=1) == frame.to_numpy()).all()


def test_kinds_of_cell():
    frame = pandas.DataFrame(
        {"n": pandas.array([-1, None]), "x": [np.nan, -0.5], "ok": [True, False], "any": [-2.5, 'é, "b"']}
    )
    assert csv_bytes(frame).decode() == 'n,x,ok,any\n-1,,True,-2.5\n,-0.5,False,"é, ""b"""\n'


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1"])
def test_text_never_becomes_a_formula(text):
    rows = csv.reader(io.StringIO(csv_bytes(pandas.DataFrame({text: [text, f"a;{text}"]})).decode()))
    assert list(rows) == [[f"'{text}"], [f"'{text}"], [f"a;'{text}"]]
