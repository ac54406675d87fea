# SPDX-License-Identifier: GPL-2.0-or-later
"""The records of a made-up OSPF or OSPFv3 area, and their way into a real savd by replay.c.

Routers are numbered. Links are unnumbered, with the neighbour's number plus one for an ifindex.
"""

import struct
from ipaddress import IPv4Address
from typing import Iterable, Mapping, Sequence

from savlab import Interface, Router, paths
from savlab.daemon import Daemon

from .prefixes import Prefix

PROTOCOLS = {4: "ospf", 6: "ospf6"}

# savd/lsdb/record.h
RECORD_SELF, RECORD_ADJACENCY, RECORD_LSA = 1, 2, 3
ADJACENCY_FULL = 3
# RFC 2328, A.4.2
ROUTER_LSA, POINT_TO_POINT, STUB = 1, 1, 3
# RFC 5340, A.2 and A.4.2.1
ROUTER_LSA6, INTRA_PREFIX_LSA, FORWARDS_IPV6 = 0x2001, 0x2009, 0x11


def _id(n: int) -> int:
    return int(IPv4Address("10.255.0.1")) + n


def _record(key: bytes, value: bytes) -> bytes:
    return struct.pack("!16sH", key, len(value)) + value


def _lsa(kind: int, lsa_id: int, n: int, *parts: bytes) -> bytes:
    return _record(struct.pack("!BIHII", RECORD_LSA, 0, kind, lsa_id, _id(n)), b"".join(parts))


def _ospf_router(n: int, costs: Mapping[int, int], stubs: Sequence[Prefix]) -> bytes:
    links = [(_id(to), to + 1, POINT_TO_POINT, cost) for to, cost in costs.items()]
    links += [(address, (1 << 32) - (1 << 32 - length), STUB, 1) for address, length in stubs]
    packed = (struct.pack("!IIBxH", *link) for link in links)
    return _lsa(ROUTER_LSA, _id(n), n, struct.pack("!2xH", len(links)), *packed)


def _ospf6_router(n: int, costs: Mapping[int, int], stubs: Sequence[Prefix]) -> bytes:
    links = (
        struct.pack("!BxHIII", POINT_TO_POINT, cost, to + 1, n + 1, _id(to))
        for to, cost in costs.items()
    )
    prefixes = (
        struct.pack(f"!B3x{(length + 31) // 32 * 4}s", length, address.to_bytes(16))
        for address, length in stubs
    )
    reference = struct.pack("!HHII", len(stubs), ROUTER_LSA6, 0, _id(n))
    router = _lsa(ROUTER_LSA6, 0, n, FORWARDS_IPV6.to_bytes(4), *links)
    return router + _lsa(INTRA_PREFIX_LSA, 0, n, reference, *prefixes)


def router_records(family: int, n: int, costs: Mapping[int, int], stubs: Sequence[Prefix]) -> bytes:
    """What router n says of its links and prefixes."""
    return (_ospf_router if family == 4 else _ospf6_router)(n, costs, stubs)


def own_records(n: int, ports: Mapping[int, Interface]) -> list[bytes]:
    """Make savd router n, and adjacent to these neighbours."""
    records = [_record(bytes([RECORD_SELF]), struct.pack("!QI", _id(n), _id(n)))]
    for neighbor, port in ports.items():
        ifindex = port.link()["ifindex"]
        fields = (_id(neighbor), ifindex, ADJACENCY_FULL, 1, True)
        key = struct.pack("!BI", RECORD_ADJACENCY, ifindex)
        records.append(_record(key, struct.pack("!Q13xIBB?", *fields)))
    return records


def savd(router: Router) -> Daemon:
    return router.daemon("savd", "-M", str(paths.BUILD / "bench/replay.so"))


def replay(router: Router, family: int, kind: str, records: Iterable[bytes]) -> dict[str, float]:
    """kind is "snapshot" or "change". Returns milliseconds."""
    (router.config_file.parent / "records").write_bytes(b"".join(records))
    return dict(router.json(f"replay {PROTOCOLS[family]} {kind} /etc/frr/records"))
