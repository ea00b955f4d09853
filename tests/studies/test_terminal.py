"""What a terminal shows: progress during any wait, and tables that fit."""

import contextlib
import os
import re
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest

import studies
from optimizer.families.registry import FAMILIES
from studies.cli import hemiopt as commands
from studies.terminal import progress, ticker
from studies.terminal.progress import progress_shown
from studies.terminal.wording import text_table

#: It waits for a byte on its input, in a C call that holds the interpreter's lock as LAPACK does.
STUCK = """
import ctypes
from objectives.messages import report
from studies.terminal import progress, ticker

ticker.QUIET_SECONDS = 0
with progress.progress_shown():
    print("before")
    report("Decomposing", 0.5)
    ctypes.PyDLL(None).read(0, ctypes.create_string_buffer(1), 1)
    print("half", end=" ", flush=True)
    print("a line")
"""


def as_seen(raw):
    """The lines that are left on a screen, where a carriage return lets text be overwritten."""
    lines = []
    for line in raw.split("\n"):
        shown = ""
        for part in line.split("\r"):
            shown = part + shown[len(part) :]
        lines.append(shown.rstrip())
    return lines


def read_until(reader, text):
    raw = b""
    while text not in raw:
        more = os.read(reader, 4096)
        assert more, raw
        raw += more
    return raw


def read_rest(reader):
    raw = b""
    with contextlib.suppress(OSError):  # how a pseudo-terminal ends
        while more := os.read(reader, 4096):
            raw += more
    os.close(reader)
    return raw


@pytest.mark.skipif(os.name != "posix", reason="it needs a pseudo-terminal")
@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_while_python_stands_still_and_garbles_nothing(is_terminal):
    reader, writer = os.openpty() if is_terminal else os.pipe()
    with subprocess.Popen(
        [sys.executable, "-c", STUCK], stdin=subprocess.PIPE, stdout=writer, stderr=writer
    ) as process:
        os.close(writer)
        raw = read_until(reader, b"Decomposing: 50%")
        process.communicate(b".")
    lines = as_seen((raw + read_rest(reader)).decode())
    if not is_terminal:
        lines = [line for line in lines if not re.fullmatch(r"[\w: %]+ \(0:\d\d:\d\d elapsed\)", line)]
    assert lines == ["before", "half a line", ""]


@pytest.mark.skipif(os.name != "posix", reason="it needs a pseudo-terminal")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGTERM"])
def test_the_ticker_erases_its_line_and_ends_with_the_work(name):
    reader, writer = os.openpty()
    streams = {"stdin": subprocess.PIPE, "stdout": writer, "stderr": writer}
    with subprocess.Popen([sys.executable, "-c", STUCK], start_new_session=True, **streams) as process:
        os.close(writer)
        raw = read_until(reader, b"Decomposing")
        (os.kill if name == "SIGKILL" else os.killpg)(process.pid, signal.Signals[name])
        raw += read_rest(reader)  # it ends only once the ticker has gone too
    assert as_seen(raw.decode()) == ["before", ""]


def test_quick_work_shows_nothing(capsys, monkeypatch):
    monkeypatch.setattr(ticker, "QUIET_SECONDS", 600)
    with progress_shown():
        print("done")
    assert capsys.readouterr() == ("done\n", "")


def test_the_time_left_leaves_out_the_wait_for_workers(monkeypatch):
    clock, shown = iter([0, 0, 4, 4.1, 5]), []
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    monkeypatch.setattr(progress._Display, "show", lambda display, text, fraction: shown.append(text))
    with progress.trial_progress("s", 0, 1101, shown=True) as advance:
        for count in (1, 2, 101):
            advance(count)
    assert shown[2:4] == ["s: 2/1,101 trials", "s: 101/1,101 trials, 100 a second, 0:00:10 left"]


def test_a_command_shows_progress_during_its_first_trial(hemiopt):
    (hemiopt.folder / "wait.py").write_text(
        "import os, time, hemiopt\n"
        "def slow(array, metrics):\n"
        "    while not os.path.exists('go'):\n"
        "        time.sleep(0.05)\n"
        "    return 1\n"
        "hemiopt.register_metric('slow', slow)\n"
    )
    (hemiopt.folder / "s.toml").write_text(
        'plugins = ["wait.py"]\n[array]\nfamily = "angle"\nlength = 4\n[objectives]\nrecord = ["slow"]\n'
    )
    process = hemiopt.start("run", "s.toml", "--trials", 1, "--jobs", 1)
    assert any(line.startswith("s: 0/1 trials (") for line in process.stderr)
    (hemiopt.folder / "go").touch()
    assert "elapsed" not in process.communicate()[0]


def test_every_table_and_help_text_fits_80_columns(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    studies.run({"name": "long " * 30, "array": {"family": "trapezoid", "length": 4}}, "s", trials=3)
    monkeypatch.setattr("studies.reports.comparing.save_figure", lambda *arguments: None)
    errors = ["--failed", "0.1", "--samples", "2"]
    calls = [["--help"], *([name, "--help"] for name in commands.commands)]
    calls += [
        ["list"],
        *(["list", name] for name in FAMILIES),
        ["show", "s"],
        ["evaluate", "s"],
        ["compare", "s"],
    ]
    calls += [
        ["tolerance", "s", *errors, "--front"],
        ["tolerance", "s", *errors, "--percentiles", "1,2,3,4,5,6,7,8"],
    ]
    for words in calls:
        commands.main(words, "hemiopt", standalone_mode=False)
        assert max(map(len, capsys.readouterr().out.splitlines())) <= 80, words


def test_a_wide_table_goes_on_in_blocks_and_loses_nothing():
    header = ["name", *(f"column_{k}" for k in range(20))]
    blocks = text_table(header, [["first", *range(20)]]).split("\n\n")
    rows = [[line.split() for line in block.splitlines()] for block in blocks]
    assert {(titles[0], cells[0]) for titles, cells in rows} == {("name", "first")}
    assert [cell for _, cells in rows for cell in cells[1:]] == [str(k) for k in range(20)]
