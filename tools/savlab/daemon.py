# SPDX-License-Identifier: GPL-2.0-or-later
"""One FRR daemon, run in the foreground as our own child, so that its pid is never stale."""

from __future__ import annotations

import os
import re
import signal
import socket
import subprocess
from contextlib import ExitStack
from pathlib import Path

from .node import Node
from .wait import TIMEOUT, wait_until

_CRASH = re.compile(r"^.*(Sanitizer|runtime error:|Received signal \d+|assertion \(.*failed)", re.M)
_SANITIZER_OPTIONS = {
    "UBSAN_OPTIONS": "print_stacktrace=1",
    "LSAN_OPTIONS": f"print_suppressions=0:suppressions='{Path(__file__).with_name('lsan.supp')}'",
}
_VTY_END = b"\0\0\0"


class VtyError(Exception):
    """A command was refused. The message holds what the router printed."""


def receive(sock: socket.socket, if_closed: str = "the daemon hung up") -> tuple[str, int]:
    """The rest of a command's output, and its status."""
    reply = bytearray()
    while reply[-4:-1] != _VTY_END:
        if not (data := sock.recv(1 << 16)):
            raise ConnectionError(if_closed)
        reply += data
    return reply[:-4].decode(errors="replace"), reply[-1]


class Daemon:
    def __init__(self, node: Node, name: str, argv: list[str | Path]) -> None:
        self.node = node
        self.name = name
        self.argv = argv
        self.log_file = node.directory / f"{name}.log"
        self._process: subprocess.Popen[bytes] | None = None
        self._faults: list[str] = []
        self._checked = 0

    def __str__(self) -> str:
        return f"{self.name} on {self.node.name}"

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    @property
    def pid(self) -> int:
        if self._process is None:
            raise RuntimeError(f"{self} is not running")
        return self._process.pid

    def log(self) -> str:
        """All that it has logged, over every run."""
        return self.log_file.read_text(errors="replace") if self.log_file.exists() else ""

    def spawn(self) -> None:
        if self._process is not None:
            raise RuntimeError(f"{self} was started already")
        with self.log_file.open("a") as log:
            self._process = subprocess.Popen(
                self.node.command(*self.argv, "--vty_port", "0", "--log", "stdout"),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env={**_SANITIZER_OPTIONS, **os.environ},
                start_new_session=True,
            )

    def wait_ready(self) -> None:
        wait_until(self._answers, f"{self} to start")

    def _answers(self) -> bool:
        if not self.running:
            raise RuntimeError(f"{self} did not start:\n{self.log()[-3000:]}")
        try:
            return bool(self.ask("show version"))
        except (FileNotFoundError, ConnectionError):
            return False

    def connect(self) -> socket.socket:
        """Its vty socket, in enable mode."""
        with ExitStack() as on_failure:
            sock = on_failure.enter_context(socket.socket(socket.AF_UNIX))
            sock.settimeout(TIMEOUT)
            sock.connect(f"/proc/{self.node.pid}/root/run/frr/{self.name}.vty")
            self._exchange(sock, "enable")
            on_failure.pop_all()
        return sock

    def ask(self, *commands: str) -> str:
        """Run commands on the daemon's vty socket, which spares a poll the start-up of vtysh."""
        with self.connect() as sock:
            return "".join(self._exchange(sock, command) for command in commands)

    def _exchange(self, sock: socket.socket, command: str) -> str:
        sock.sendall(command.encode() + b"\0")
        text, status = receive(sock, f"{self} hung up on '{command}'")
        if status:
            raise VtyError(f"{self} refused '{command}': {text}")
        return text

    def signal(self, number: int) -> None:
        """For a signal that it survives, such as SIGSTOP; otherwise use stop() or kill()."""
        os.kill(self.pid, number)

    def stop(self) -> None:
        """End it with SIGTERM. Anything but a clean exit is a fault."""
        self._end(signal.SIGTERM, 0)

    def kill(self) -> None:
        self._end(signal.SIGKILL, -signal.SIGKILL)

    def _end(self, number: int, expected: int) -> None:
        if (process := self._process) is None:
            return
        process.send_signal(number)
        process.send_signal(signal.SIGCONT)
        try:
            process.wait(TIMEOUT)
        except subprocess.TimeoutExpired:
            process.kill()
        self._reap(process.wait(), expected)

    def _reap(self, status: int, expected: int | None) -> None:
        self._process = None
        if status != expected:
            self._faults.append(f"{self} ended with status {status}:\n{self.log()[-1500:]}")

    def take_faults(self) -> list[str]:
        """The deaths, crashes and sanitizer reports since the last call."""
        if self._process is not None and (status := self._process.poll()) is not None:
            self._reap(status, None)
        log = self.log()
        if crash := _CRASH.search(log, self._checked):
            self._faults.append(f"{self} logged:\n{log[crash.start():][:6000]}")
        self._checked = len(log)
        faults, self._faults = self._faults, []
        return faults
