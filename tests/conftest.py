import csv
import json
import os
import re
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from objectives import Array
from objectives.metrics.registry import user_metrics
from optimizer.families.registry import user_families

REFERENCE = Path(__file__).parent / "reference"
#: What the fork server imports for every command. test_start_up.py shows that their order hides no cycle.
PRELOADED = [
    *("studies.cli", "studies.running", "studies.refining", "studies.formats.arrays"),
    *("studies.reports.writing", "optimizer.search.samplers", "moocore"),
    *("scipy.interpolate", "scipy.optimize", "matplotlib.backends.backend_agg"),
]
#: The slowest tests run first, so that no process of xdist is left with one when the others have finished.
SLOWEST = ["test_manual.py", "test_dask.py", "test_faults.py", "test_connections.py", "test_running.py"]

# Hundreds of processes import the source. Without cached bytecode, each would compile all of it again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="session")
def _one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def _forget_registrations():
    yield
    user_families.clear()
    user_metrics.clear()


def pytest_collection_modifyitems(items):
    """A file's tests stay together, since they share its fixtures."""
    items.sort(key=lambda item: SLOWEST.index(item.path.name) if item.path.name in SLOWEST else len(SLOWEST))


def pytest_generate_tests(metafunc):
    if "case" in metafunc.fixturenames:
        cases = json.loads((REFERENCE / "expected.json").read_text())
        cases = [case | {"path": REFERENCE / case["file"]} for case in cases]
        metafunc.parametrize("case", cases, ids=[case["case"] for case in cases])


@pytest.fixture(scope="session")
def reference_folder():
    return REFERENCE


@pytest.fixture(scope="session")
def reference():
    """One of the reference arrays, read without the product's own reader."""

    def read(name, element="cos"):
        table = np.loadtxt(REFERENCE / f"{name}.csv", delimiter=",", skiprows=1)
        if table.shape[1] == 3:
            return Array(table[:, :2], table[:, 2], element)
        return Array(table[:, :3], table[:, 3:], element)

    return read


@pytest.fixture(scope="session")
def assert_scores():
    """Compare metrics within the tolerances of the reference scores."""

    def check(found, expected, dims=2):
        for name, value in expected.items():
            if name.endswith("variance_db2"):
                allowed = 0.0005 + 0.002 * value if dims == 2 else 0.002 + 0.01 * value
            elif re.search(r"_db(_p\d+)?$", name):  # a percentile is as accurate as its metric
                allowed = 0.005 if dims == 2 else 0.02
            else:
                allowed = 0.2 if name == "coverage_deg" else 1e-5
            assert abs(found[name] - value) <= allowed, f"{name}: {found[name]} is not {value}"

    return check


class ForkedProcess:
    """As much of `subprocess.Popen` as the tests use, for a process that the fork server started."""

    def __init__(self, answers, stdout, stderr):
        self._answers, self.stdout, self.stderr = answers, stdout, stderr
        self.pid, self.returncode = int(answers.readline()), None

    def wait(self, timeout=None):
        if self.returncode is None:
            if not select.select([self._answers], [], [], timeout)[0]:
                raise subprocess.TimeoutExpired(self.pid, timeout)
            with self._answers:
                self.returncode = int(self._answers.readline())
        return self.returncode

    def poll(self):
        with suppress(subprocess.TimeoutExpired):
            return self.wait(0)

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)

    def communicate(self, timeout=240):
        deadline = time.monotonic() + timeout
        read = {pipe: b"" for pipe in (self.stdout, self.stderr) if pipe and not pipe.closed}
        while unfinished := [pipe for pipe in read if not pipe.closed]:
            ready = select.select(unfinished, [], [], max(deadline - time.monotonic(), 0))[0]
            if not ready:
                raise subprocess.TimeoutExpired(self.pid, timeout)
            for pipe in ready:
                read[pipe] += (more := os.read(pipe.fileno(), 1 << 16))
                if not more:
                    pipe.close()
        self.wait(timeout)
        texts = (read.get(pipe, b"").decode() for pipe in (self.stdout, self.stderr))
        return tuple(text.replace("\r\n", "\n").replace("\r", "\n") for text in texts)


