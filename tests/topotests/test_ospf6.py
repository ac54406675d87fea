# SPDX-License-Identifier: GPL-2.0-or-later
"""OSPFv3 around one router, R, that validates every link.

    R-P, R-Q    a triangle with P and Q. Q sends by P, while R sends straight to Q.
    R-W1, R-W2  parallel links to W, which sends by the second
    R-lan       broadcast, with L and D. D is the designated router, and redistributes.
    R-own       broadcast, with O. R is the designated router.
"""

import pytest
from savlab import Stream, config, delivered, passing, wait_equal, wait_until

PORTS = ["R-P", "R-Q", "R-W1", "R-W2", "R-lan", "R-own"]
LAN, EXTERNAL, NEW = (f"2001:db8:{n}::/64" for n in (1, 2, 3))
SIDE, FAR = "2001:db8:4::/64", "2001:db8:5::/64"

REACHABILITY = {
    "P": {"R-P", "R-Q"},
    "Q": {"R-P", "R-Q"},
    "W": {"R-W1", "R-W2"},
    "L": {"R-lan"},
    "D": {"R-lan"},
    "O": {"R-own"},
}
WAYS = {
    "reachability": REACHABILITY,
    "shortest-path": {**REACHABILITY, "P": {"R-P"}, "Q": {"R-P"}, "W": {"R-W2"}},
}


def priority(name, value):
    return config.block(f"interface {name}", f"ipv6 ospf6 priority {value}")


@pytest.fixture(scope="module")
def net(network):
    r, p, q, w, lan, d, o = map(network.router, ["R", *REACHABILITY])
    network.link(r, p)
    network.link(r, q, costs=(10, 50))
    network.link(p, q, SIDE)
    network.link(r, w, names=("R-W1", "W-R1"), costs=(10, 20))
    network.link(r, w, names=("R-W2", "W-R2"), costs=(20, 10))
    network.lan("lan", r, lan, d, subnets=[LAN])
    network.lan("own", r, o)
    network.host("customer", d, EXTERNAL)
    d["D-customer"].kind = "outside"

    for router in network.routers.values():
        router.add_config(config.ospf6(router, "redistribute connected" if router is d else ""))
    for router, name in (r, "R-lan"), (lan, "L-lan"), (o, "O-own"):
        router.add_config(priority(name, 0))
    r.add_config(config.sav(PORTS, "source ospf6", "hold-time 0"))
    network.start()
    r.wait_enforcing(*PORTS)
    return network


@pytest.fixture
def shortest_path(net, configure):
    configure(net["R"], "sav\n algorithm shortest-path", undo="sav\n no algorithm shortest-path")


def ways_in(net, source):
    return {port for port in PORTS if passing(net["R"][port], source)}


def expect(net, name, ports):
    wait_equal(lambda: ways_in(net, net[name].address(6)), ports)


def source(net):
    return net["R"].json("show sav summary")["sources"]["ospf6"]


@pytest.mark.parametrize("algorithm", WAYS)
def test_each_router_comes_only_by_its_own_ways(net, configure, algorithm):
    configure(net["R"], f"sav\n algorithm {algorithm}", undo=f"sav\n no algorithm {algorithm}")
    for name, ports in WAYS[algorithm].items():
        expect(net, name, ports)
    for name in REACHABILITY:
        sender = net[name]
        sources = [sender.address(6), *(end.ip(6) for end in sender.interfaces.values())]
        for receiver in net.routers.values():
            wait_equal(lambda: delivered(sender, receiver, *sources), sources)
    assert delivered(net["L"], net["W"], net["O"].address(6), net["P"].address(6)) == []


def test_subnets_of_links_and_lans(net):
    wait_equal(lambda: net["R"].allowed(LAN, "ospf6"), {"R-lan"})
    wait_equal(lambda: ways_in(net, "2001:db8:1::77"), {"R-lan"})
    wait_equal(lambda: ways_in(net, "2001:db8:4::77"), {"R-P", "R-Q"})


def test_external_prefix(net, configure):
    wait_equal(lambda: net["R"].allowed(EXTERNAL, "ospf6"), {"R-lan"})
    assert ways_in(net, "2001:db8:2::77") == set(PORTS)
    configure(net["R"], "sav\n source ospf6 redistributed", undo="sav\n source ospf6")
    wait_equal(lambda: ways_in(net, "2001:db8:2::77"), {"R-lan"})


