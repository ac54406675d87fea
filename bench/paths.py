# SPDX-License-Identifier: GPL-2.0-or-later
"""What the module costs bgpd while it takes in a full table, and how much of that reaches savd.

A transit sends the table, in which one origin in a thousand is the customer's. bgpd installs no
routes, so that zebra's time does not hide the module's.
"""

import socket
import struct
import time
from pathlib import Path
from statistics import median

from savlab import Network, Router, config, wait_equal, wait_until
from savlab.bgp import KEEPALIVE, UPDATE, message, open_message

from .lib.report import Report, progress
from .lib.usage import cpu_seconds, megabytes

PATHS = 1_000_000
PER_UPDATE = 10
ORIGINS = 1000
TRANSIT_AS, CUSTOMER_AS = 64500, 1
ROUNDS = 7
PATIENCE = 300


def update(n: int, address: bytes) -> bytes:
    attributes = b"\x40\x01\x01\x00\x40\x02\x06\x02\x02"
    attributes += struct.pack("!HH", TRANSIT_AS, 1 + n % ORIGINS) + b"\x40\x03\x04" + address
    first = (32 << 16) + n * PER_UPDATE
    prefixes = b"".join(struct.pack("!I", 24 << 24 | first + k) for k in range(PER_UPDATE))
    return message(UPDATE, struct.pack("!HH", 0, len(attributes)) + attributes + prefixes)


def best_paths(router: Router, peer: socket.socket) -> int:
    # bgpd can leave the end of a burst unread until more arrives.
    peer.sendall(message(KEEPALIVE))
    return int(router.json("show bgp summary", "bgpd")["ipv4Unicast"]["tableVersion"])


def converge(net: Network, router: Router, table: bytes) -> tuple[float, float]:
    """The seconds until bgpd has chosen every best path, by the clock and of its CPU."""
    bgpd, transit = router.daemons["bgpd"], net.hosts["transit"]
    wait_until(lambda: "= Active" in bgpd.ask("show bgp neighbors"), "bgpd to listen")
    with transit.socket(socket.AF_INET, socket.SOCK_STREAM) as peer:
        peer.connect((router["R-transit"].ip(), 179))
        peer.sendall(open_message(TRANSIT_AS, 0, transit.address()))
        peer.sendall(message(KEEPALIVE))
        wait_until(lambda: "= Established" in bgpd.ask("show bgp neighbors"), "the session")
        start, cpu = time.monotonic(), cpu_seconds(bgpd)
        peer.sendall(table)
        wait_until(lambda: best_paths(router, peer) >= PATHS, "bgpd to converge", PATIENCE)
        cost = time.monotonic() - start, cpu_seconds(bgpd) - cpu
        if "sav" in bgpd.argv:
            wait_equal(lambda: len(router.rules("bgp")), PATHS // ORIGINS)
            wait_equal(lambda: len(router.json("show sav paths")["paths"]), PATHS // ORIGINS)
        router.kill("bgpd")
    return cost


def build(net: Network) -> Router:
    router = net.router("R")
    transit = net.host("transit", router).address()
    net.host("customer", router)
    quiet = (f"neighbor {transit} {option}" for option in ("passive", "prefix-list NONE out"))
    router.add_config(
        "ip prefix-list NONE deny any",
        config.bgp(router, 65000, {transit: TRANSIT_AS}, *quiet),
        config.sav(["R-customer"], "source bgp", "hold-time 0", "stale-time 1"),
        config.block("interface R-customer", "sav role customer", f"sav customer-as {CUSTOMER_AS}"),
    )
    net.start()
    router.kill("bgpd")
    return router


def run(directory: Path) -> Report:
    options = {"Without the module": ["--no_kernel"], "With it": ["--no_kernel", "-M", "sav"]}
    costs: dict[str, list[tuple[float, float]]] = {name: [] for name in options}
    with Network(directory) as net:
        router = build(net)
        address = socket.inet_aton(net.hosts["transit"].address())
        table = b"".join(update(n, address) for n in range(PATHS // PER_UPDATE))
        before = megabytes(router.daemons["savd"])
        for name in [*options] * ROUNDS:
            progress(name)
            router.daemon("bgpd", *options[name])
            router.start("bgpd")
            costs[name].append(converge(net, router, table))
        added = megabytes(router.daemons["savd"], "VmHWM") - before

    report = Report()
    rows = report.table(f"bgpd takes in {PATHS:,} paths", "bgpd", "Seconds", "CPU seconds")
    medians = [[median(column) for column in zip(*costs[name])] for name in options]
    for name, cells in zip(options, medians):
        rows.add(name, *cells)
    ratio = medians[1][0] / medians[0][0]
    report.target("Convergence takes at most 1.1 times as long", f"{ratio:.2f}", ratio <= 1.1)
    kept = report.table("What savd keeps", "Paths", "Peak megabytes added")
    kept.add(PATHS // ORIGINS, added)
    return report
