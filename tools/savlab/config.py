# SPDX-License-Identifier: GPL-2.0-or-later
"""The usual configuration, with fast timers, as text for add_config() or configure().

Each IGP covers the loopback and every interface that is not "outside", as its kind, area and cost
say. Further lines go into the protocol's own block.
"""

from ipaddress import ip_address
from typing import Iterable

from .node import Interface
from .router import Router

# Long enough that a busy machine loses no adjacency. A link that goes down is noticed at once.
DEAD_INTERVAL = 4


def block(head: str, *lines: str) -> str:
    return "".join([f"{head}\n", *(f" {line}\n" for line in lines if line), "exit\n"])


def _inside(router: Router) -> list[Interface]:
    interfaces = [router.loopback, *router.interfaces.values()]
    return [interface for interface in interfaces if interface.kind != "outside"]


def _ospf_interface(interface: Interface, command: str) -> str:
    lines = [f"area {interface.area}", f"cost {interface.cost}"]
    if interface.kind == "passive":
        lines.append("passive")
    else:
        timers = ["hello-interval 1", f"dead-interval {DEAD_INTERVAL}", "retransmit-interval 1"]
        lines = [f"network {interface.kind}", *timers, *lines]
    return block(f"interface {interface}", *(f"{command} {line}" for line in lines))


def ospf_interface(interface: Interface) -> str:
    return _ospf_interface(interface, "ip ospf")


def ospf(router: Router, *lines: str) -> str:
    return block(
        "router ospf",
        f"ospf router-id {router.address()}",
        "timers throttle spf 0 50 200",
        "timers throttle lsa all 0",
        "timers lsa min-arrival 0",
        *lines,
    ) + "".join(map(ospf_interface, _inside(router)))


def ospf6_interface(interface: Interface) -> str:
    return _ospf_interface(interface, "ipv6 ospf6")


def ospf6(router: Router, *lines: str) -> str:
    return block(
        "router ospf6",
        f"ospf6 router-id {router.address()}",
        "timers throttle spf 0 50 200",
        "timers lsa min-arrival 0",
        *lines,
    ) + "".join(map(ospf6_interface, _inside(router)))


def system_id(router: Router) -> str:
    """Router n is 0000.0000.000n."""
    return f"0000.0000.{int(ip_address(router.address())) & 0xFFFF:04d}"


def isis_interface(interface: Interface) -> str:
    lines = ["ip router isis lab", "ipv6 router isis lab", f"isis metric {interface.cost}"]
    if interface.kind == "passive":
        lines.append("isis passive")
    else:
        lines += ["isis hello-interval 1", f"isis hello-multiplier {DEAD_INTERVAL}"]
        lines += ["isis csnp-interval 1", "isis psnp-interval 1"]
    if interface.kind == "point-to-point":
        lines.append("isis network point-to-point")
    return block(f"interface {interface}", *lines)


def isis(router: Router, *lines: str, area: int = 1, level: str = "level-2-only") -> str:
    return block(
        "router isis lab",
        f"is-type {level}",
        "lsp-gen-interval 1",
        "spf-interval 1",
        f"net 49.{area:04d}.{system_id(router)}.00",
        *lines,
    ) + "".join(map(isis_interface, _inside(router)))


def bgp(router: Router, asn: int, neighbors: dict[str, int], *lines: str) -> str:
    """neighbors maps each address to its AS."""
    settings = ("timers 1 10", "timers connect 1", "advertisement-interval 0")
    return block(
        f"router bgp {asn}",
        f"bgp router-id {router.address()}",
        "no bgp ebgp-requires-policy",
        "no bgp network import-check",
        *(f"neighbor {address} remote-as {remote}" for address, remote in neighbors.items()),
        *(f"neighbor {address} {setting}" for address in neighbors for setting in settings),
        *lines,
    )


def sav(interfaces: Iterable[Interface | str], *lines: str) -> str:
    """The sav block with these lines, and "sav enable" on the interfaces."""
    enabled = (block(f"interface {interface}", "sav enable") for interface in interfaces)
    return block("sav", *lines) + "".join(enabled)