def test_a_lost_link_moves_the_way_in(net, shortest_path):
    expect(net, "Q", {"R-P"})
    net["P"]["P-Q"].set("down")
    try:
        expect(net, "Q", {"R-Q"})
        assert delivered(net["Q"], net["L"], net["Q"].address(6), net["P"].address(6)) == [
            net["Q"].address(6)
        ]
    finally:
        net["P"]["P-Q"].set("up")
    expect(net, "Q", {"R-P"})


def link_cost(router, neighbor):
    (graph,) = router.json("show sav topology")["graphs"]
    costs = {(link["from"], link["to"]): link["cost"] for link in graph["links"]}
    return costs[neighbor.address(), router.address()]


def test_a_steady_stream_survives_a_change_of_path(net, shortest_path, configure):
    """Q keeps to the old path until savd has the new one, as a router with an SPF delay does."""
    r, q, target = net["R"], net["Q"], net["L"].address(6)
    old_path = f"{target} via {net['P']['P-Q'].ip(6)} dev Q-P onlink table 9"
    expect(net, "Q", {"R-P"})
    wait_equal(lambda: q.next_interface(target), "Q-P")
    configure(r, "sav\n hold-time 3600", undo="sav\n hold-time 0")
    with Stream(q, net["L"], q.address(6)) as stream:
        q.run("ip", "-6", "rule", "add", "table", "9")
        q.ip(f"route add {old_path}")
        cost = "interface Q-R\n ipv6 ospf6 cost {}"
        configure(q, cost.format(5), undo=cost.format(50))
        wait_until(lambda: "Q-R" in q.run("ip", "-6", "route", "show", target), "the new route")
        wait_until(lambda: link_cost(r, q) == 5, "savd to have the new cost")
        stream.wait()
        q.ip(f"route delete {old_path}")
        stream.wait()
        r.configure("sav\n hold-time 0")
        expect(net, "Q", {"R-Q"})
        stream.wait()
    assert stream.lost == 0


def test_a_router_without_the_r_bit_may_still_carry_traffic(net, shortest_path, configure):
    expect(net, "Q", {"R-P"})
    stub = "router ospf6\n {}stub-router administrative"
    configure(net["P"], stub.format(""), undo=stub.format("no "))
    expect(net, "Q", {"R-P", "R-Q"})
    assert delivered(net["Q"], net["L"], net["Q"].address(6)) == [net["Q"].address(6)]


@pytest.mark.parametrize("name, ports", [("W", {"R-W1", "R-W2"}), ("R", set())])
def test_a_prefix_comes_and_goes(net, name, ports):
    net[name].ip("address add 2001:db8:3::1/64 dev lo")
    try:
        wait_equal(lambda: ways_in(net, "2001:db8:3::77"), ports)
    finally:
        net[name].ip("address delete 2001:db8:3::1/64 dev lo")
    wait_equal(lambda: net["R"].rules("ospf6", NEW), [])


def test_a_purged_lsa_of_our_own_goes(net):
    """ospf6d calls no hook when it purges an LSA of its own."""
    r = net["R"]
    r.ip("route add blackhole 2001:db8:3::/64")
    r.configure("router ospf6\n redistribute kernel")
    try:
        wait_until(lambda: r.rules("ospf6", NEW), "a rule for the redistributed prefix")
    finally:
        r.configure("router ospf6\n no redistribute kernel")
        r.ip("route delete blackhole 2001:db8:3::/64")
    wait_equal(lambda: r.rules("ospf6", NEW), [])


def test_a_new_area(net):
    r, o = net["R"], net["O"]
    near, far = net.link(r, o, FAR, names=("R-new", "O-new"), area=7)
    try:
        r.configure(config.ospf6_interface(near))
        o.configure(config.ospf6_interface(far))
        wait_equal(lambda: r.allowed(f"{o.address(6)}/128"), {"R-own", "R-new"})
    finally:
        net.unlink(near)
    wait_equal(lambda: r.allowed(f"{o.address(6)}/128"), {"R-own"})


def test_the_rules_outlive_the_process(net):
    r = net["R"]
    expect(net, "W", REACHABILITY["W"])
    r.configure("no router ospf6")
    try:
        wait_equal(lambda: source(net)["state"], "stale")
        assert ways_in(net, net["W"].address(6)) == REACHABILITY["W"]
    finally:
        r.configure(config.ospf6(r))
    wait_equal(lambda: source(net)["state"], "synchronised")
    for name, ports in REACHABILITY.items():
        expect(net, name, ports)
