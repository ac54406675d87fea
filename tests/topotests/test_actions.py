# SPDX-License-Identifier: GPL-2.0-or-later
"""Every action and both reports, with real packets on both hooks."""

import fcntl
import os
import select
import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import datetime

import pytest
from savlab import Frame, admitted, config, packets, passing, wait_equal

HONEST = ["10.1.0.9", "2001:db8:1::9"]
FORGED = ["10.2.0.9", "2001:db8:2::9"]
UNKNOWN = ["203.0.113.9", "2001:db8:bad::9"]
RULES = [
    "rule 10.1.0.0/16 allow R-one",
    "rule 2001:db8:1::/48 allow R-one",
    "rule 10.2.0.0/16 allow R-sink",
    "rule 2001:db8:2::/48 allow R-sink",
]
PORTS = ["R-one", "R-two"]
TAGS = ((0x88A8, 0), (0x8100, 0), (0x8100, 0))
TUNSETIFF, IFF_TUN, IFF_NO_PI = 0x400454CA, 0x0001, 0x1000
UDP_SEGMENT = 103

each_verdict = pytest.mark.parametrize(
    "keyword, sources", [("action", FORGED), ("unknown-action", UNKNOWN)], ids=["bad", "unknown"]
)


@pytest.fixture(scope="module")
def net(network):
    router = network.router("R")
    for name in ("one", "two", "sink"):
        network.host(name, router)
    router.add_config(config.sav(PORTS, *RULES))
    network.start()
    return network


@pytest.fixture
def plain(net):
    """The router, with a fresh savd."""
    router = net["R"]
    router.restart("savd")
    router.wait_enforcing(*PORTS)
    return router


@pytest.fixture(params=["xdp", "tc"])
def r(plain, request):
    plain.configure("interface R-one", f"sav hook {request.param}")
    assert plain.status("R-one")["hook"] == request.param
    return plain


def put(port, *frames):
    admitted(port, *frames)


def receive(source, wanted):
    """The first frame from a socket or a tun that ends like the packet."""
    while select.select([source], [], [], 30)[0]:
        frame = os.read(source if isinstance(source, int) else source.fileno(), 1 << 16)
        if frame.endswith(wanted[-16:]):
            return frame
    raise TimeoutError("the packet did not arrive")


def numbered(source, count, size=16):
    return [packets.udp(source, payload=b"%*d" % (size, n)) for n in range(count)]


# Rate limits


@each_verdict
@pytest.mark.parametrize("rate", ["pps 100", "bps 800000"])
def test_a_rate_limit_drops_the_excess(r, keyword, sources, rate):
    r.configure("sav", f"{keyword} rate-limit {rate}")
    flood = [*numbered(sources[0], 150, 1000 - 42), *numbered(sources[1], 150, 1000 - 62)]
    start = time.monotonic()
    passed = sum(admitted(r["R-one"], *flood))
    assert 10 <= passed <= 12 + 100 * (time.monotonic() - start)
    assert r.counters("R-one")["drop"] == len(flood) - passed
    assert passing(r["R-one"], *HONEST) == HONEST
    assert passing(r["R-two"], *sources) == sources, "the global rate is each interface's"


def test_a_large_packet_pays_for_its_segments(net, plain):
    plain.configure("interface R-two", "sav hook tc", "sav action rate-limit pps 1")
    host = net.hosts["two"]
    assert passing(plain["R-two"], *UNKNOWN) == UNKNOWN
    with host.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_TRANSPARENT, 1)
        sock.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, 100)
        sock.bind((FORGED[0], 0))
        for _ in range(2):
            sock.sendto(bytes(6000), (packets.SINK[4], 9))
    wait_equal(lambda: [plain.counters("R-two")[key] for key in ("invalid", "drop")], [120, 60])


# Marking


def with_class(packet, value):
    """The packet with that type of service or traffic class."""
    if packet[0] >> 4 == 6:
        return (6 << 28 | value << 20 | 0xABCDE).to_bytes(4, "big") + packet[4:]
    header = packet[:1] + bytes([value]) + packet[2:10] + bytes(2) + packet[12:20]
    return header[:10] + packets.checksum(header).to_bytes(2, "big") + packet[12:]


