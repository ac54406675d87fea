# SPDX-License-Identifier: GPL-2.0-or-later
"""A network of routers, hosts, links and LANs. Each exists as soon as it is declared."""

from __future__ import annotations

from dataclasses import dataclass, field
from ipaddress import ip_address, ip_network
from pathlib import Path
from typing import Any, Sequence, TypeVar

from . import framework, paths
from .node import Interface, Node, family_of
from .router import Router, start_daemons

N = TypeVar("N", bound=Node)


def _nth(subnet: str, n: int) -> str:
    network = ip_network(subnet)
    return f"{network[n]}/{network.prefixlen}"


@dataclass
class Lan:
    name: str
    gear: Any
    subnets: Sequence[str]
    kind: str
    area: int
    members: list[Interface] = field(default_factory=list)


class Network:
    """Use it as a context manager, or call close(). Logs go into directory, a folder a node.

    Router n has the loopbacks 10.255.0.n and 2001:db8:ffff::n. Unless told otherwise, link n has
    172.16.n.0/24 and 2001:db8:ff00:n::/64, and its members are numbered from 1.
    """

    def __init__(self, directory: Path, sanitize: bool = False) -> None:
        if sanitize and not paths.SANITIZED_SAVD.exists():
            raise RuntimeError(f"{paths.SANITIZED_SAVD} is missing; run tools/check build")
        self.directory = directory
        self.routers: dict[str, Router] = {}
        self.hosts: dict[str, Node] = {}
        self.tgen = framework.new_topogen(directory)
        self._sanitize = sanitize
        self._subnets_made = 0
        self._bridges = Node("bridges", None, self.tgen.net.pid, directory)
        self._bridges.sysctl("ipv6/conf/default/disable_ipv6", 1)

    def __enter__(self) -> Network:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def __getitem__(self, name: str) -> Router:
        return self.routers[name]

    def _node(self, kind: type[N], name: str) -> N:
        gear = self.tgen.add_router(name, private_mounts=[])
        return kind(name, gear, gear.net.pid, self.directory / name)

    def _next_subnets(self) -> list[str]:
        self._subnets_made += 1
        n = self._subnets_made
        return [f"{ip_address('172.16.0.0') + (n << 8)}/24", f"2001:db8:ff00:{n}::/64"]

    def router(self, name: str) -> Router:
        router = self.routers[name] = self._node(Router, name)
        n = len(self.routers)
        router.loopback.add_addresses(
            f"{ip_address('10.255.0.0') + n}/32", f"2001:db8:ffff::{n}/128"
        )
        if self._sanitize:
            router.savd_command = [paths.SANITIZED_SAVD, "--moduledir", paths.MODULES]
        return router

    def host(
        self, name: str, gateway: Router | Lan, *subnets: str, port: str | None = None
    ) -> Node:
        """A host with default routes, on a LAN or on a link of its own to a router's port."""
        host = self.hosts[name] = self._node(Node, name)
        if isinstance(gateway, Lan):
            self.join(gateway, host, "eth0")
            via = gateway.members[0]
        else:
            names = (port or f"{gateway.name}-{name}", "eth0")
            via, _ = self.link(gateway, host, *subnets, names=names, kind="passive")
        families = sorted({family_of(address) for address in via.addresses})
        host.ip(*(f"route add default via {via.ip(family)}" for family in families))
        return host

    def link(
        self,
        a: Node,
        b: Node,
        *subnets: str,
        names: tuple[str, str] | None = None,
        kind: str = "point-to-point",
        area: int = 0,
        costs: tuple[int, int] = (10, 10),
        unnumbered: bool = False,
    ) -> tuple[Interface, Interface]:
        """Join two nodes, by default with interfaces "A-B" and "B-A". Returns both ends."""
        names = names or (f"{a.name}-{b.name}", f"{b.name}-{a.name}")
        self.tgen.add_link(a.gear, b.gear, *names)
        near = Interface(a, names[0], kind=kind, area=area, cost=costs[0])
        far = Interface(b, names[1], kind=kind, area=area, cost=costs[1])
        near.peer, far.peer = far, near
        prefixes = () if unnumbered else subnets or self._next_subnets()
        for n, end in enumerate((near, far), 1):
            end.node.interfaces[end.name] = end
            borrowed = [f"{end.node.address()}/32"] if unnumbered else []
            end.add_addresses(*borrowed, *(_nth(prefix, n) for prefix in prefixes))
        return near, far

    def unlink(self, interface: Interface) -> None:
        """Delete a link between two nodes. Its names can be used again."""
        interface.node.ip(f"link delete dev {interface.name}")
        for end in (interface, interface.peer):
            del end.node.interfaces[end.name]
            del end.node.gear.links[end.name]

    def lan(
        self,
        name: str,
        *members: Node,
        subnets: Sequence[str] = (),
        kind: str = "broadcast",
        area: int = 0,
    ) -> Lan:
        """A bridge. Router A's interface on the LAN "core" is "A-core"."""
        lan = Lan(name, self.tgen.add_switch(name), subnets or self._next_subnets(), kind, area)
        self._bridges.ip(f"link set dev {name} type bridge mcast_snooping 0")
        for member in members:
            self.join(lan, member)
        return lan

    def join(self, lan: Lan, node: Node, name: str | None = None) -> Interface:
        end = Interface(node, name or f"{node.name}-{lan.name}", kind=lan.kind, area=lan.area)
        end.peer = Interface(self._bridges, f"{lan.name}-{node.name}")
        end.peer.peer = end
        self.tgen.add_link(lan.gear, node.gear, end.peer.name, end.name)
        node.interfaces[end.name] = end
        lan.members.append(end)
        end.add_addresses(*(_nth(subnet, len(lan.members)) for subnet in lan.subnets))
        return end

    def start(self) -> None:
        """Start every router's daemons, and give them their frr.conf."""
        start_daemons(list(self.routers.values()))

    def check(self) -> None:
        """Raise if a daemon has died, crashed or logged a sanitizer report since the last call."""
        __tracebackhide__ = True
        daemons = [daemon for router in self.routers.values() for daemon in router.daemons.values()]
        if faults := [fault for daemon in daemons for fault in daemon.take_faults()]:
            raise RuntimeError("\n\n".join(faults))

    def close(self) -> None:
        """Take everything down, then check(). Daemons that hold our code must exit cleanly."""
        try:
            for router in self.routers.values():
                for daemon in router.daemons.values():
                    if daemon.name == "savd" or "sav" in daemon.argv:
                        daemon.stop()
                router.kill()
        finally:
            # Links go with their namespaces, much faster than one by one.
            self.tgen.net.links.clear()
            self.tgen.net.stop()
        self.check()
