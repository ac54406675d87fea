# SPDX-License-Identifier: GPL-2.0-or-later
"""Several instances of ospfd, and LSAs that FRR does not originate, well formed or not.

R runs instance 1 and OSPFv3 with P, and instance 2 with Q. The test sends LSAs to R in P's name.
"""

import socket
import struct
from ipaddress import ip_address

import pytest
from savlab import Stream, config, delivered, packets, passing, wait_equal

PORTS = ["R-P", "R-Q"]
PROTOCOL = {4: "ospf", 6: "ospf6"}
OSPF, LS_UPDATE = 89, 4


def instance(router, number, interface):
    text = config.block(f"router ospf {number}", f"ospf router-id {router.address()}")
    text += config.ospf_interface(interface).replace("ip ospf area", f"ip ospf {number} area")
    return text.replace("exit", " capability opaque\n timers lsa min-arrival 0\nexit", 1)


@pytest.fixture(scope="module")
def net(network):
    r, p, q = map(network.router, "RPQ")
    network.link(r, p)
    network.link(r, q)
    r["R-Q"].kind = "outside"
    p.add_config(config.ospf(p, "capability opaque"), config.ospf6(p))
    q.add_config(config.ospf(q))
    r.add_config(config.ospf6(r), config.sav(PORTS, "source ospf", "source ospf6", "hold-time 0"))
    r["R-Q"].kind = "point-to-point"
    for number in 1, 2:
        r.daemon(f"ospfd-{number}")
    network.start()
    for number, port in enumerate(PORTS, 1):
        r.configure(instance(r, number, r[port]))
    p.ip(f"route add default via {r['R-P'].ip()}")
    p.ip(f"route add {r.address(6)} via {r['R-P'].ip(6)}")
    r.wait_enforcing(*PORTS)
    for family in PROTOCOL:
        expect(network, p.address(family), {"R-P"})
    expect(network, q.address(), {"R-Q"})
    return network


def expect(net, source, ports):
    wait_equal(lambda: {port for port in PORTS if passing(net["R"][port], source)}, ports)


def status(net, family):
    return net["R"].json("show sav summary")["sources"][PROTOCOL[family]]


def lsa(router, kind, number, body, age, sequence):
    """RFC 2328, A.4.1, with the checksum of RFC 905, annex B. The age is outside it."""
    data = struct.pack("!HI4sIHH", kind, number, router, sequence, 0, 20 + len(body)) + body
    c0 = sum(data) % 255
    c1 = sum(byte * (len(data) - n) for n, byte in enumerate(data)) % 255
    x = ((len(data) - 15) * c0 - c1) % 255 or 255
    y = (-c0 - x) % 255 or 255
    return struct.pack("!H", age) + data[:14] + bytes([x, y]) + data[16:]


def flood(net, family, number, body, age=1, sequence=0x80000001):
    """An Extended Prefix LSA, or an E-Intra-Area-Prefix-LSA, of P's. R does not send it back."""
    p = net["P"]
    router = ip_address(p.address()).packed
    kind, number = (0x420A, 7 << 24 | number) if family == 4 else (0xA029, number)
    if family == 6:
        body = struct.pack("!HHI4s", 0, 0xA021, 0, router) + body
    rest = bytes(8 * (family == 4)) + struct.pack("!I", 1)
    rest += lsa(router, kind, number, body, age, sequence)
    version = 2 if family == 4 else 3
    packet = struct.pack("!BBH4sIHH", version, LS_UPDATE, 16 + len(rest), router, 0, 0, 0) + rest

    with p.socket(socket.AF_INET6 if family == 6 else socket.AF_INET, socket.SOCK_RAW, OSPF) as out:
        out.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"P-R")
        if family == 4:
            out.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
            checksum = struct.pack("!H", packets.checksum(packet))
            out.sendto(packet[:12] + checksum + packet[14:], ("224.0.0.5", 0))
        else:
            out.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_LOOP, 0)
            out.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_CHECKSUM, 12)
            out.sendto(packet, ("ff02::5", 0))


def prefix_tlv(address, length):
    packed = ip_address(address).packed
    if len(packed) == 4:
        return struct.pack("!HHBBH4s", 1, 8, 1, length, 0, packed)
    return struct.pack("!HHIB3x16s", 6, 24, 1, length, packed)


def test_each_instance_gives_its_rules(net):
    p, q = net["P"], net["Q"]
    assert status(net, 4)["processes"] == 2
    assert delivered(p, q, p.address(), q.address()) == [p.address()]


def test_an_instance_that_stops_leaves_the_other_alone(net):
    r, p = net["R"], net["P"]
    r.stop("ospfd-2")
    try:
        wait_equal(lambda: status(net, 4)["state"], "stale")
        p.ip("address add 10.9.0.1/32 dev lo")
        expect(net, "10.9.0.1", {"R-P"})
        expect(net, net["Q"].address(), {"R-Q"})
    finally:
        p.ip("address delete 10.9.0.1/32 dev lo")
        r.start("ospfd-2", configure=False)
        r.configure(instance(r, 2, r["R-Q"]))
    wait_equal(lambda: status(net, 4)["state"], "synchronised")


@pytest.mark.parametrize("family, source, length", [(4, "10.7.0.1", 32), (6, "2001:db8:7::1", 128)])
def test_an_extended_lsa_gives_a_rule_until_it_expires(net, family, source, length):
    flood(net, family, 1, prefix_tlv(source, length))
    expect(net, source, {"R-P"})
    flood(net, family, 1, prefix_tlv(source, length), age=3598, sequence=0x80000002)
    expect(net, source, set(PORTS))


@pytest.mark.parametrize("family", PROTOCOL)
def test_malformed_lsas_are_counted_and_cost_no_traffic(net, family):
    r, p = net["R"], net["P"]
    source = p.address(family)
    good = prefix_tlv(source, 32)
    bodies = [prefix_tlv(source, 200), good[:-4], good + good[:4]] * 10
    before = status(net, family)["malformed"], r.daemons["savd"].log().count("Malformed")
    with Stream(p, r, source, to=r["R-P"].ip(family)) as stream:
        for number, body in enumerate(bodies, 100):
            flood(net, family, number, body)
        wait_equal(lambda: status(net, family)["malformed"], before[0] + len(bodies))
        stream.wait()
    assert stream.lost == 0
    assert status(net, family)["state"] == "synchronised"
    expect(net, source, {"R-P"})

    log = r.daemons["savd"].log()
    assert log.count("Malformed") <= before[1] + 1
    assert f"router {p.address()}): a prefix is longer than" in log
