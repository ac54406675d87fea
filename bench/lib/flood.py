# SPDX-License-Identifier: GPL-2.0-or-later
"""Timed bursts of frames, and the XDP programs of peers.bpf.c; flood.c does the work."""

import ctypes
import os
import socket
import struct
from ctypes import c_int64, c_size_t, c_void_p

from savlab import Interface, packets, paths

from .prefixes import Table

MAC = "02:00:00:00:00:01"
DESTINATIONS = {4: "203.0.113.9", 6: "3fff::9"}

_SOL_PACKET, _PACKET_QDISC_BYPASS = 263, 20
_ETHERTYPES = {4: packets.ETH_IPV4, 6: packets.ETH_IPV6}


def _library() -> ctypes.CDLL:
    library = ctypes.CDLL(str(paths.BUILD / "bench/flood.so"), use_errno=True)
    library.flood_send.restype = c_int64
    library.bpf_object__open.restype = c_void_p
    return library


def _checked(result: int, what: str) -> int:
    if result < 0:
        raise OSError(-result, f"cannot {what}: {os.strerror(-result)}")
    return result


class Flood:
    """Small UDP packets in transit, from random sources across a table."""

    def __init__(self, table: Table, count: int) -> None:
        header = bytes.fromhex(MAC.replace(":", "") + "020000000002")
        header += _ETHERTYPES[table.family].to_bytes(2)
        frames = [
            header + packets.udp(table.text(source), DESTINATIONS[table.family], payload=bytes(26))
            for source in table.sources(count)
        ]
        self._frames, self._size = b"".join(frames), len(frames[0])
        self._library = _library()

    def send(self, port: Interface, bursts: list[range]) -> list[float]:
        """Send frames into the port. Returns each burst's CPU nanoseconds per frame."""
        with port.peer.packet_socket() as sock:
            sock.setsockopt(_SOL_PACKET, _PACKET_QDISC_BYPASS, 1)
            return [self._burst(sock, burst) for burst in bursts]

    def _burst(self, sock: socket.socket, burst: range) -> float:
        frames = self._frames[burst.start * self._size:burst.stop * self._size]
        sizes = c_size_t(self._size), c_size_t(len(burst))
        elapsed = self._library.flood_send(sock.fileno(), frames, *sizes)
        return _checked(elapsed, "send") / len(burst)


class Programs:
    """The programs "drop", "pass" and "lpm", which allows the table on one port."""

    def __init__(self, table: Table, port: Interface) -> None:
        self._library = library = _library()
        self._object = c_void_p(library.bpf_object__open(bytes(paths.BUILD / "bench/peers.bpf.o")))
        _checked(library.bpf_object__load(self._object), "load the peers' programs")
        keys = b"".join(
            struct.pack("I16s", length, address.to_bytes(table.bits // 8))
            for address, length in table.prefixes
        )
        trie, ifindex = b"trie%d" % table.family, port.link()["ifindex"]
        result = library.flood_fill(self._object, trie, keys, c_size_t(table.size), ifindex)
        _checked(result, "fill the LPM trie")

    def attach(self, name: str | None, port: Interface) -> None:
        with port.node.entered():
            ifindex = socket.if_nametoindex(port.name)
            result = self._library.flood_attach(self._object, name and name.encode(), ifindex)
        _checked(result, f"attach {name} to {port}")

    def close(self) -> None:
        self._library.bpf_object__close(self._object)
