# SPDX-License-Identifier: GPL-2.0-or-later
"""Marking and redirecting on GRE, whose outer headers stand where an Ethernet header would."""

import socket

import pytest
from savlab import Frame, admitted, config, packets, wait_equal
from topotests.test_actions import FORGED, RULES, receive, with_class

TUNNELS = {"gre": 4, "ip6gre": 6}


@pytest.fixture(scope="module")
def r(network):
    router = network.router("R")
    network.host("one", router)
    network.host("sink", router)
    near = router["R-one"]
    for kind, family in TUNNELS.items():
        for end in (near, near.peer):
            ends = f"local {end.ip(family)} remote {end.peer.ip(family)}"
            end.node.ip(f"link add to-{kind} type {kind} {ends} key 1", f"link set to-{kind} up")
    router.add_config(config.sav([f"to-{kind}" for kind in TUNNELS] + ["R-one"], *RULES))
    network.start()
    return router


def set_action(router, name, action):
    router.configure(f"interface {name}", f"sav action {action}")
    router.wait_enforcing(name)
    wait_equal(lambda: router.status(name).get("actionProblem"), None)


def ip_socket(node, name, packet):
    sock = node.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
    sock.bind((name, packets.ethertype_of(packet)))
    return sock


@pytest.mark.parametrize("kind, source", zip(TUNNELS, reversed(FORGED)))
def test_gre(r, kind, source):
    name, packet = f"to-{kind}", packets.udp(source, payload=b"through a tunnel")
    port, sink = r["R-one"], r["R-sink"].peer
    before = r.counters(name)
    with ip_socket(port.peer.node, name, packet) as far:
        set_action(r, name, "redirect R-sink")
        with sink.packet_socket(packets.ethertype_of(packet)) as there:
            far.send(packet)
            frame = Frame.of(packet).encode(b"\2" + bytes(5), packets.BROADCAST)
            assert receive(there, packet) == frame

        set_action(r, name, "mark 63")
        with ip_socket(r, name, packet) as inside:
            far.send(with_class(packet, 0))
            assert receive(inside, packet) == with_class(packet, 63 << 2)
        change = r.counters(name) - before
        assert (change["invalid"], change["drop"]) == (2, 0)

        set_action(r, "R-one", f"redirect {name}")
        assert admitted(port, packet) == [False]
        assert receive(far, packet) == packet
