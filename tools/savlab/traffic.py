# SPDX-License-Identifier: GPL-2.0-or-later
"""Sending packets and seeing exactly which arrived.

Nothing sleeps to see whether a packet is lost. Markers follow it along the same path, and when
they have arrived it has been dropped.
"""

from __future__ import annotations

import errno
import itertools
import select
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Callable, Iterable

from . import packets
from .node import Interface, Node, family_of
from .wait import TIMEOUT, wait_until

_AF = {4: socket.AF_INET, 6: socket.AF_INET6}
_SO_RCVBUFFORCE = 33
_ETH_LLC = 0x0004
# IEEE 802's local experimental type. It is not IP, so no rule can stop it.
_ETH_MARKER = 0x88B5

_serial = itertools.count()


class _Inbox:
    """What some sockets have received."""

    def __init__(self, sockets: Iterable[socket.socket], skip: int = 0) -> None:
        self.seen: set[bytes] = set()
        self._skip = skip
        self._sockets = {sock.fileno(): sock for sock in sockets}
        self._poll = select.poll()
        for sock in self._sockets.values():
            sock.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 1 << 24)
            self._poll.register(sock, select.POLLIN)

    def collect(self, timeout: float = 0) -> None:
        while ready := self._poll.poll(timeout * 1000):
            self.seen.update(self._sockets[fd].recv(1 << 16)[self._skip:] for fd, _ in ready)
            timeout = 0

    def mark(self, send: Callable[[bytes], object], path: str) -> None:
        """Send a marker until it arrives."""
        marker = b"marker %d" % next(_serial)
        deadline = time.monotonic() + TIMEOUT
        while marker not in self.seen:
            if time.monotonic() > deadline:
                raise TimeoutError(f"no honest packet gets {path}")
            send(marker)
            self.collect(0.2)

    def flush(self, send: Callable[[bytes], object], path: str) -> None:
        # One marker may overtake a packet that is queued on another CPU, so send a second.
        self.mark(send, path)
        self.mark(send, path)


class _Path:
    """UDP from any source, sent by one node and routed to a socket in another."""

    def __init__(self, sender: Node, receiver: Node, to: str, marker: str | None) -> None:
        family = family_of(to)
        self._to = to
        self._marker_source = marker or sender.address(family)
        self._name = f"from {self._marker_source} on {sender.name} to {to} on {receiver.name}"
        self._out = sender.socket(_AF[family], socket.SOCK_RAW, socket.IPPROTO_RAW)
        self._in = receiver.socket(_AF[family], socket.SOCK_DGRAM)
        self._in.bind((to, 0))
        self._port: int = self._in.getsockname()[1]
        self.inbox = _Inbox([self._in])

    def __enter__(self) -> _Path:
        # The first marker waits for routes and resolves neighbours.
        self.inbox.mark(self._send_marker, self._name)
        return self

    def __exit__(self, *_exception: object) -> None:
        self._out.close()
        self._in.close()

    def send(self, source: str, payload: bytes) -> None:
        packet = packets.udp(source, self._to, dport=self._port, payload=payload)
        try:
            self._out.sendto(packet, (self._to, 0))
        except OSError as error:
            # A sender that has no route yet loses the packet, like any router further on.
            if error.errno not in (errno.ENETUNREACH, errno.EHOSTUNREACH, errno.ENOBUFS):
                raise

    def _send_marker(self, payload: bytes) -> None:
        self.send(self._marker_source, payload)

    def flush(self) -> None:
        self.inbox.flush(self._send_marker, self._name)


def delivered(
    sender: Node, receiver: Node, *sources: str, to: str | None = None, marker: str | None = None
) -> list[str]:
    """Route one packet from each source to the receiver, and return the sources that arrived.

    The markers come from the sender's own address, or from marker; this waits until they can
    pass. to is the receiver's address, if not its usual one.
    """
    arrived: list[int] = []
    for family in sorted(set(map(family_of, sources))):
        numbers = [n for n, source in enumerate(sources) if family_of(source) == family]
        with _Path(sender, receiver, to or receiver.address(family), marker) as path:
            for n in numbers:
                path.send(sources[n], b"%d" % n)
            path.flush()
            arrived += [n for n in numbers if b"%d" % n in path.inbox.seen]
    return [sources[n] for n in sorted(arrived)]


