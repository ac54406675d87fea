# SPDX-License-Identifier: GPL-2.0-or-later
"""Packets as bytes, with correct lengths and checksums. The addresses choose the family."""

import struct
from ipaddress import ip_address
from socket import IPPROTO_ICMP, IPPROTO_ICMPV6, IPPROTO_TCP, IPPROTO_UDP

ETH_IPV4 = 0x0800
ETH_IPV6 = 0x86DD
ETH_VLANS = (0x8100, 0x88A8)
BROADCAST = b"\xff" * 6

# Destinations that are on no link, and that every router discards without an ICMP error.
SINK = {4: "198.18.0.1", 6: "2001:2::1"}


def checksum(data: bytes) -> int:
    """RFC 1071."""
    data += bytes(len(data) % 2)
    total: int = sum(struct.unpack(f"!{len(data) // 2}H", data))
    while total >> 16:
        total = (total & 0xFFFF) + (total >> 16)
    return total ^ 0xFFFF


def _summed(data: bytes, offset: int, pseudo_header: bytes = b"") -> bytes:
    value = checksum(pseudo_header + data) or 0xFFFF
    return data[:offset] + value.to_bytes(2, "big") + data[offset + 2:]


def _addresses(source: str, destination: str) -> bytes:
    return ip_address(source).packed + ip_address(destination).packed


def ip(
    source: str,
    destination: str,
    protocol: int,
    payload: bytes = b"",
    *,
    ttl: int = 64,
    options: bytes = b"",
    fragment: int = 0,
) -> bytes:
    """options are IPv4's, or the body of a hop-by-hop header; fragment is IPv4's 16-bit field."""
    addresses = _addresses(source, destination)
    if ":" in source:
        if fragment:
            raise ValueError("an IPv6 fragment header is part of the payload")
        if options:
            payload = bytes([protocol, (len(options) + 2) // 8 - 1]) + options + payload
            protocol = 0
        return struct.pack("!IHBB", 6 << 28, len(payload), protocol, ttl) + addresses + payload
    size = 20 + len(options)
    fields = (0x40 | size // 4, 0, size + len(payload), 1, fragment, ttl, protocol, 0)
    return _summed(struct.pack("!BBHHHBBH", *fields) + addresses + options, 10) + payload


def _transport(source: str, destination: str, protocol: int, data: bytes, offset: int) -> bytes:
    # Both families' pseudo-headers have this sum.
    pseudo_header = _addresses(source, destination) + struct.pack("!HH", protocol, len(data))
    return _summed(data, offset, pseudo_header)


def udp(
    source: str,
    destination: str | None = None,
    sport: int = 40000,
    dport: int = 9,
    payload: bytes = b"",
    *,
    ttl: int = 64,
    options: bytes = b"",
) -> bytes:
    """By default for the sink: a packet in transit."""
    destination = destination or SINK[ip_address(source).version]
    data = struct.pack("!HHHH", sport, dport, 8 + len(payload), 0) + payload
    data = _transport(source, destination, IPPROTO_UDP, data, 6)
    return ip(source, destination, IPPROTO_UDP, data, ttl=ttl, options=options)


def tcp_syn(source: str, destination: str, sport: int, dport: int, *, ttl: int = 64) -> bytes:
    data = struct.pack("!HHIIBBHHH", sport, dport, 1, 0, 5 << 4, 0x02, 1024, 0, 0)
    data = _transport(source, destination, IPPROTO_TCP, data, 16)
    return ip(source, destination, IPPROTO_TCP, data, ttl=ttl)


def icmp(
    source: str,
    destination: str,
    kind: int,
    code: int = 0,
    body: bytes = bytes(4),
    *,
    ttl: int = 64,
    options: bytes = b"",
) -> bytes:
    """ICMP or ICMPv6; body is all that follows the checksum."""
    data = bytes([kind, code, 0, 0]) + body
    if ":" in source:
        protocol, data = IPPROTO_ICMPV6, _transport(source, destination, IPPROTO_ICMPV6, data, 2)
    else:
        protocol, data = IPPROTO_ICMP, _summed(data, 2)
    return ip(source, destination, protocol, data, ttl=ttl, options=options)


def ethertype_of(packet: bytes) -> int:
    return ETH_IPV6 if packet[0] >> 4 == 6 else ETH_IPV4


def group_mac(packet: bytes) -> bytes | None:
    """The MAC address for an IP packet's multicast or broadcast destination, if it has one."""
    if ethertype_of(packet) == ETH_IPV6:
        return b"\x33\x33" + packet[36:40] if packet[24] == 0xFF else None
    if packet[16] >> 4 == 0xE:
        return b"\x01\x00\x5e" + bytes([packet[17] & 0x7F]) + packet[18:20]
    return BROADCAST if packet[16:20] == b"\xff" * 4 else None
