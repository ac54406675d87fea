# SPDX-License-Identifier: GPL-2.0-or-later
"""Starting, stopping and restarting the daemons of A, in the line B - A - C."""

import signal
from itertools import permutations

import pytest
from savlab import Stream, config, passing, wait_equal
from savlab.adjacency import steady

B, C = "10.255.0.2", "10.255.0.3"
PORTS = ["A-B", "A-C"]


@pytest.fixture(scope="module")
def net(network):
    a, b, c = map(network.router, "ABC")
    network.link(a, b)
    network.link(a, c)
    for router in (a, b, c):
        router.add_config(config.ospf(router))
    a.add_config(config.sav(PORTS, "source ospf", "hold-time 0"))
    network.start()
    return network


def wait_filtering(a):
    wait_equal(lambda: (passing(a["A-B"], B, C), passing(a["A-C"], B, C)), ([B], [C]))


@pytest.fixture
def a(net):
    """Router A, filtering. Afterwards its savd and ospfd are as frr.conf first had them."""
    router = net["A"]
    original = router.config_file.read_text()
    wait_filtering(router)
    yield router
    router.config_file.write_text(original)
    router.stop("savd")
    router.daemon("ospfd", "-M", "sav")
    router.start()


@pytest.fixture
def announce(net):
    """announce(address, "add" or "delete"): change what C advertises."""

    def change(address, verb="add"):
        net["C"].ip(f"address {verb} {address}/32 dev lo")

    yield change
    net["C"].ip("address flush dev lo to 10.77.0.0/16")


@pytest.mark.parametrize("order", permutations(["zebra", "ospfd", "savd"]), ids="-".join)
def test_daemons_start_in_any_order(a, order):
    a.stop("savd", "ospfd", "zebra")
    assert passing(a["A-B"], B, C) == [B, C]
    for name in order:
        a.start(name)
    wait_filtering(a)


def test_summary_says_when_ospfd_lacks_the_module(a):
    assert "-M sav" not in a.vtysh("show sav summary")
    a.stop("savd", "ospfd")
    a.daemon("ospfd", "")
    a.start("ospfd", "savd")
    a.wait_routes(B, C)
    a.wait_enforcing(*PORTS)
    assert "-M sav" in a.vtysh("show sav summary")
    assert passing(a["A-B"], B, C) == [B, C]

    a.daemon("ospfd", "-M", "sav")
    a.restart("ospfd")
    wait_filtering(a)
    assert "-M sav" not in a.vtysh("show sav summary")


def test_configuration_survives_a_restart(a):
    a.configure(
        """
        sav
         stale-time 300
         rule 10.1.0.0/16 allow A-B
         rule 10.1.0.0/16 description the first customer
         rule 2001:db8:1::/48 block A-C
        exit
        interface A-B
         sav unknown-action drop
        """
    )
    running = a.vtysh("show running-config savd")
    assert "rule 10.1.0.0/16 description the first customer" in running
    a.vtysh("write memory")
    a.stop()
    a.start()
    assert a.vtysh("show running-config savd") == running
    wait_filtering(a)
    sources = ["10.1.0.9", "2001:db8:1::9", "203.0.113.9"]
    assert passing(a["A-B"], *sources) == sources[:2]
    assert passing(a["A-C"], *sources) == sources[2:]


@pytest.mark.parametrize("end", ["stop", "kill"])
@pytest.mark.parametrize("daemon", ["ospfd", "savd"])
def test_resync_brings_what_was_missed(a, announce, daemon, end):
    announce("10.77.0.1")
    wait_equal(lambda: a.allowed("10.77.0.1/32"), {"A-C"})
    getattr(a, end)(daemon)
    announce("10.77.0.1", "delete")
    announce("10.77.0.2")
    a.start(daemon)
    wait_equal(lambda: passing(a["A-B"], "10.77.0.1", "10.77.0.2"), ["10.77.0.1"])
    wait_filtering(a)


def test_rules_outlive_the_feed_for_stale_time(a):
    a.kill("ospfd")
    wait_equal(lambda: a.json("show sav summary")["sources"]["ospf"]["state"], "stale")
    assert passing(a["A-B"], B, C) == [B]
    a.configure("sav", "stale-time 1")
    wait_equal(lambda: passing(a["A-B"], B, C), [B, C])


def test_a_paused_savd_catches_up(a, announce):
    a.daemon("savd").signal(signal.SIGSTOP)
    announce("10.77.0.3")
    a.wait_routes("10.77.0.3")
    assert passing(a["A-B"], B, C) == [B]
    a.daemon("savd").signal(signal.SIGCONT)
    wait_equal(lambda: passing(a["A-B"], "10.77.0.3"), [])


def test_a_clean_stop_detaches_the_filter(a):
    assert all("xdp" in a[port].link() for port in PORTS)
    a.stop("savd")
    assert not any("xdp" in a[port].link() for port in PORTS)
    assert passing(a["A-B"], B, C) == [B, C]


def test_savd_comes_and_goes_without_harming_routing(net, a):
    def changes():
        neighbors = a.json("show ip ospf neighbor detail", "ospfd")["neighbors"]
        return {name: rows[0]["stateChangeCounter"] for name, rows in neighbors.items()}

    wait_equal(lambda: [steady(net[name]) for name in "BAC"], [1, 2, 1])
    before = changes()
    with Stream(net["B"], net["C"]) as stream:
        a.kill("savd")
        stream.wait()
        a.start("savd")
        a.wait_verdict(C, "A-B", "invalid")
        stream.wait()
    assert stream.lost == 0
    assert len(before) == 2 and changes() == before
