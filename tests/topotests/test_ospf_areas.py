# SPDX-License-Identifier: GPL-2.0-or-later
"""OSPFv2 and OSPFv3 on one network of several areas, with savd on every link of every router.

    Backbone  the ring A, B, C, M. M's links are cheap, but in OSPFv2 it is a stub router.
    Area 1    P, on A and B, which advertise a range for it. V is behind P.
    Area 2    stub: S, on B and C. S sends by C.
    Area 3    totally stubby: T, on A and C
    Area 4    NSSA: N, on B and C. N redistributes.
    Area 5    a subnet of V, which has only a virtual link to A, and only in OSPFv2

M redistributes a route whose next hop is on a LAN that it shares with B. M and N each redistribute
half of a customer's addresses, with one tag.
"""

from ipaddress import ip_network

import pytest
from savlab import config, delivered, passing, wait_equal, wait_until
from savlab.adjacency import steady
from savlab.router import start_daemons

AREAS = {"A": 0, "B": 0, "C": 0, "M": 0, "P": 1, "V": 1, "S": 2, "T": 3, "N": 4}
ALGORITHMS = ["reachability", "shortest-path"]
FAMILIES = [4, 6]
# ospf6d swaps the bytes of a tag that it translates from an NSSA.
TAG = 0x07000007


def subnets(n):
    return {4: f"10.{n}.0.0/24", 6: f"2001:db8:{n}::/64"}


RANGED, NSSA, SHARED, FORWARDED, HALF_M, HALF_N, BEYOND, EDGE = map(subnets, range(1, 9))
RANGE = {4: "10.1.0.0/16", 6: "2001:db8:1::/48"}
UNUSED = {4: "10.1.9.0/24", 6: "2001:db8:1:9::/64"}


def host(subnet, n=77):
    return str(ip_network(subnet)[n])


def protocol_lines(name, family):
    # Otherwise B prefers its path to C through the NSSA, and tells area 1 of none.
    by_cost = "compatible rfc1583" * (family == 4)
    return {
        "A": [f"area 1 range {RANGE[family]}", "area 3 stub no-summary"],
        "B": [f"area 1 range {RANGE[family]}", "area 2 stub", "area 4 nssa", by_cost],
        "C": ["area 2 stub", "area 3 stub no-summary", "area 4 nssa"],
        "M": ["max-metric router-lsa administrative" * (family == 4)],
        "S": ["area 2 stub"],
        "T": ["area 3 stub"],
        "N": ["area 4 nssa"],
    }.get(name, [])


def ports(router):
    return [name for name in router.interfaces if name != "V-beyond"]


@pytest.fixture(scope="module")
def net(network):
    a, b, c, m, p, v, s, t, n = map(network.router, AREAS)
    network.link(a, b)
    network.link(b, c)
    network.link(a, m, costs=(1, 1))
    network.link(c, m, costs=(1, 1))
    for router, borders in (p, (a, b, v)), (t, (a, c)), (n, (b, c)):
        for border in borders:
            network.link(router, border, area=AREAS[router.name])
    network.link(s, b, area=2, costs=(90, 10))
    network.link(s, c, area=2, costs=(10, 90))

    network.host("ranged", p, *RANGED.values())
    network.host("edge", c, *EDGE.values())
    network.host("beyond", v, BEYOND[4])
    p["P-ranged"].area, v["V-beyond"].area = 1, 5
    shared = network.lan("shared", b, m, subnets=list(SHARED.values()), kind="passive")
    gateway = network.host("gateway", shared)

    for family, route in (4, "ip route"), (6, "ipv6 route"):
        m.add_config(f"{route} {FORWARDED[family]} {gateway.address(family)}")
        m.add_config(f"{route} {HALF_M[family]} blackhole tag {TAG}")
        n.add_config(f"{route} {HALF_N[family]} blackhole tag {TAG}")
        n.add_config(f"{route} {NSSA[family]} blackhole")
    lines = ["source ospf redistributed", "source ospf6 redistributed", f"multihomed tag {TAG}"]
    for name, router in network.routers.items():
        router.loopback.area = AREAS[name]
        router.add_config(
            config.ospf(router, *protocol_lines(name, 4)),
            config.ospf6(router, *protocol_lines(name, 6)),
            config.sav(ports(router), *lines, "hold-time 0"),
        )
    # The backbone comes first; see "Stale summaries" in doc/ospf.rst.
    start_daemons([a, b, c, m])
    for router in a, b, c, m:
        wait_equal(lambda: steady(router, "ospf6"), 2)
    start_daemons([p, v, s, t, n])
    for router in network.routers.values():
        router.wait_enforcing(*ports(router))
    # FRR finds forwarding addresses only on interfaces that are up in OSPF already.
    for router in m, n:
        router.wait_routes(c.address(4), c.address(6))
        router.configure(*(f"router {name}\n redistribute static" for name in ("ospf", "ospf6")))
    for router in a, m, p, v:
        for prefix in *HALF_M.values(), *HALF_N.values():
            wait_until(lambda: router.rules(prefix=prefix), f"{prefix} to reach {router}")
    return network