@each_verdict
def test_a_marked_packet_is_routed_with_its_ecn(net, r, keyword, sources):
    r.configure("interface R-one", f"sav {keyword} mark 46")
    sink = net.hosts["sink"]
    for source, dscp in [*((each, 46) for each in sources), *((each, 17) for each in HONEST)]:
        to = sink.address(6 if ":" in source else 4)
        for ecn, tags in enumerate([(), TAGS[:1], TAGS[:2], TAGS]):
            payload = b"%16d" % ecn
            packet = with_class(packets.udp(source, to, payload=payload), 17 << 2 | ecn)
            routed = with_class(packets.udp(source, to, payload=payload, ttl=63), dscp << 2 | ecn)
            with sink["eth0"].packet_socket(packets.ethertype_of(packet)) as there:
                put(r["R-one"], Frame.of(packet, tags))
                assert receive(there, packet)[14:] == routed
    assert r.counters("R-one")["drop"] == 0


# Redirecting


def redirected(port, target, packet, tags=()):
    """What comes out of the target's far end, for a packet that must not get into the router."""
    with target.peer.packet_socket(packets.ethertype_of(packet)) as there:
        assert admitted(port, Frame.of(packet, tags)) == [False]
        return receive(there, packet)


@each_verdict
def test_a_redirect_delivers_the_frame_as_it_came(r, keyword, sources):
    port, target = r["R-one"], r["R-sink"]
    r.configure("sav", f"{keyword} redirect R-sink route-target 64496:7")
    assert r.status(port)["hook"] == "tc"
    for packet in map(packets.udp, sources):
        for tags in ((), TAGS):
            frame = Frame.of(packet).encode(port.peer.mac, port.mac)
            assert redirected(port, target, packet, tags) == frame
    assert passing(port, *HONEST) == HONEST

    status = r.status(port)
    key = "action" if keyword == "action" else "unknownAction"
    assert (status[key], status["dropPackets"]) == ("redirect", 0)
    assert status[f"{key}Parameters"] == {"interface": "R-sink", "routeTarget": "64496:7"}
    line = "redirect R-sink route-target 64496:7"
    for command in ("summary", "interface R-one", f"lookup {sources[0]} interface R-one"):
        assert line in r.vtysh(f"show sav {command}")


def test_a_target_that_comes_goes_down_and_is_made_again(net, plain):
    port, packet = plain["R-one"], packets.udp(FORGED[0])
    plain.configure("interface R-one", "sav action redirect late")

    def wait_problem(present):
        wait_equal(lambda: "actionProblem" in plain.status(port), present)

    def expect_drop():
        wait_problem(True)
        before = plain.counters(port)["drop"]
        assert admitted(port, packet) == [False]
        assert plain.counters(port)["drop"] == before + 1
        assert "target late is missing or down" in plain.vtysh("show sav interface")
        assert "Action: drop" in plain.vtysh(f"show sav lookup {FORGED[0]} interface R-one")

    for _ in range(2):
        expect_drop()
        late, _ = net.link(plain, net.hosts["sink"], names=("late", "eth1"))
        wait_problem(False)
        assert redirected(port, late, packet)[14:] == packet
        late.set("down")
        expect_drop()
        net.unlink(late)


@contextmanager
def tun(router, name):
    with router.entered():
        fd = os.open("/dev/net/tun", os.O_RDWR)
    try:
        fcntl.ioctl(fd, TUNSETIFF, struct.pack("16sH22x", name.encode(), IFF_TUN | IFF_NO_PI))
        router.ip(f"link set {name} up")
        yield fd
    finally:
        os.close(fd)


def wait_redirecting(router, name, target):
    router.configure(f"interface {name}", "sav enable", f"sav action redirect {target}")
    router.wait_enforcing(name)
    wait_equal(lambda: router.status(name).get("actionProblem"), None)


@pytest.mark.parametrize("source", FORGED)
def test_devices_without_an_ethernet_header(plain, source):
    packet = packets.udp(source, payload=b"through a tunnel")
    ethertype = packets.ethertype_of(packet)
    with tun(plain, "tun0") as first, tun(plain, "tun1") as second:
        wait_redirecting(plain, "R-one", "tun0")
        for tags in ((), TAGS[:1], TAGS):
            put(plain["R-one"], Frame.of(packet, tags))
            assert receive(first, packet) == packet

        wait_redirecting(plain, "tun0", "tun1")
        os.write(first, packet)
        assert receive(second, packet) == packet

        wait_redirecting(plain, "tun0", "R-sink")
        with plain["R-sink"].peer.packet_socket(ethertype) as there:
            os.write(first, packet)
            frame = Frame.of(packet).encode(b"\2" + bytes(5), packets.BROADCAST)
            assert receive(there, packet) == frame

        plain.configure("interface tun0", "sav action mark 63")
        assert plain.counters("tun0")["invalid"] == 2
        with plain.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as inside:
            inside.bind(("tun0", ethertype))
            os.write(first, with_class(packet, 1))
            assert receive(inside, packet) == with_class(packet, 63 << 2 | 1)


