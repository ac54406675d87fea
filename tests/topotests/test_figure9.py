# SPDX-License-Identifier: GPL-2.0-or-later
"""The draft's figure 9: a customer that announces one half to each of two routers, and sends both
halves through either."""

import pytest
from savlab import config, delivered, passing, wait_equal

HALVES = {"C": "10.0.1.0/24", "E": "10.0.0.0/24"}
OTHER = {"C": "E", "E": "C"}
SOURCES = ["10.0.0.9", "10.0.1.9"]
STRANGER = "10.9.0.9"
TAG = 77


def static(net, name, prefix, *words):
    return " ".join(["ip route", prefix, net.hosts[f"via-{name}"].address(), *words])


@pytest.fixture(scope="module")
def net(network):
    routers = {name: network.router(name) for name in "ABCDE"}
    network.link(routers["A"], routers["B"], names=("A-1", "B-A"))
    network.link(routers["A"], routers["D"], names=("A-2", "D-A"))
    network.link(routers["B"], routers["C"])
    network.link(routers["D"], routers["E"])
    network.host("server", routers["A"], "10.9.0.0/24")
    for name, half in HALVES.items():
        network.host(f"via-{name}", routers[name], port=f"{name}-1")
        routers[name].add_config(
            static(network, name, half, f"tag {TAG}"),
            config.sav([f"{name}-1"], "source ospf redistributed", "hold-time 0"),
            config.block(f"interface {name}-1", "sav role customer"),
            config.block("route-map CUSTOMER permit 10", f"match tag {TAG}"),
        )
    for router in routers.values():
        router.add_config(config.ospf(router, "redistribute static"))
    routers["A"].add_config(config.sav(["A-1", "A-2"], "source ospf redistributed", "hold-time 0"))
    network.start()
    return network


@pytest.fixture(autouse=True)
def undeclared(net):
    """Each half is allowed only on the way from the router that advertises it."""
    wait_equal(lambda: passing(net["A"]["A-1"], *SOURCES), ["10.0.1.9"])
    wait_equal(lambda: passing(net["A"]["A-2"], *SOURCES), ["10.0.0.9"])
    wait_equal(lambda: passing(net["C"]["C-1"], *SOURCES), ["10.0.1.9"])
    wait_equal(lambda: passing(net["E"]["E-1"], *SOURCES), ["10.0.0.9"])


def import_other_half(net, configure):
    for name in HALVES:
        line = "sav import route-map CUSTOMER"
        head = f"interface {name}-1"
        configure(net[name], f"{head}\n{line}", undo=f"{head}\nno {line}")


def expect_both_halves_both_ways(net):
    for name in HALVES:
        sender = net.hosts[f"via-{name}"]
        wait_equal(lambda: delivered(sender, net.hosts["server"], *SOURCES, STRANGER), SOURCES)
    for port in ("A-1", "A-2"):
        assert passing(net["A"][port], *SOURCES, STRANGER) == SOURCES


def test_both_routers_advertise_both_halves(net, configure):
    for name in HALVES:
        route = static(net, name, HALVES[OTHER[name]])
        configure(net[name], route, undo=f"no {route}")
    expect_both_halves_both_ways(net)


def test_origin_lines(net, configure):
    for name in HALVES:
        line = f"origin {HALVES[OTHER[name]]} node {net[name].address()}"
        configure(net["A"], f"sav\n{line}", undo=f"sav\nno {line}")
    import_other_half(net, configure)
    expect_both_halves_both_ways(net)
    answer = net["A"].json("show sav lookup 10.0.0.9 interface A-1")
    assert answer["origins"] == [net["C"].address(), net["E"].address()]


def test_multihomed_tag(net, configure):
    configure(net["A"], f"sav\nmultihomed tag {TAG}", undo=f"sav\nno multihomed tag {TAG}")
    import_other_half(net, configure)
    expect_both_halves_both_ways(net)
    assert "multihomed tag" in net["A"].vtysh("show sav lookup 10.0.0.9 interface A-1")
    assert "sav import" in net["C"].vtysh("show sav lookup 10.0.0.9 interface C-1")


def test_origin_places_a_prefix_that_the_igp_does_not_have(net, configure):
    hidden = "198.51.100.9"
    assert passing(net["A"]["A-2"], hidden) == [hidden]
    line = f"origin 198.51.100.0/24 node {net['C'].address()}"
    configure(net["A"], f"sav\n{line}", undo=f"sav\nno {line}")
    assert net["A"].verdict(hidden, "A-1") == "valid"
    assert passing(net["A"]["A-1"], hidden) == [hidden]
    assert passing(net["A"]["A-2"], hidden) == []


# Last, as ospfd can leave a stale LSA behind when two prefixes have shared a link-state ID.
def test_both_routers_advertise_a_covering_prefix(net, configure):
    for name in HALVES:
        route = static(net, name, "10.0.0.0/23")
        configure(net[name], route, undo=f"no {route}")
    expect_both_halves_both_ways(net)
