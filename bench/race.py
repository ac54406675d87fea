# SPDX-License-Identifier: GPL-2.0-or-later
"""How long before the router's own new route the filter allows the new path.

    S --- A --- R        S-B is the cheaper way, and comes and goes. R runs savd.
     `--- B ---'

Each change moves both R's route to S and the interface by which S's packets reach R.
"""

import os
import select
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from typing import Iterator

from savlab import Frame, Interface, Network, config, packets, passing, wait_until
from savlab.wait import TIMEOUT

from .lib.report import Report, progress

ROUNDS = 5
PROBE_INTERVAL = 0.0001
ALGORITHMS = ("reachability", "shortest-path")
FASTEST_SPF = ("router ospf", "timers throttle spf 0 0 0", "exit")
# zebra gathers routes for 10 ms, unless a hidden command stops it. Then the route and the LSA each
# take a few threads' wake-ups, and the scheduler decides: that is shown, but has no target.
UNHELD = "fastest, zebra unheld"
TIMERS = {
    "default": ("router ospf", "no timers throttle spf", "exit", "no zebra work-queue"),
    "fastest": FASTEST_SPF,
    UNHELD: (*FASTEST_SPF, "zebra work-queue 0"),
}

# rtnetlink(7)
RTMGRP_IPV4_ROUTE = 0x40
RTM_NEWROUTE = 24


@contextmanager
def punctual() -> Iterator[None]:
    """Keep the daemons and other load from delaying the probes. Children do not inherit it."""
    os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(1))
    try:
        yield
    finally:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


def received(sock: socket.socket) -> Iterator[bytes]:
    while select.select([sock], [], [], 0)[0]:
        yield sock.recv(1 << 16)


def adds_route(message: bytes, address: str) -> bool:
    kind = memoryview(message)[4:6].cast("H")[0]
    return kind == RTM_NEWROUTE and socket.inet_aton(address) in message


class Square:
    def __init__(self, net: Network) -> None:
        s, a, b, self.router = map(net.router, "SABR")
        net.link(s, a, costs=(20, 20))
        self.shortcut, _ = net.link(s, b)
        self.ports = {"up": net.link(self.router, b)[0], "down": net.link(self.router, a)[0]}
        self.source = s.address()
        for router in net.routers.values():
            router.add_config(config.ospf(router))
        self.router.add_config(config.sav(self.ports.values(), "source ospf", "hold-time 1"))

    def wait_route(self, state: str) -> None:
        device = f"dev {self.ports[state]} "
        wait_until(lambda: device in self.router.ip(f"route show {self.source}"), "R's route")

    def set(self, state: str) -> None:
        self.shortcut.set(state)
        self.wait_route(state)

    def race(self, state: str) -> float:
        """Set the shortcut up or down. Returns the filter's lead in milliseconds."""
        port = self.ports[state]
        wait_until(lambda: not passing(port, self.source), f"{port} to refuse S")
        command = self.shortcut.node.command("ip", "link", "set", self.shortcut.name, state)
        allowed, routed = self.watch(port, command)
        self.wait_route(state)
        return 1000 * (routed - allowed)

    def watch(self, port: Interface, command: list[str]) -> tuple[float, float]:
        """Run command, and tell when S's packets first get in by port and when its route moves."""
        probe = Frame.of(packets.udp(self.source)).encode(port.peer.mac, port.mac)
        allowed = routed = 0.0
        with ExitStack() as stack:
            wire = stack.enter_context(port.peer.packet_socket())
            inside = stack.enter_context(port.packet_socket(packets.ETH_IPV4))
            routes = stack.enter_context(self.router.socket(socket.AF_NETLINK, socket.SOCK_RAW))
            routes.bind((0, RTMGRP_IPV4_ROUTE))
            stack.enter_context(punctual())
            stack.enter_context(subprocess.Popen(command))
            deadline = time.monotonic() + TIMEOUT
            while not (allowed and routed):
                if (now := time.monotonic()) > deadline:
                    raise TimeoutError(f"the {'route' if allowed else 'filter'} never changed")
                if not allowed:
                    wire.send(probe)
                    allowed = now if probe in received(inside) else 0
                if not routed and any(adds_route(data, self.source) for data in received(routes)):
                    routed = now
                time.sleep(PROBE_INTERVAL)
        return allowed, routed

    def leads(self, algorithm: str) -> dict[str, list[float]]:
        leads: dict[str, list[float]] = {}
        for _ in range(ROUNDS):
            # While the square is whole, reachability allows both ways, so a failure is no race.
            if algorithm == "reachability":
                self.set("down")
            else:
                leads.setdefault("link down", []).append(self.race("down"))
            leads.setdefault("link up", []).append(self.race("up"))
        return leads


def run(directory: Path) -> Report:
    report = Report()
    table = report.table(
        f"Milliseconds by which the filter leads the route, over {ROUNDS} changes",
        *("Algorithm", "Timers", "Change", "Least", "Median", "Most"),
    )
    with Network(directory) as net:
        square = Square(net)
        net.start()
        square.wait_route("up")
        for algorithm in ALGORITHMS:
            for timers, lines in TIMERS.items():
                progress(f"{algorithm}; timers: {timers}")
                square.router.configure(*lines, "sav", f"algorithm {algorithm}")
                leads = square.leads(algorithm)
                for change, values in leads.items():
                    table.add(algorithm, timers, change, min(values), median(values), max(values))
                if timers == UNHELD:
                    continue
                least = min(min(values) for values in leads.values())
                claim = f"{algorithm} is never behind the route with the {timers} timers"
                report.target(claim, f"leads by {least:.2f} ms or more", least >= 0)
    return report
