"""Servers that tests start for themselves, on free loopback ports."""

import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

NO_DASHBOARD = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def listening(port):
    with socket.socket() as caller:
        return caller.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def service(program, *words, env, inside=()):
    """`inside` is a command that runs another, as in a network namespace."""
    command = [*inside, Path(sys.executable).with_name(program), *map(str, words)]
    with subprocess.Popen(
        command, env=os.environ | env, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            yield process
        finally:
            process.kill()
