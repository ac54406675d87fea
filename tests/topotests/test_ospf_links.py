# SPDX-License-Identifier: GPL-2.0-or-later
"""Every type of OSPFv2 link and prefix, around one router that validates them all.

    R-P         numbered, to P, which is a border router with N behind it in area 1
    R-U         unnumbered, to U, which redistributes
    R-lan       broadcast, with L1 and L2
    R-hub       point-to-multipoint, with M1 and M2
    R-Q1, R-Q2  parallel links to Q, the second unnumbered

P and L1 also serve one passive LAN.
"""

import pytest
from savlab import config, delivered, passing, wait_equal

PORTS = ["R-P", "R-U", "R-lan", "R-hub", "R-Q1", "R-Q2"]
STUB, SHARED, SUMMARY, RANGE, EXTERNAL = (f"10.{n}.0.0/24" for n in range(1, 6))
TRANSIT = "10.6.0.0/24"

# Each router, and the interfaces of R that its traffic can come in by.
BEHIND = {
    "P": {"R-P"},
    "N": {"R-P"},
    "U": {"R-U"},
    "L1": {"R-lan"},
    "L2": {"R-lan"},
    "M1": {"R-hub"},
    "M2": {"R-hub"},
    "Q": {"R-Q1", "R-Q2"},
}


@pytest.fixture(scope="module")
def net(network):
    r, p, n, u, l1, l2, m1, m2, q = map(network.router, ["R", *BEHIND])
    network.link(r, p)
    network.link(p, n, SUMMARY, area=1)
    network.link(r, u, unnumbered=True)
    network.lan("lan", r, l1, l2, subnets=[TRANSIT])
    network.lan("hub", r, m1, m2, kind="point-to-multipoint")
    network.link(r, q, names=("R-Q1", "Q-R1"))
    network.link(r, q, names=("R-Q2", "Q-R2"), unnumbered=True)
    network.lan("shared", p, l1, subnets=[SHARED], kind="passive")
    network.host("stub", l2, STUB)
    network.host("ranged", n, RANGE)
    network.host("customer", u, EXTERNAL)
    n.loopback.area = n["N-ranged"].area = 1
    u["U-customer"].kind = "outside"

    extra = {p: "area 1 range 10.4.0.0/16", u: "redistribute connected"}
    for router in network.routers.values():
        router.add_config(config.ospf(router, extra.get(router, "")))
    r.add_config(config.sav(PORTS, "source ospf", "hold-time 0"))
    network.start()
    r.wait_enforcing(*PORTS)
    return network


def ways_in(net, source):
    return {port for port in PORTS if passing(net["R"][port], source)}


def expect(net, prefix, source, ports):
    wait_equal(lambda: net["R"].allowed(prefix, "ospf"), ports)
    wait_equal(lambda: ways_in(net, source), ports)


@pytest.mark.parametrize("name", BEHIND)
def test_loopback_comes_only_by_its_own_links(net, name):
    source = net[name].address()
    expect(net, f"{source}/32", source, BEHIND[name])


def test_stub_prefix(net):
    expect(net, STUB, "10.1.0.77", {"R-lan"})


def test_network_prefix(net):
    expect(net, TRANSIT, "10.6.0.77", {"R-lan"})


def test_both_routers_of_a_shared_lan(net):
    expect(net, SHARED, "10.2.0.77", {"R-P", "R-lan"})


def test_summary_prefix(net):
    expect(net, SUMMARY, "10.3.0.77", {"R-P"})


def test_summary_of_a_range(net):
    expect(net, "10.4.0.0/16", "10.4.200.1", {"R-P"})


def test_redistributed_customer_may_also_come_by_another_way(net):
    wait_equal(lambda: net["R"].allowed(EXTERNAL, "ospf"), {"R-U"})
    assert net["R"].verdict("10.5.0.77", "R-U") == "valid"
    net["R"].wait_verdict("10.5.0.77", "R-P", "unknown")
    assert ways_in(net, "10.5.0.77") == set(PORTS)


def test_external_prefix_when_redistributed_ones_count(net, configure):
    configure(net["R"], "sav\n source ospf redistributed", undo="sav\n source ospf")
    expect(net, EXTERNAL, "10.5.0.77", {"R-U"})


def test_the_internet_is_unknown_on_core_links(net):
    assert ways_in(net, "203.0.113.9") == set(PORTS)
    assert {net["R"].verdict("203.0.113.9", port) for port in PORTS} == {"unknown"}


def test_every_address_of_every_router_gets_through(net):
    senders = [*map(net.routers.get, BEHIND), *net.hosts.values()]
    receivers = [net["U"], net["Q"], net["R"]]
    for router in net.routers.values():
        router.wait_routes(*(node.address() for node in senders))
    for sender in senders:
        sources = [sender.address(), *(end.ip() for end in sender.interfaces.values())]
        for receiver in receivers:
            wait_equal(lambda: delivered(sender, receiver, *sources), sources)


def test_a_withdrawn_prefix_becomes_unknown(net):
    net["L2"]["L2-stub"].set("down")
    try:
        wait_equal(lambda: net["R"].rules(prefix=STUB), [])
        assert ways_in(net, "10.1.0.77") == set(PORTS)
    finally:
        net["L2"]["L2-stub"].set("up")
    expect(net, STUB, "10.1.0.77", {"R-lan"})
