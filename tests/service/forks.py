"""Processes of the service for tests, forked from one that has done their imports.

A start then takes milliseconds, not seconds. Each is still a process of its own, which runs the
real module and can be killed. `test_serve.py` starts them as an operator does.
"""

import importlib
import json
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

PRELOADED = [
    *("eegtriage.cli", "eegtriage.service.server"),
    *("eegtriage.service.delivery.attempts", "eegtriage.service.work.executor", "s3fs"),
]
_MESSAGE_BYTES = 2**17


class Forked:
    """What the supervisor and the tests use of `subprocess.Popen`, for `python -m` commands."""

    def __init__(
        self, address, args, *, stdin=None, stdout=None, stderr=None, cwd=None, env=None, **options
    ):
        self.args, self.returncode = args, None
        reading, writing = os.pipe()
        self.stdin = os.fdopen(writing, "wb")
        order = {
            "arguments": [str(each) for each in args[args.index("-m") + 1 :]],
            "folder": str(cwd or Path.cwd()),
            "environment": dict(os.environ if env is None else env),
            "group": 0 if options.get("start_new_session") else os.getpgrp(),
        }
        self._line = socket.socket(socket.AF_UNIX)
        self._line.connect(address)
        streams = [reading, stdout.fileno() if stdout else 1, stderr.fileno() if stderr else 2]
        socket.send_fds(self._line, [json.dumps(order).encode() + b"\n"], streams)
        os.close(reading)
        self.pid = self._number()

    def _number(self):
        return int(self._line.recv(16, socket.MSG_WAITALL))

    def wait(self, timeout=None):
        if self.returncode is None:
            ending = select.poll()
            ending.register(self._line, select.POLLIN)
            if not ending.poll(None if timeout is None else 1e3 * timeout):
                raise subprocess.TimeoutExpired(self.args, timeout)
            self.returncode = self._number()
            self._line.close()
            self.stdin.close()
        return self.returncode

    def poll(self):
        with suppress(subprocess.TimeoutExpired):
            return self.wait(0)

    def _signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self._signal(signal.SIGTERM)

    def kill(self):
        self._signal(signal.SIGKILL)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stdin.close()
        self.wait()


@contextmanager
def forker():
    """A stand-in for `subprocess.Popen`."""
    with TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        address = f"{folder}/socket"
        listener.bind(address)
        listener.listen()
        command = [sys.executable, "-m", __name__, str(listener.fileno())]
        root = Path(__file__).parents[2]
        with subprocess.Popen(
            command, cwd=root, stdin=subprocess.PIPE, pass_fds=[listener.fileno()]
        ) as process:
            listener.close()
            try:
                yield partial(Forked, address)
            finally:
                process.kill()


def _serve(listener):
    """Until standard input closes. Returns only in a new process, with what that must run."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while 0 not in select.select([0, listener], [], [])[0]:
        with listener.accept()[0] as line:
            if os.fork() == 0:
                listener.close()
                return _start(line)
    sys.exit()


def _start(line):
    """Fork again, so that one process can report how the other ends."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    message, streams, *_ = socket.recv_fds(line, _MESSAGE_BYTES, 3)
    while not message.endswith(b"\n"):
        message += line.recv(_MESSAGE_BYTES)
    order = json.loads(message)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    if pid := os.fork():
        with suppress(OSError):
            line.send(b"%16d" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
        os._exit(0)
    # Its group is gone if its parent has just been killed.
    with suppress(PermissionError):
        os.setpgid(0, order["group"])
    line.send(b"%16d" % os.getpid())
    return order


def main():
    from eegtriage.assessment import warm_up
    from eegtriage.service.work import supervisor

    for name in PRELOADED:
        importlib.import_module(name)
    warm_up()
    assert threading.active_count() == 1
    listener = socket.socket(fileno=int(sys.argv[1]))
    supervisor.Popen = partial(Forked, listener.getsockname())
    order = _serve(listener)
    os.chdir(order["folder"])
    os.environ.clear()
    os.environ.update(order["environment"])
    sys.argv = order["arguments"]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    main()
