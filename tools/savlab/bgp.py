# SPDX-License-Identifier: GPL-2.0-or-later
"""BGP messages as bytes, for a peer that is played by hand."""

import socket
import struct

OPEN, UPDATE, NOTIFICATION, KEEPALIVE, REFRESH = range(1, 6)

# BGP-LS: its AFI and SAFI, the capability that offers them, and the body of its End-of-RIB.
LINK_STATE = bytes.fromhex("4004 00 47")
OFFER_LINK_STATE = b"\x01\x04" + LINK_STATE
END_OF_RIB = bytes.fromhex("0000 0007 900f 0003 400447")


def message(kind: int, body: bytes = b"") -> bytes:
    return b"\xff" * 16 + struct.pack("!HB", 19 + len(body), kind) + body


def open_message(asn: int, hold_time: int, router_id: str, offers: bytes = b"") -> bytes:
    """offers are capabilities, each with its code and length."""
    parameters = bytes([2, len(offers)]) + offers if offers else b""
    fixed = struct.pack("!BHH4sB", 4, asn, hold_time, socket.inet_aton(router_id), len(parameters))
    return message(OPEN, fixed + parameters)
