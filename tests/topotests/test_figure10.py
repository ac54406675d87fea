# SPDX-License-Identifier: GPL-2.0-or-later
"""The draft's figure 10: peer devices C and D below A and B. Also how savd explains its rules."""

import subprocess
from contextlib import contextmanager

import pytest
from savlab import config, delivered, passing, wait_equal

P1, P2 = "10.1.0.0/24", "10.2.0.0/24"
E, F = "10.1.0.2", "10.2.0.2"
PORTS = ("A-1", "A-2", "B-1", "B-2")
APART = {"A-1": [E], "A-2": [F], "B-1": [E], "B-2": [F]}
TOGETHER = {port: [E, F] for port in PORTS}


@pytest.fixture(scope="module")
def net(network):
    routers = {name: network.router(name) for name in "ABCDEF"}
    for top in "AB":
        network.link(routers[top], routers["C"], names=(f"{top}-1", f"C-{top}"))
        network.link(routers[top], routers["D"], names=(f"{top}-2", f"D-{top}"))
        network.host(f"host-{top}", routers[top])
        routers[top].add_config(config.sav([f"{top}-1", f"{top}-2"], "source ospf", "hold-time 2"))
    for near, far in ("CD", "CE", "DF"):
        network.link(routers[near], routers[far])
    network.host("host-E", routers["E"], P1)
    network.host("host-F", routers["F"], P2)
    for router in routers.values():
        # After a short flap, zebra can lose the routes of a nexthop object.
        router.add_config("no zebra nexthop kernel enable", config.ospf(router))
    network.start()
    return network


def ways(net):
    return {port: passing(net[port[0]][port], E, F) for port in PORTS}


def links(net, name):
    return sum(len(graph["links"]) for graph in net[name].json("show sav topology")["graphs"])


@pytest.fixture(autouse=True)
def converged(net):
    wait_equal(lambda: [links(net, name) for name in "AB"], [14, 14])


@pytest.fixture
def setting(net, configure):
    def change(line):
        for name in "AB":
            configure(net[name], f"sav\n{line}", undo=f"sav\nno {line}")

    return change


@pytest.fixture
def peers(net, setting):
    setting(f"peer-devices {net['C'].address()} {net['D'].address()}")
    wait_equal(lambda: ways(net), APART)


@contextmanager
def down(interface):
    interface.set("down")
    try:
        yield
    finally:
        interface.set("up")


def test_without_peers_both_prefixes_may_come_both_ways(net):
    assert ways(net) == TOGETHER


def test_peers_keep_the_prefixes_apart(net, peers):
    for top in "AB":
        receiver = net.hosts[f"host-{top}"]
        wait_equal(lambda: delivered(net.hosts["host-E"], receiver, E, F), [E])
        wait_equal(lambda: delivered(net.hosts["host-F"], receiver, E, F), [F])


def test_without_the_cross_link_both_may_come_both_ways(net, peers):
    with down(net["C"]["C-D"]):
        wait_equal(lambda: ways(net), TOGETHER)
    wait_equal(lambda: ways(net), APART)


def test_a_peer_that_loses_its_link_is_not_cut_off(net, peers):
    with down(net["C"]["C-A"]):
        net["A"].wait_verdict(E, "A-2", "valid")
        before = net["A"].counters("A-2")["drop"]
        assert delivered(net.hosts["host-E"], net.hosts["host-A"], E) == [E]
        assert net["A"].counters("A-2")["drop"] == before


def test_shortest_path_needs_no_peers(net, setting):
    setting("algorithm shortest-path")
    wait_equal(lambda: ways(net), APART)


def test_lookup_names_the_rule_its_router_and_the_path(net, peers):
    path = [net[name].address() for name in "ECA"]
    answer = net["A"].json(f"show sav lookup {E} interface A-2")
    assert (answer["verdict"], answer["prefix"], answer["origins"]) == ("invalid", P1, path[:1])
    assert (answer["path"], answer["pathInterface"]) == (path, "A-1")
    assert net["A"].vtysh(f"show sav lookup {E} interface A-2") == (
        f"{E} is invalid on A-2: the ospf rule for {P1}, from {path[0]}, allows only A-1"
        f" (A-1 by the path {' > '.join(path)}). Action: drop.\n"
    )


def test_topology_lists_where_each_router_may_arrive(net, peers):
    (graph,) = net["A"].json("show sav topology")["graphs"]
    arrives = {node["id"]: node["interfaces"] for node in graph["nodes"] if not node["self"]}
    expected = {"B": ["A-1", "A-2"], "C": ["A-1"], "D": ["A-2"], "E": ["A-1"], "F": ["A-2"]}
    assert arrives == {net[name].address(): ports for name, ports in expected.items()}
    rows = [line.split() for line in net["A"].vtysh("show sav topology").splitlines()]
    assert [net["F"].address(), "-", "0.0.0.0", "-", "A-2"] in rows


def test_graphviz_colours_routers_by_interface(net, peers):
    drawing = net["A"].vtysh("show sav topology dot")
    run = subprocess.run(["dot", "-Tplain"], input=drawing, text=True, capture_output=True)
    assert (run.returncode, run.stderr) == (0, "")
    nodes = [line.replace('"', "").split() for line in run.stdout.splitlines()]
    fill = {words[6]: words[-1] for words in nodes if words[0] == "node"}
    b, c, d, e, f = (fill[net[name].address()] for name in "BCDEF")
    assert (e, f, b) == (c, d, f"{c}:{d}") and c != d
