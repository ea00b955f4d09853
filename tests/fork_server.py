"""Starts `python -m hemiopt` for the tests without importing NumPy, SciPy, pandas and Optuna each time.

It imports those libraries once, and none of hemiopt. For each line of its input it forks. The child runs the
command from its first import to its exit, and the parent answers with the child's status.
"""

import gc
import importlib
import json
import os
import runpy
import signal
import sys

LIBRARIES = "click joblib matplotlib.figure optuna pandas pydantic.main scipy.fft scipy.linalg scipy.spatial"
#: A command is killed after this many seconds.
TIME_LIMIT = 240


def become_the_command(folder, environment, words, stdout, stderr):
    signal.alarm(TIME_LIMIT)
    for descriptor, path in enumerate((os.devnull, stdout, stderr)):
        opened = os.open(path, os.O_RDWR)
        os.dup2(opened, descriptor)
        os.close(opened)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.path[0], sys.argv[1:] = folder, words
    runpy.run_module("hemiopt", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    for library in LIBRARIES.split():
        importlib.import_module(library)
    gc.freeze()
    for request in sys.stdin:
        if not (child := os.fork()):
            become_the_command(**json.loads(request))
            break
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