# Reports


def flows(router):
    return router.json("show sav flows")["flows"]


@pytest.mark.parametrize("action", ["drop", "permit"])
def test_flows_of_invalid_packets(r, action):
    assert "flow-report" in r.vtysh("show sav flows")
    r.configure("sav", f"action {action}")
    r.configure("interface R-one", "sav flow-report")
    forged = [packets.udp(FORGED[0], None, 7, 53), packets.tcp_syn(FORGED[1], "3fff::1", 8, 80)]
    start = time.time()
    assert admitted(r["R-one"], *forged) == [action == "permit"] * 2
    put(r["R-one"], forged[1], *map(packets.udp, HONEST + UNKNOWN))
    put(r["R-two"], *forged)

    found = flows(r)
    keys = "interface source sourcePort destination destinationPort protocol samples".split()
    assert sorted([flow[key] for key in keys] for flow in found) == [
        ["R-one", FORGED[0], 7, packets.SINK[4], 53, 17, 1],
        ["R-one", FORGED[1], 8, "3fff::1", 80, 6, 2],
    ]
    assert start - 1 < datetime.fromisoformat(found[0]["arrivalTime"]).timestamp() < time.time()
    assert FORGED[1] in r.vtysh("show sav flows vrf default").splitlines()[1]
    assert "There is no VRF nope" in r.vtysh("show sav flows vrf nope")

    r.vtysh("clear sav flows")
    r.configure("sav", "flow-report")
    put(r["R-two"], forged[0])
    assert [flow["interface"] for flow in flows(r)] == ["R-two"]


def test_a_flood_leaves_reports_bounded_and_vtysh_answering(r):
    r.configure("sav", "flow-report", "spoof-top 3")
    r.configure("interface R-one", "sav spoof-top 3")
    port = r["R-one"]
    frame = Frame.of(packets.udp(FORGED[0])).encode(port.peer.mac, port.mac)
    answers = []

    def flood(wire):
        for n in range(10_000_000):
            if n > 50_000 and len(answers) > 2:
                return
            with suppress(OSError):
                wire.send(frame[:34] + n.to_bytes(4, "big") + frame[38:])
        raise TimeoutError("vtysh did not answer during the flood")

    start = time.monotonic()
    with port.peer.packet_socket() as wire, ThreadPoolExecutor(1) as pool:
        sender = pool.submit(flood, wire)
        while not sender.done():
            answers.append(r.vtysh("show sav top", "show sav flows"))
        sender.result()
    assert 1000 <= len(flows(r)) <= min(4096, 1020 + 1000 * (time.monotonic() - start))
    assert passing(port, *HONEST, *FORGED) == HONEST
    top = r.json("show sav top")
    assert top["rules"] == top["interfaces"]["R-one"]
    assert top["rules"][0]["invalidPackets"] == r.counters(port)["invalid"] - 1 > 10_000


def rankings(router):
    top = router.json("show sav top")
    return {
        name: [(rule["prefix"], rule["invalidPackets"]) for rule in rules]
        for name, rules in {"all": top["rules"], **top["interfaces"]}.items()
    }


def test_rankings(r):
    assert "not set" in r.vtysh("show sav top")
    r.configure("sav", "spoof-top 2", "action permit")
    r.configure("interface R-one", "sav spoof-top 5", "interface R-two", "sav spoof-top 1")
    put(r["R-one"], *numbered(FORGED[0], 2), *numbered(FORGED[1], 3), *numbered(HONEST[0], 9))
    put(r["R-two"], *numbered(FORGED[0], 4), *numbered(HONEST[0], 5))
    everywhere = [("10.2.0.0/16", 6), ("10.1.0.0/16", 5)]
    on_one = [("2001:db8:2::/48", 3), ("10.2.0.0/16", 2)]
    assert rankings(r) == {"all": everywhere, "R-one": on_one, "R-two": everywhere[1:]}
    assert r.vtysh("show sav top vrf default").count("10.2.0.0/16") == 2

    r.vtysh("clear sav statistics interface R-two")
    r.configure("sav", f"no {RULES[3]}")
    assert rankings(r) == {"all": everywhere, "R-one": on_one[1:], "R-two": []}
    r.vtysh("clear sav statistics")
    assert rankings(r) == {"all": [], "R-one": [], "R-two": []}
