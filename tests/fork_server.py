"""Starts `python -m MODULE` for the tests, without the seconds that its imports take each time.

Its arguments are the descriptor of a socket and the modules to import. A request on the socket holds a
command, its three standard streams, and a pipe for the answer. The server forks a watcher, which forks the
command and answers with two lines: its process id, and in the end its status. So a command is a process like
any other, which signals stop and which exits through Python's usual steps, and several can run at once.
"""

import gc
import importlib
import os
import pickle
import runpy
import signal
import socket
import sys
from contextlib import suppress

#: A command is killed after this many seconds, and a request has at most this many bytes.
TIME_LIMIT, REQUEST_BYTES = 240, 1 << 18


def serve(requests):
    """Returns only in a command's own process, with its request."""
    while True:
        request, descriptors, _, _ = socket.recv_fds(requests, REQUEST_BYTES, 4)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:  # watchers that have ended
                pass
        if not request:
            sys.exit()
        if not os.fork():
            break
        for descriptor in descriptors:
            os.close(descriptor)

    requests.close()
    *streams, answers = descriptors
    command = os.fork()
    for number, descriptor in enumerate(streams):
        if not command:
            os.dup2(descriptor, number)
        os.close(descriptor)
    if not command:
        os.close(answers)
        return pickle.loads(request)
    try:
        os.write(answers, b"%d\n" % command)
        os.write(answers, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(command, 0)[1]))
    finally:
        os._exit(0)


def become(module, words, cwd, environment, prelude="", start_new_session=False, preexec_fn=None):
    signal.alarm(TIME_LIMIT)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    # Python's stream objects remember what kind of file they were opened on.
    options = {"encoding": environment.get("PYTHONIOENCODING"), "closefd": False}
    sys.stdin = sys.__stdin__ = os.fdopen(0, **options)
    sys.stdout = sys.__stdout__ = os.fdopen(1, "w", **options)
    sys.stderr = sys.__stderr__ = os.fdopen(2, "w", buffering=1, errors="backslashreplace", **options)
    if start_new_session:
        os.setsid()
    if preexec_fn:
        preexec_fn()
    sys.path.insert(0, cwd)  # as `python -m` does
    sys.argv[1:] = words
    exec(prelude, {})
    runpy.run_module(module, run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    for name in sys.argv[2:]:
        importlib.import_module(name)
    gc.freeze()
    become(**serve(socket.socket(fileno=int(sys.argv[1]))))