@pytest.fixture(scope="module", params=ALGORITHMS)
def algorithm(net, request):
    for router in net.routers.values():
        router.configure(f"sav\n algorithm {request.param}")
    return request.param


def expect(router, source, neighbors):
    """neighbors names the routers from which the source gets in, a letter each."""
    names = [name for name in ports(router) if name[2:] in AREAS]
    wait_equal(
        lambda: {name[2:] for name in names if passing(router[name], source)}, set(neighbors)
    )


# Where the source is judged, the source, and its ways in under each algorithm. A pair of ways is
# for IPv4 and IPv6.
CASES = {
    "around a stub router": ("A", EDGE, "BMPT", ("BPT", "MPT")),
    "into an area by every border": ("P", "T", "AB", "AB"),
    "range in the backbone": ("C", UNUSED, "BMNST", ("BNST", "BMNST")),
    "from a stub area": ("B", "S", "ACNPS", "CNPS"),
    "into a stub area": ("S", "P", "BC", "BC"),
    "from an NSSA": ("P", NSSA, "AB", "AB"),
    "forwarding address": ("A", FORWARDED, "BMPT", "BMPT"),
}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("case", CASES)
def test_ways_in(net, algorithm, case, family):
    at, source, *ways = CASES[case]
    neighbors = ways[ALGORITHMS.index(algorithm)]
    address = net[source].address(family) if isinstance(source, str) else host(source[family])
    expect(net[at], address, neighbors if isinstance(neighbors, str) else neighbors[family == 6])


def test_within_an_area(net, algorithm):
    """Not for IPv6, where ospf6d may send a summary back into the area that it came from."""
    expect(net["P"], net["V"].address(), "V")


def honest_sources(net, family):
    """Each sender, and all that it may send from."""
    senders = {
        router: [router.address(family), *(router[port].ip(family) for port in ports(router))]
        for router in net.routers.values()
    }
    halves = [host(HALF_M[family]), host(HALF_N[family])]
    senders[net["M"]] += halves
    senders[net["N"]] += [*halves, host(NSSA[family])]
    senders[net.hosts["gateway"]] = [host(SHARED[family]), host(FORWARDED[family])]
    senders[net.hosts["ranged"]] = [host(RANGED[family])]
    senders[net.hosts["edge"]] = [host(EDGE[family])]
    return senders


def assert_all_arrive(net, senders):
    for sender, sources in senders.items():
        for receiver in net.routers.values():
            wait_equal(lambda: delivered(sender, receiver, *sources), sources)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_honest_flow_arrives(net, algorithm, family):
    assert_all_arrive(net, honest_sources(net, family))


@pytest.mark.parametrize("family", FAMILIES)
def test_a_host_can_forge_no_other_part_of_the_network(net, algorithm, family):
    forged = [net[name].address(family) for name in AREAS]
    forged += [host(subnet[family]) for subnet in (RANGED, NSSA, FORWARDED, HALF_M, HALF_N)]
    own = host(EDGE[family])
    wait_equal(lambda: delivered(net.hosts["edge"], net["V"], own, *forged), [own])


@pytest.mark.parametrize("family", FAMILIES)
def test_a_totally_stubby_area_knows_nothing_outside(net, algorithm, family):
    assert net["T"].verdict(net["P"].address(family), "T-A") == "unknown"
    expect(net["T"], net["T"].address(family), "")


def test_virtual_link(net, algorithm, configure):
    for near, far in (net["A"], net["V"]), (net["V"], net["A"]):
        link = f"area 1 virtual-link {far.address()}"
        timers = "hello-interval 1 retransmit-interval 1"
        configure(near, f"router ospf\n {link} {timers}", undo=f"router ospf\n no {link}")
    source = host(BEYOND[4])
    wait_equal(lambda: net["C"].verdict(source, "C-edge"), "invalid")
    expect(net["P"], source, "VAB")
    assert_all_arrive(net, {net.hosts["beyond"]: [source], **honest_sources(net, 4)})
    wait_equal(lambda: delivered(net.hosts["edge"], net["V"], source), [])
