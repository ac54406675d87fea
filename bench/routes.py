# SPDX-License-Identifier: GPL-2.0-or-later
"""What a full routing table costs savd, which needs it for the holes in aggregates.

sharpd installs the routes, some of them inside a prefix that OSPF advertises. Only then is savd
enabled, so it has the whole table to read at once.
"""

from ipaddress import ip_network
from pathlib import Path
from typing import Callable, NamedTuple

from savlab import Network, Router, config, passing, wait_equal, wait_until
from savlab.daemon import Daemon

from .lib.report import Report, progress
from .lib.usage import cpu_seconds, megabytes, reset_peak

ROUTES = 1_000_000
# The routes are consecutive addresses from the middle of the aggregate on.
AGGREGATE = ip_network("32.0.0.0/17")
HOLES = AGGREGATE.num_addresses // 2
IN_HOLE, OUTSIDE_HOLES = str(AGGREGATE[HOLES]), str(AGGREGATE[9])
PATIENCE = 300


class Cost(NamedTuple):
    cpu: float
    memory: float
    peak: float


def costs(action: Callable[[], None], *daemons: Daemon) -> list[Cost]:
    """What action adds to each daemon."""
    before = [(cpu_seconds(daemon), megabytes(daemon)) for daemon in daemons]
    for daemon in daemons:
        reset_peak(daemon)
    action()
    return [
        Cost(cpu_seconds(daemon) - cpu, megabytes(daemon) - size, megabytes(daemon, "VmHWM") - size)
        for daemon, (cpu, size) in zip(daemons, before)
    ]


def build(net: Network) -> Router:
    router, inner = net.router("R"), net.router("inner")
    net.link(router, inner)
    net.host("owner", inner, str(AGGREGATE))
    for name, subnet in (("transit", "198.51.100.0/24"), ("peer", "203.0.113.0/24")):
        net.host(name, router, subnet)
        router[f"R-{name}"].kind = "outside"
    for each in (router, inner):
        # zebra is too busy to be prompt.
        each.add_config(config.ospf(each).replace("dead-interval 4", "dead-interval 60"))
    router.daemon("sharpd")
    router.add_config(config.sav([]))
    return router


def install(net: Network, router: Router) -> None:
    sharpd = router.daemons["sharpd"]
    sharpd.ask(f"sharp install routes {IN_HOLE} nexthop {net.hosts['transit'].address()} {ROUTES}")
    done = f"Total: {ROUTES} {ROUTES} "
    wait_until(lambda: done in sharpd.ask("sharp data route"), "zebra to install them", PATIENCE)


def enable(router: Router) -> None:
    router.configure(config.sav(["R-peer"], "source ospf"))
    wait_until(
        lambda: bool(router.json("show sav summary")["routes"] >= ROUTES),
        "savd to learn the routes",
        PATIENCE,
    )
    wait_equal(lambda: passing(router["R-peer"], IN_HOLE, OUTSIDE_HOLES), [IN_HOLE])


def run(directory: Path) -> Report:
    with Network(directory) as net:
        router = build(net)
        net.start()
        router.wait_routes(OUTSIDE_HOLES)
        zebra, savd = router.daemons["zebra"], router.daemons["savd"]
        progress(f"Installing {ROUTES:,} routes")
        measured = costs(lambda: install(net, router), zebra)
        progress("Enabling savd")
        measured += costs(lambda: enable(router), zebra, savd)

    report = Report()
    table = report.table(
        f"What {ROUTES:,} routes add, {HOLES:,} of them holes",
        *("Work", "CPU seconds", "Megabytes", "Peak megabytes"),
    )
    works = ("zebra installs them", "zebra, while savd learns them", "savd learns them")
    for work, cost in zip(works, measured):
        table.add(work, *cost)
    return report