class ForkServer:
    """Starts each command in a new process, forked from one that has imported `modules`: fork_server.py."""

    def __init__(self, modules):
        self._modules, self._process = modules, None

    def start(self, module, words, cwd, prelude="", **options):
        """`python -m module words`, after the code in `prelude`. The options are those of `Popen`.

        Libraries read the environment as they load, so `env` starts a new Python. So does any call outside
        Linux, or with HEMIOPT_NO_FORK set.
        """
        words = list(map(str, words))
        options = {
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
        } | options
        if sys.platform == "linux" and "env" not in options and not os.environ.get("HEMIOPT_NO_FORK"):
            return self._fork(module=module, words=words, cwd=str(cwd), prelude=prelude, **options)
        run_module = f"import runpy\nrunpy.run_module({module!r}, run_name='__main__', alter_sys=True)"
        program = ["-c", f"{prelude}\n{run_module}"] if prelude else ["-m", module]
        return subprocess.Popen([sys.executable, *program, *words], cwd=cwd, encoding="utf-8", **options)

    def _fork(self, stdin, stdout, stderr, **request):
        if self._process is None:
            self._requests, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
            with theirs:
                script = [Path(__file__).with_name("fork_server.py"), str(theirs.fileno()), *self._modules]
                # Without -P, the folders in tests/ would hide the packages of the same names.
                self._process = subprocess.Popen([sys.executable, "-P", *script], pass_fds=[theirs.fileno()])
        sent, pipes = [], []
        with ExitStack() as stack:
            for stream in (stdin, stdout, stderr, subprocess.PIPE):
                reader = None
                if stream == subprocess.PIPE:
                    reader, stream = os.pipe()
                    stack.callback(os.close, stream)
                elif stream == subprocess.DEVNULL:
                    stream = os.open(os.devnull, os.O_RDWR)
                    stack.callback(os.close, stream)
                sent.append(stream)
                pipes.append(reader)
            request["environment"] = dict(os.environ)
            socket.send_fds(self._requests, [cloudpickle.dumps(request)], sent)
        outputs = [pipe and os.fdopen(pipe, encoding="utf-8") for pipe in pipes[1:3]]
        return ForkedProcess(os.fdopen(pipes[3], "rb", buffering=0), *outputs)

    def close(self):
        if self._process:
            self._requests.close()
            self._process.wait()


@pytest.fixture(scope="session")
def new_fork_server():
    """Makes a server that has imported the given modules."""
    with ExitStack() as stack:

        def make(modules):
            server = ForkServer(modules)
            stack.callback(server.close)
            return server

        yield make


@pytest.fixture(scope="session")
def fork_server(new_fork_server):
    return new_fork_server(PRELOADED)


class Shell:
    """Runs hemiopt as a user does, in a folder of its own. `prelude` is code that each command runs first."""

    def __init__(self, folder, fork_server):
        self.folder, self.started, self.prelude, self._fork_server = folder, [], "", fork_server

    def __call__(self, *words, status=0, input=None, **options):
        with ExitStack() as stack:
            if input is not None:
                options["stdin"] = _piped(input, stack)
            process = self._fork_server.start("hemiopt", words, self.folder, self.prelude, **options)
            stack.callback(process.kill)
            stdout, stderr = process.communicate(timeout=240)
        assert "Traceback" not in stderr, stderr
        assert process.returncode == status, stderr
        return subprocess.CompletedProcess(words, status, stdout, stderr)

    def refuses(self, *words):
        done = self(*words, status=2)
        assert done.stderr.count("Error:") == 1, done.stderr
        assert not done.stdout
        return done.stderr

    def json(self, *words):
        return json.loads(self(*words, "--json").stdout)

    def rows(self, *words):
        return list(csv.DictReader(self(*words).stdout.splitlines()))

    def start(self, *words, **options):
        self.started.append(self._fork_server.start("hemiopt", words, self.folder, self.prelude, **options))
        return self.started[-1]

    def stored(self, study):
        journal = self.folder / study / "journal.log"
        return journal.read_bytes().count(b'"op_code":4') if journal.exists() else 0

    def wait_for(self, study, trials):
        """Wait until the process started last has stored this many trials."""
        for _ in range(12_000):
            if self.stored(study) >= trials:
                return
            assert self.started[-1].poll() is None, self.started[-1].communicate()
            time.sleep(0.01)
        pytest.fail(f"{study} never reached {trials} trials")


def _piped(text, stack):
    """A pipe that gives the text, as `cat` would."""
    reader, writer = os.pipe()
    stack.callback(os.close, reader)

    def write():
        with suppress(BrokenPipeError), os.fdopen(writer, "wb") as pipe:
            pipe.write(text.encode())

    threading.Thread(target=write, daemon=True).start()
    return reader


@pytest.fixture
def hemiopt(tmp_path, monkeypatch, fork_server):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONIOENCODING", "utf-8")
    shell = Shell(tmp_path, fork_server)
    yield shell
    for process in shell.started:
        if process.poll() is None:
            process.kill()
            process.communicate()
