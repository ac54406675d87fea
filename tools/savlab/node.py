# SPDX-License-Identifier: GPL-2.0-or-later
"""A network namespace and its interfaces."""

from __future__ import annotations

import ctypes
import json
import socket
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass, field
from ipaddress import ip_interface
from pathlib import Path
from socket import socket as Socket
from typing import Any, Iterator

from .wait import wait_until

_CLONE_NEWNET = 0x40000000
_libc = ctypes.CDLL(None, use_errno=True)

# With these, savd is the only thing that drops a packet for its source, and addresses work at once.
_INTERFACE_SYSCTLS = {
    "ipv4/conf/{}/rp_filter": 0,
    "ipv4/conf/{}/accept_local": 1,
    "ipv4/conf/{}/send_redirects": 0,
    "ipv4/conf/{}/ignore_routes_with_linkdown": 1,
    "ipv6/conf/{}/disable_ipv6": 0,
    "ipv6/conf/{}/accept_dad": 0,
    "ipv6/conf/{}/router_solicitations": 0,
    "ipv6/conf/{}/keep_addr_on_down": 1,
    "ipv6/conf/{}/ignore_routes_with_linkdown": 1,
}


def family_of(address: str) -> int:
    """4 or 6, for an address or a prefix."""
    return 6 if ":" in address else 4


def _setns(fd: int) -> None:
    if _libc.setns(fd, _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), "cannot enter a network namespace")


@dataclass(eq=False)
class Interface:
    """One end of a veth pair. It prints as its name."""

    node: Node
    name: str
    addresses: list[str] = field(default_factory=list)
    # The other end: a neighbour's interface, or a port of a LAN's bridge.
    peer: Interface = field(init=False, repr=False)

    # What savlab.config makes of it. kind is an OSPF network type, or "passive", or "outside".
    kind: str = "point-to-point"
    area: int = 0
    cost: int = 10

    def __str__(self) -> str:
        return self.name

    def _address(self, family: int) -> str:
        for address in self.addresses:
            if family_of(address) == family:
                return address
        raise LookupError(f"{self.name} has no IPv{family} address")

    def ip(self, family: int = 4) -> str:
        return str(ip_interface(self._address(family)).ip)

    def subnet(self, family: int = 4) -> str:
        return str(ip_interface(self._address(family)).network)

    def add_addresses(self, *addresses: str) -> None:
        self.node.ip(*(f"address add {address} dev {self.name}" for address in addresses))
        self.addresses += addresses

    def link(self) -> dict[str, Any]:
        """What the kernel says of it, as in `ip -details -json link`."""
        text = self.node.run("ip", "-details", "-json", "link", "show", "dev", self.name)
        return dict(json.loads(text)[0])

    @property
    def mac(self) -> bytes:
        with self.packet_socket() as sock:
            return bytes(sock.getsockname()[4])

    def packet_socket(self, ethertype: int = 0) -> Socket:
        """Sends whole frames, and receives those of ethertype that XDP and tc have let in."""
        sock = self.node.socket(socket.AF_PACKET, socket.SOCK_RAW)
        sock.bind((self.name, ethertype))
        return sock

    def wait_link_local(self) -> None:
        """The kernel may take a second to notice a carrier, and only then adds this address."""
        command = ("ip", "-6", "address", "show", "dev", self.name, "scope", "link", "-tentative")
        wait_until(lambda: self.node.run(*command), f"a link-local address on {self}")

    def set(self, settings: str) -> None:
        """As in `ip link set`: "down", "up", "mtu 9000"."""
        self.node.ip(f"link set dev {self.name} {settings}")


class Node:
    """A host: network, mount and UTS namespaces, held by one of FRR's topotest gears."""

    def __init__(self, name: str, gear: Any, pid: int, directory: Path) -> None:
        self.name = name
        self.gear = gear
        self.pid = pid
        self.directory = directory
        self.interfaces: dict[str, Interface] = {}
        for key, value in _INTERFACE_SYSCTLS.items():
            self.sysctl(key.format("all"), value)
            self.sysctl(key.format("default"), value)

    def __repr__(self) -> str:
        return self.name

    def __getitem__(self, name: str) -> Interface:
        return self.interfaces[name]

    def address(self, family: int = 4) -> str:
        """The address by which others reach it."""
        return next(iter(self.interfaces.values())).ip(family)

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Move the calling thread into the network namespace. Sockets made there stay there."""
        with open("/proc/thread-self/ns/net") as home, open(f"/proc/{self.pid}/ns/net") as there:
            try:
                _setns(there.fileno())
                yield
            finally:
                _setns(home.fileno())

    def socket(self, family: int, kind: int, protocol: int = 0) -> Socket:
        with self.entered():
            return Socket(family, kind, protocol)

    def sysctl(self, key: str, value: int | str) -> None:
        """Set a key below /proc/sys/net, such as "ipv4/ip_forward"."""
        with self.entered():
            Path("/proc/sys/net", key).write_text(str(value))

    def command(self, *argv: str | Path) -> list[str]:
        """argv, made to run in the namespaces. nsenter execs it, so the pid is the program's."""
        return ["nsenter", f"--target={self.pid}", "--net", "--mount", "--uts", *map(str, argv)]

    def attempt(self, *argv: str | Path, stdin: str = "") -> subprocess.CompletedProcess[str]:
        """Run a program that may fail. Its errors are part of stdout."""
        return subprocess.run(
            self.command(*argv),
            input=stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=120,
        )

    def run(self, *argv: str | Path, stdin: str = "") -> str:
        """Run a program that must succeed, and return its output."""
        result = self.attempt(*argv, stdin=stdin)
        if result.returncode:
            words = " ".join(map(str, argv))
            raise RuntimeError(f"{self.name}: '{words}' failed:\n{stdin}\n{result.stdout}")
        return result.stdout

    def ip(self, *commands: str) -> str:
        """Run iproute2 commands, each without the leading "ip"."""
        return self.run("ip", "-batch", "-", stdin="".join(f"{line}\n" for line in commands))
