# SPDX-License-Identifier: GPL-2.0-or-later
"""The draft's figure 12: rules from OSPF on a tree of six routers, and how they follow changes."""

from itertools import permutations

import pytest
from savlab import Stream, config, delivered, demo, figure12, passing, wait_equal
from savlab.figure12 import ATTACKS, P1, P2, P3, RULES

C, D, F = "10.0.0.2", "20.0.0.2", "30.0.0.2"


@pytest.fixture(scope="module")
def net(network):
    figure12.build(network)
    network.start()
    figure12.wait_converged(network)
    return network


def drops(net):
    return {port: net[name].counters(port)["drop"] for name in RULES for port in RULES[name]}


def rule(router, prefix, protocol):
    (row,) = router.rules(protocol, prefix)
    return row


@pytest.mark.parametrize("name", RULES)
def test_rules(net, name):
    assert figure12.rules(net, name) == RULES[name]
    for port, prefixes in RULES[name].items():
        expected = [source for source, prefix in ((C, P1), (D, P2), (F, P3)) if prefix in prefixes]
        assert passing(net[name][port], C, D, F) == expected
        assert net[name].status(port)["hook"] == "xdp"
        assert "xdp" in net[name][port].link()


def test_no_honest_flow_is_lost(net):
    before = drops(net)
    for sender, receiver in permutations([*net.hosts.values(), *net.routers.values()], 2):
        sources = [sender.address(), *(end.ip() for end in sender.interfaces.values())]
        assert delivered(sender, receiver, *sources) == sources, (sender, receiver)
    assert drops(net) == before


@pytest.mark.parametrize("attack", ATTACKS, ids=lambda attack: attack.sender)
def test_attack_is_dropped_and_counted(net, attack):
    router, sender = net[attack.router], net.hosts[attack.sender]
    forged = [net.hosts[victim].address() for victim in attack.victims]
    prefixes = [figure12.SUBNETS[victim[-1]] for victim in attack.victims]
    expected = drops(net)
    expected[attack.interface] += 3 * len(forged)
    invalid = router.counters(attack.interface)["invalid"]
    by_rule = [rule(router, prefix, "ospf")["dropPackets"] for prefix in prefixes]

    honest = sender.address()
    assert delivered(sender, net.hosts["host-A"], *forged * 3, honest) == [honest]

    assert drops(net) == expected
    assert router.counters(attack.interface)["invalid"] == invalid + 3 * len(forged)
    assert [rule(router, p, "ospf")["dropPackets"] - 3 for p in prefixes] == by_rule


def test_lookup_names_the_rule(net):
    answer = net["B"].json(f"show sav lookup {D} interface B-1")
    assert (answer["verdict"], answer["prefix"], answer["protocol"]) == ("invalid", P2, "ospf")
    assert "B-2" in answer["reason"]


def test_a_default_route_makes_no_source_invalid(net):
    before = net["B"].counters("B-1")
    assert passing(net["B"]["B-1"], "203.0.113.9") == ["203.0.113.9"]
    assert (net["B"].counters("B-1") - before)["unknown"] == 1


def test_static_rule_overrides_ospf(net):
    b = net["B"]
    b.configure("sav", f"rule {P1} allow B-2")
    try:
        assert (b.allowed(P1), rule(b, P1, "ospf")["active"]) == ({"B-2"}, False)
        assert passing(b["B-1"], C) == []
        assert delivered(net.hosts["host-D"], net.hosts["host-A"], C, F) == [C]
    finally:
        b.configure("sav", f"no rule {P1} allow B-2")
    assert b.allowed(P1) == {"B-1"}
    assert (passing(b["B-1"], C), passing(b["B-2"], C)) == ([C], [])


def test_preference_puts_ospf_above_a_static_rule(net, configure):
    b = net["B"]
    configure(
        b,
        f"sav\n rule {P1} allow B-2\n preference static 200",
        undo=f"sav\n no rule {P1} allow B-2\n no preference static 200",
    )
    assert (b.allowed(P1), rule(b, P1, "static")["active"]) == ({"B-1"}, False)
    assert (passing(b["B-1"], C), passing(b["B-2"], C)) == ([C], [])


def test_interface_based_mode_drops_what_ospf_does_not_know(net, configure):
    b = net["B"]
    configure(b, "sav\n mode interface-based", undo="sav\n no mode interface-based")
    wait_equal(lambda: passing(b["B-1"], C, D, "203.0.113.9"), [C])


def test_the_demo_notices_forged_packets(net, configure, capsys):
    assert demo.show_traffic(net)
    configure(net["A"], "sav\n action permit", undo="sav\n no action permit")
    assert not demo.show_traffic(net)
    assert f"and {3 * demo.PACKETS} of" in capsys.readouterr().out


def join_d_and_f(net):
    """A ring through A, B, D, F and E. Returns D's end once savd has seen it."""
    ends = net.link(net["D"], net["F"])
    for end in ends:
        end.node.configure(config.ospf_interface(end))
    everything = {P1, P2, P3}
    ring = {"A-1": everything, "A-2": everything, "A-3": set()}
    wait_equal(lambda: figure12.rules(net, "A"), ring)
    wait_equal(lambda: figure12.rules(net, "B"), {"B-1": {P1}, "B-2": {P2, P3}})
    wait_equal(lambda: figure12.rules(net, "E"), {"E-1": everything})
    return ends[0]


def test_rules_follow_a_link(net, configure):
    for name in RULES:
        configure(net[name], "sav\n hold-time 1", undo="sav\n no hold-time 1")
    hosts = net.hosts
    with Stream(hosts["host-F"], hosts["host-A"]) as stream:
        link = join_d_and_f(net)
        assert passing(net["B"]["B-2"], C, D, F) == [D, F]
        assert passing(net["B"]["B-1"], C, D, F) == [C]

        net.unlink(link)
        figure12.wait_converged(net)
        assert passing(net["B"]["B-2"], C, D, F) == [D]
        assert passing(net["E"]["E-1"], C, D, F) == [F]
    assert stream.lost == 0


def test_what_ospf_removes_waits_for_hold_time(net):
    b, d = net["B"], net["D"]
    b.configure("sav", "hold-time 3600")
    try:
        net.unlink(join_d_and_f(net))
        # D's router LSA brings this address and the loss of the link together, at the latest.
        d.ip("address add 10.255.1.1/32 dev lo")
        wait_equal(lambda: "B-2" in b.allowed("10.255.1.1/32"), True)
        assert passing(b["B-2"], C, D, F) == [D, F]
    finally:
        b.configure("sav", "hold-time 0")
    wait_equal(lambda: passing(b["B-2"], C, D, F), [D])


# Last, and not undone: after so short a flap, FRR does not always get F's routes back.
def test_traffic_takes_the_other_way_round_a_ring(net):
    for name in RULES:
        net[name].configure("sav", "hold-time 10")
    join_d_and_f(net)
    before = drops(net)
    net["E"]["E-1"].set("down")
    assert delivered(net.hosts["host-F"], net.hosts["host-A"], F) == [F]
    assert drops(net) == before