@dataclass(frozen=True)
class Frame:
    """An Ethernet frame. An ethertype of None makes it 802.3; tags are (TPID, VLAN) pairs."""

    payload: bytes
    ethertype: int | None
    destination: bytes | None = None
    tags: tuple[tuple[int, int], ...] = ()

    @staticmethod
    def of(packet: bytes, tags: tuple[tuple[int, int], ...] = ()) -> Frame:
        """The frame for an IP packet."""
        return Frame(packet, packets.ethertype_of(packet), packets.group_mac(packet), tags)

    def encode(self, source: bytes, destination: bytes) -> bytes:
        words = [*itertools.chain(*self.tags), self.ethertype or len(self.payload)]
        header = b"".join(word.to_bytes(2, "big") for word in words)
        return (self.destination or destination) + source + header + self.payload


def _is_taken(wire: socket.socket, data: bytes) -> bool:
    """A veth refuses frames for a moment while XDP is attached to its peer, or detached."""
    try:
        wire.send(data)
    except OSError as error:
        if error.errno != errno.ENOBUFS:
            raise
        return False
    return True


def admitted(interface: Interface, *items: bytes | Frame) -> list[bool]:
    """Put IP packets or frames on the wire to interface, and tell for each whether it got in.

    This needs no route and no valid source. Frames are told apart by their payload. The markers
    count as exempt.
    """
    frames = [item if isinstance(item, Frame) else Frame.of(item) for item in items]
    ethertypes = {_ETH_MARKER, *(frame.ethertype or _ETH_LLC for frame in frames)}
    macs = interface.peer.mac, interface.mac
    with ExitStack() as stack:
        wire = stack.enter_context(interface.peer.packet_socket())
        inbox = _Inbox((stack.enter_context(interface.packet_socket(t)) for t in ethertypes), 14)

        def send_marker(payload: bytes) -> None:
            with suppress(OSError):
                wire.send(Frame(payload, _ETH_MARKER).encode(*macs))

        inbox.mark(send_marker, f"into {interface}")
        for n, frame in enumerate(frames, 1):
            wait_until(lambda: _is_taken(wire, frame.encode(*macs)), "the wire to take a frame")
            # A veth's XDP ring holds 256 frames.
            if n % 128 == 0:
                inbox.mark(send_marker, f"into {interface}")
        inbox.flush(send_marker, f"into {interface}")
    return [frame.payload in inbox.seen for frame in frames]


def passing(interface: Interface, *sources: str) -> list[str]:
    """The sources whose packets in transit get in by interface."""
    probes = (packets.udp(source, payload=b"%d" % next(_serial)) for source in sources)
    return list(itertools.compress(sources, admitted(interface, *probes)))


class Stream:
    """Steady numbered packets for as long as a with block lasts, but no more than limit.

    Afterwards sent, received and lost hold the counts. The other arguments are delivered()'s.
    """

    def __init__(
        self,
        sender: Node,
        receiver: Node,
        source: str | None = None,
        *,
        to: str | None = None,
        marker: str | None = None,
        rate: int = 200,
        limit: int = 60000,
    ) -> None:
        self.sent = self.received = self.lost = 0
        self._source = source or sender.address(family_of(to) if to else 4)
        to = to or receiver.address(family_of(self._source))
        self._path = _Path(sender, receiver, to, marker)
        self._rate = rate
        self._limit = limit
        self._stop = threading.Event()
        self._pool = ThreadPoolExecutor(1)

    def __enter__(self) -> Stream:
        self._path.__enter__()
        self._sender = self._pool.submit(self._run)
        self.wait(1)
        return self

    def _run(self) -> None:
        while not self._stop.wait(1 / self._rate):
            if self.sent == self._limit:
                raise RuntimeError(f"the stream ran out after {self._limit} packets")
            self._path.send(self._source, b"%d" % self.sent)
            self.sent += 1
            self._path.inbox.collect()

    def wait(self, count: int = 20) -> None:
        """Wait until count more packets have been sent."""
        target = self.sent + count
        wait_until(lambda: self.sent >= target, "the stream to go on")

    def __exit__(self, error: object, *_rest: object) -> None:
        self._stop.set()
        self._pool.shutdown()
        try:
            if error is None:
                self._sender.result()
                self._path.flush()
        finally:
            self._path.__exit__()
        self.received = sum(b"%d" % n in self._path.inbox.seen for n in range(self.sent))
        self.lost = self.sent - self.received
