# SPDX-License-Identifier: GPL-2.0-or-later
"""Two levels of IS-IS with wide metrics and two topologies, and savd on every router.

        level 1                    level 2

    a - A --+-- X ---------------- P - p
            |                      | \\
           lan                     |  O      O is overloaded for IPv4 only.
            |                      | /       P-Q is dear, and carries IPv4 only.
    b - B --+   Y ---------------- Q - q
        |       |
        +-------+

isisd passes no prefix between levels, so X and Y each put a summary of the area into level 2.
X also leaks a summary of q's network into level 1, and cannot mark it as leaked.
"""

import re
import subprocess
import tempfile
from contextlib import contextmanager
from itertools import permutations
from subprocess import PIPE

import pytest
from savlab import config, delivered, passing, wait_equal, wait_until

SUBNETS = {
    "a": ("10.1.1.0/24", "2001:db8:1:1::/64"),
    "b": ("10.1.2.0/24", "2001:db8:1:2::/64"),
    "p": ("10.2.1.0/24", "2001:db8:2:1::/64"),
    "q": ("10.2.2.0/24", "2001:db8:2:2::/64"),
}
AREA, AREA6, LEAKED = "10.1.0.0/16", "2001:db8:1::/48", "10.2.2.0/23"
# Only X has it in level 2, but traffic from it also leaves by Y.
LAN = "10.3.0.0/24"
PASSWORDS = ("area-password clear areaSecret", "domain-password clear domainSecret")

SUMMARIES = f"""
ip route {AREA} blackhole
ipv6 route {AREA6} blackhole
ip prefix-list up permit {AREA}
ip prefix-list down permit {LEAKED}
route-map up permit 1
 match ip address prefix-list up
exit
route-map down permit 1
 match ip address prefix-list down
exit
"""
REDISTRIBUTE = (
    "redistribute ipv4 static level-2 route-map up",
    "redistribute ipv4 static level-1 route-map down",
    "redistribute ipv6 static level-2",
)

# By router and prefix, the interfaces that are allowed.
REACHABILITY = {
    ("A", "10.1.2.0/24"): {"A-lan"},
    ("A", LEAKED): {"A-lan"},
    ("B", "10.1.1.0/24"): {"B-lan"},
    ("B", "2001:db8:1:1::/64"): {"B-lan"},
    ("B", LEAKED): {"B-lan", "B-Y"},
    ("B", "0.0.0.0/0"): {"B-lan", "B-Y"},
    ("B", "::/0"): {"B-lan", "B-Y"},
    ("P", AREA): {"P-X", "P-O", "P-Q"},
    ("P", LAN): {"P-X", "P-O", "P-Q"},
    ("P", AREA6): {"P-X", "P-O"},
    ("P", "10.2.2.0/24"): {"P-O", "P-Q"},
    ("P", "2001:db8:2:2::/64"): {"P-O"},
    ("Q", "10.2.1.0/24"): {"Q-O", "Q-P"},
    ("Q", "2001:db8:2:1::/64"): {"Q-O"},
    ("O", "10.2.1.0/24"): {"O-P", "O-Q"},
    ("X", "10.1.1.0/24"): {"X-lan", "X-P"},
    ("Y", "10.2.2.0/24"): {"Y-B", "Y-Q"},
}
SHORTEST_PATH = REACHABILITY | {
    ("P", AREA): {"P-X", "P-Q"},
    ("P", LAN): {"P-X", "P-Q"},
    ("P", "10.2.2.0/24"): {"P-Q"},
    ("Q", "10.2.1.0/24"): {"Q-P"},
    ("O", "10.2.1.0/24"): {"O-P"},
}


@pytest.fixture(scope="module")
def net(network):
    a, b, x, y, o, p, q = map(network.router, "ABXYOPQ")
    network.lan("lan", a, b, x, subnets=[LAN, "2001:db8:3::/64"])
    for ends in ((b, y), (x, p), (y, q), (p, o), (o, q)):
        network.link(*ends)
    network.link(p, q, costs=(300, 300))
    for name, subnets in SUBNETS.items():
        network.host(name, network[name.upper()], *subnets)

    lines = ("topology ipv6-unicast", *PASSWORDS)
    for router in (a, b):
        router.add_config(config.isis(router, *lines, level="level-1"))
    for router in (x, y):
        router.add_config(SUMMARIES, config.isis(router, *lines, *REDISTRIBUTE, level="level-1-2"))
    x.add_config(f"ip route {LEAKED} blackhole")
    o.add_config(config.isis(o, *lines, "set-overload-bit", area=2))
    for router, port in ((p, "P-Q"), (q, "Q-P")):
        router.add_config(config.isis(router, *lines, "redistribute ipv4 kernel level-2", area=2))
        router.add_config(config.block(f"interface {port}", "no isis topology ipv6-unicast"))
    for router in network.routers.values():
        router.add_config(config.sav(router.interfaces, "source isis", "hold-time 0"))
    network.start()
    for router in network.routers.values():
        router.wait_enforcing(*router.interfaces)
        router.wait_synchronised("isis")
    return network


def expect(net, rules):
    wait_equal(lambda: {key: net[key[0]].allowed(key[1], "isis") for key in rules}, rules)


