# SPDX-License-Identifier: GPL-2.0-or-later
"""Packets that must get in by the strictest of interfaces, each beside a near miss that must not.

The interface has an allowlist, and no source here is on it.
"""

import pytest
from savlab import Frame, admitted, config
from savlab.packets import BROADCAST, SINK, icmp, ip, udp

OWN4, OWN6 = "192.0.2.1", "2001:db8:a::1"
LOOPBACK = "10.255.0.1"
FAR4, FAR6 = "203.0.113.9", "2001:db8:bad::9"
ROUTER_ALERT4 = bytes.fromhex("94040000")
ROUTER_ALERT6 = bytes.fromhex("050200000100")
IGMP, OSPF, PIM, VRRP = 2, 89, 103, 112
BODY = bytes(range(40))


def mac(text):
    return bytes.fromhex(text.replace(":", ""))


MUST_PASS = {
    "DHCP discover": udp("0.0.0.0", "255.255.255.255", 68, 67, BODY),
    "DHCP answer to broadcast": udp(FAR4, "255.255.255.255", 67, 68, BODY),
    "DHCP answer to the router": udp(FAR4, OWN4, 67, 68, BODY),
    "IGMP report": ip("0.0.0.0", "224.0.0.22", IGMP, BODY, ttl=1, options=ROUTER_ALERT4),
    "IGMPv2 report": ip("0.0.0.0", "239.1.1.1", IGMP, BODY, ttl=1, options=ROUTER_ALERT4),
    "duplicate address detection": icmp("::", "ff02::1:ff00:9", 135, body=BODY, ttl=255),
    "router solicitation": icmp("::", "ff02::2", 133, ttl=255),
    "MLD report": icmp("::", "ff02::16", 143, body=BODY, ttl=1, options=ROUTER_ALERT6),
    "link-local to the router": udp("fe80::9", OWN6),
    "link-local, top of the range": udp("febf::9", "ff02::1"),
    "DHCPv6 answer": udp(FAR6, "fe80::1", 547, 546, BODY),
    "OSPF hello": ip(FAR4, "224.0.0.5", OSPF, BODY, ttl=1),
    "OSPF to the designated routers": ip(FAR4, "224.0.0.6", OSPF, BODY, ttl=1),
    "OSPF unicast": ip(FAR4, OWN4, OSPF, BODY, ttl=1),
    "BFD control": udp(FAR4, OWN4, 49152, 3784, BODY, ttl=255),
    "BFD control over IPv6": udp(FAR6, OWN6, 49152, 3784, BODY, ttl=255),
    "BFD echo": udp(LOOPBACK, LOOPBACK, 3785, 3785, BODY, ttl=254),
    "VRRP": ip(FAR4, "224.0.0.18", VRRP, BODY, ttl=255),
    "PIM hello": ip(FAR4, "224.0.0.13", PIM, BODY, ttl=1),
    "LDP hello": udp(FAR4, "224.0.0.2", 646, 646, BODY, ttl=1),
    "ARP": Frame(BODY, 0x0806, BROADCAST),
    "IS-IS": Frame(b"\xfe\xfe\x03\x83" + BODY, None, mac("09:00:2b:00:00:05")),
    "LLDP": Frame(BODY, 0x88CC, mac("01:80:c2:00:00:0e")),
    "LACP": Frame(BODY, 0x8809, mac("01:80:c2:00:00:02")),
    "PPPoE discovery": Frame(BODY, 0x8863, BROADCAST),
    "PPPoE session": Frame(bytes.fromhex("11000001001e0021") + udp(FAR4), 0x8864),
    "MPLS": Frame(bytes.fromhex("00010140") + udp(FAR4), 0x8847),
}

MUST_DROP = {
    "IPv4 in transit": udp(FAR4),
    "IPv6 in transit": udp(FAR6),
    "IPv4 to the router": udp(FAR4, OWN4),
    "IPv6 to the router": udp(FAR6, OWN6),
    "DHCP request in transit": udp(FAR4, SINK[4], 68, 67, BODY),
    "DHCP answer in transit": udp(FAR4, SINK[4], 67, 68, BODY),
    "DHCPv6 answer in transit": udp(FAR6, SINK[6], 547, 546, BODY),
    "OSPF in transit": ip(FAR4, SINK[4], OSPF, BODY),
    "BFD in transit": udp(FAR4, SINK[4], 49152, 3784, BODY, ttl=255),
    "BFD echo in transit": udp(FAR4, SINK[4], 3785, 3785, BODY, ttl=255),
    "routed multicast": udp(FAR4, "239.1.1.1"),
    "site-local source": udp("fec0::9"),
    "IPv4 options": udp(FAR4, options=ROUTER_ALERT4),
    "IPv6 extension header": udp(FAR6, options=ROUTER_ALERT6),
    "later fragment": ip(FAR4, SINK[4], 17, BODY, fragment=100),
    "VLAN 0": Frame.of(udp(FAR4), tags=((0x8100, 0),)),
    "VLAN 0 twice": Frame.of(udp(FAR6), tags=((0x88A8, 0), (0x8100, 0))),
}


@pytest.fixture(scope="module")
def router(network):
    router = network.router("R")
    network.host("h", router, "192.0.2.0/24", "2001:db8:a::/64")
    router.add_config(config.sav(["R-h"], "mode interface-based", "rule 10.1.0.0/16 allow R-h"))
    network.start()
    router.wait_enforcing("R-h")
    router.wait_verdict("2001:db8:a::2", "R-h", "valid")
    return router


@pytest.fixture(scope="module", params=["xdp", "tc"])
def port(router, request):
    router.configure("interface R-h", f"sav hook {request.param}")
    assert router.status("R-h")["hook"] == request.param
    return router["R-h"]


def send(port, item):
    """Whether the item got in, and the change in the counters."""
    before = port.node.counters(port)
    (arrived,) = admitted(port, item)
    return arrived, port.node.counters(port) - before


@pytest.mark.parametrize("name", MUST_PASS)
def test_exempt(port, name):
    arrived, change = send(port, MUST_PASS[name])
    assert arrived
    assert set(change) == {"total", "exempt"}


@pytest.mark.parametrize("name", MUST_DROP)
def test_not_exempt(port, name):
    arrived, change = send(port, MUST_DROP[name])
    assert not arrived
    assert (change["invalid"], change["drop"]) == (1, 1)


def test_options_fragments_and_tags_are_no_reason_to_drop(port):
    honest = [
        udp("10.1.0.9", options=ROUTER_ALERT4),
        udp("2001:db8:a::2", options=ROUTER_ALERT6),
        ip("10.1.0.9", SINK[4], 17, BODY, fragment=100),
        Frame.of(udp("10.1.0.9"), tags=((0x88A8, 0), (0x8100, 0))),
    ]
    assert admitted(port, *honest) == [True] * 4
