# SPDX-License-Identifier: GPL-2.0-or-later
"""The network of figure 12 in the intra-domain SAV draft, with savd on A, B and E."""

from typing import NamedTuple

from . import config
from .network import Network
from .wait import wait_equal

PICTURE = r"""
                          other AS
                             | A-3
      40.0.0.0/24 -------- [ A ]
                      A-1 /     \ A-2
                      [ B ]     [ E ]
                 B-1 /     \ B-2    \ E-1
                   C         D        F
          10.0.0.0/24   20.0.0.0/24   30.0.0.0/24
"""

# The host behind each router has the second address of its subnet.
SUBNETS = {"C": "10.0.0.0/24", "D": "20.0.0.0/24", "F": "30.0.0.0/24", "A": "40.0.0.0/24"}
P1, P2, P3 = SUBNETS["C"], SUBNETS["D"], SUBNETS["F"]

# Which of the three prefixes each validated interface allows.
RULES: dict[str, dict[str, set[str]]] = {
    "A": {"A-1": {P1, P2}, "A-2": {P3}, "A-3": set()},
    "B": {"B-1": {P1}, "B-2": {P2}},
    "E": {"E-1": {P3}},
}


class Attack(NamedTuple):
    sender: str
    victims: tuple[str, ...]
    router: str
    interface: str


# Each host forges the addresses of its victims, and that router stops it on that interface.
ATTACKS = [
    Attack("host-C", ("host-D", "host-F"), "B", "B-1"),
    Attack("host-D", ("host-C", "host-F"), "B", "B-2"),
    Attack("host-F", ("host-C", "host-D"), "E", "E-1"),
    Attack("other-AS", ("host-C", "host-D", "host-F"), "A", "A-3"),
]


def build(net: Network) -> None:
    """Declare and configure the network, without starting it."""
    for name in "ABCDEF":
        net.router(name)
    for port, lower in (("A-1", "B"), ("A-2", "E"), ("B-1", "C"), ("B-2", "D"), ("E-1", "F")):
        net.link(net[port[0]], net[lower], names=(port, f"{lower}-0"))
    for name, subnet in SUBNETS.items():
        net.host(f"host-{name}", net[name], subnet, port=f"{name}-lan")
    net.host("other-AS", net["A"], "198.51.100.0/24", port="A-3")
    net["A"]["A-3"].kind = "outside"

    for name, router in net.routers.items():
        default = "default-information originate always" if name == "A" else ""
        router.add_config(config.ospf(router, default))
    for name, interfaces in RULES.items():
        net[name].add_config(config.sav(interfaces, "source ospf"))


def rules(net: Network, name: str) -> dict[str, set[str]]:
    """One router's rules from OSPF, in the form of RULES."""
    allowed = {prefix: net[name].allowed(prefix, "ospf") for prefix in (P1, P2, P3)}
    return {port: {p for p in allowed if port in allowed[p]} for port in RULES[name]}


def wait_converged(net: Network) -> None:
    """Wait until every router has its routes, and savd has the figure's rules in force."""
    for router in net.routers.values():
        router.wait_routes(*(host.address() for host in net.hosts.values()))
    for name, interfaces in RULES.items():
        wait_equal(lambda: rules(net, name), interfaces)
        net[name].wait_enforcing(*interfaces)
    for attack in ATTACKS:
        for victim in attack.victims:
            source = net.hosts[victim].address()
            net[attack.router].wait_verdict(source, attack.interface, "invalid")