def drops(net):
    routers = net.routers.values()
    return {port: router.counters(port)["drop"] for router in routers for port in router.interfaces}


def honest_losses(net):
    """The flows that lose a source, and the interfaces that drop anything meanwhile."""
    hosts, before, lossy = net.hosts.values(), drops(net), []
    for sender, receiver in [
        *permutations(hosts, 2),
        *((router, host) for router in net.routers.values() for host in hosts),
    ]:
        ends = sender.interfaces.values()
        sources = [node.ip(family) for node in ends for family in (4, 6)]
        sources += [sender.address(4), sender.address(6)]
        if delivered(sender, receiver, *sources) != sources:
            lossy.append((sender, receiver))
    return lossy + [port for port, count in drops(net).items() if count != before[port]]


def check_flows(net):
    hosts = net.hosts.values()
    for router in net.routers.values():
        router.wait_routes(*(host.address(family) for host in hosts for family in (4, 6)))
    # Without a hold time, savd drops by design until every router has converged.
    wait_equal(lambda: honest_losses(net), [])

    for sender, victim, receiver in ("abq", "baq", "pqa", "qpb", "pab", "qbp"):
        forged = [net.hosts[victim].address(family) for family in (4, 6)]
        wait_equal(lambda: delivered(net.hosts[sender], net.hosts[receiver], *forged), [])


def check_core_links(net, rules):
    for (name, prefix), allowed in rules.items():
        # No default route makes a source invalid.
        if not prefix.endswith("/0"):
            source = prefix.replace(".0/", ".77/").replace("::/", "::77/").partition("/")[0]
            ports = net[name].interfaces
            wait_equal(lambda: {port for port in ports if passing(ports[port], source)}, allowed)


def test_reachability(net):
    expect(net, REACHABILITY)
    check_flows(net)
    check_core_links(net, REACHABILITY)


def test_shortest_path(net, configure):
    for router in net.routers.values():
        configure(router, "sav\n algorithm shortest-path", undo="sav\n no algorithm")
    expect(net, SHORTEST_PATH)
    check_flows(net)
    check_core_links(net, SHORTEST_PATH)


def test_level_1_does_not_know_the_sources_of_level_2(net):
    source = net.hosts["p"].address()
    assert {net["B"].verdict(source, port) for port in ("B-lan", "B-Y", "B-b")} == {"unknown"}


def test_the_overload_bit_is_followed(net, configure):
    configure(net["P"], "sav\n algorithm shortest-path", undo="sav\n no algorithm")
    expect(net, {("P", "10.2.2.0/24"): {"P-Q"}})
    configure(
        net["O"], "router isis lab\n no set-overload-bit", undo="router isis lab\n set-overload-bit"
    )
    expect(net, {("P", "10.2.2.0/24"): {"P-O"}})


def test_fragments_come_and_are_purged(net):
    prefixes = {f"10.{100 + n // 256}.{n % 256}.0/24" for n in range(600)}

    def known(name):
        return prefixes & {rule["prefix"] for rule in net[name].rules("isis")}

    net["Q"].ip(*(f"route add blackhole {prefix}" for prefix in prefixes))
    for name in "PQ":
        wait_equal(lambda: known(name), prefixes)
    assert "Q.00-03" in net["P"].vtysh("show isis database")
    assert passing(net["P"]["P-Q"], "10.102.87.1") and not passing(net["P"]["P-X"], "10.102.87.1")

    net["Q"].ip(*(f"route delete blackhole {prefix}" for prefix in prefixes))
    for name in "PQ":
        wait_equal(lambda: known(name), set())


@contextmanager
def recording(daemon, calls):
    """Collects, once the block ends, the bytes that the daemon hands to these system calls."""
    options = ("-xx", "-s", "65536", "-e", f"trace={calls}", "-p", str(daemon.pid))
    recorded = bytearray()
    with tempfile.NamedTemporaryFile("r") as trace:
        with subprocess.Popen(["strace", "-o", trace.name, *options], stderr=PIPE) as tracer:
            try:
                assert b"attached" in tracer.stderr.readline()
                yield recorded
            finally:
                tracer.terminate()
                tracer.communicate()
        recorded += bytes.fromhex("".join(re.findall(r"\\x(..)", trace.read())))


def test_passwords_stay_in_isisd(net):
    """isisd writes to zebra's socket, and sends to its neighbours with other calls."""
    x = net["X"]
    with recording(x.daemons["isisd"], "write,writev") as fed:
        x.restart("savd")
        x.wait_synchronised("isis")
    hostname_tlv = b"\x89\x01Q"
    assert hostname_tlv in fed
    assert "Auth" in x.vtysh("show isis database detail Q.00-00")
    for line in PASSWORDS:
        assert line.split()[-1].encode() not in fed
    x.wait_enforcing(*x.interfaces)


def test_a_new_pseudonode(net, configure):
    def pseudonodes():
        nodes = net["B"].vtysh("show sav topology")
        return {name for name in "ABX" if f"{config.system_id(net[name])}." in nodes}

    name = min(set("ABX") - pseudonodes())
    port = f"interface {name}-lan\n"
    configure(net[name], port + "isis priority 100", undo=port + "no isis priority")
    wait_until(lambda: pseudonodes() == {name}, f"the pseudonode of {name}")
    expect(net, REACHABILITY)
