# SPDX-License-Identifier: GPL-2.0-or-later
"""The time from a link change reaching savd to the filter being right.

A real savd is one router of a made-up OSPF area, whose LSAs replay.c hands it. All prefixes
are stub links, so the two LSAs of a link change grow with their number. Real packets check the
filter after every change.
"""

import time
from ipaddress import IPv4Address
from pathlib import Path
from statistics import median
from typing import Iterator

from savlab import Network, config, passing, wait_until

from .lib import mesh, ospf
from .lib.mesh import Mesh
from .lib.report import Report, progress
from .lib.usage import cpu_seconds

ROUTERS = 1000
SIZES = (10_000, 100_000)
ALGORITHMS = ("reachability", "shortest-path")
SEED = 1
FAILURES = 10
HOLD_TIME = 1
# The router that savd runs on: one of the core.
SELF = 0

# For each neighbour of SELF, the routers whose packets may come from it.
Ways = dict[int, set[int]]


def stub(router: int, n: int) -> int:
    """The router's nth /24. Those of different routers alternate, so that none aggregate."""
    return int(IPv4Address("32.0.0.0")) + ((n * ROUTERS + router) << 8)


def router_lsa(area: Mesh, n: int, prefixes: int) -> bytes:
    stubs = [(stub(n, i), 24) for i in range(prefixes // ROUTERS)]
    return ospf.router_records(4, n, area[n], stubs)


def shortest_ways(area: Mesh) -> Ways:
    hops = mesh.next_hops(area, SELF)
    taken = {n: mesh.hops_taken(hops, n) for n in hops}
    return {last: {n for n in hops if (last, SELF) in taken[n]} for last in area[SELF]}


def reachable_ways(area: Mesh) -> Ways:
    rest = area
    for neighbor in area[SELF]:
        rest = mesh.without(rest, (SELF, neighbor))
    return {neighbor: set(mesh.next_hops(rest, neighbor)) for neighbor in area[SELF]}


def changes(area: Mesh) -> Iterator[tuple[tuple[int, int], Mesh]]:
    """Fail and restore the links, other than our own, that most routers' paths to us cross."""
    hops = mesh.next_hops(area, SELF)
    load = {link: 0 for link in mesh.links(area) if SELF not in link}
    for n in hops:
        for a, b in mesh.hops_taken(hops, n):
            if b != SELF:
                load[min(a, b), max(a, b)] += 1
    for link in sorted(load, key=load.__getitem__, reverse=True)[:FAILURES]:
        yield link, mesh.without(area, link)
        yield link, area


class Subject:
    """One savd, and the milliseconds that each change took it."""

    def __init__(self, net: Network, area: Mesh, algorithm: str, prefixes: int) -> None:
        self.algorithm, self.prefixes = algorithm, prefixes
        self.samples: list[dict[str, float]] = []
        name = f"r{len(net.routers) // 2}"
        self.router, peer = net.router(name), net.router(f"{name}p")
        self.ports = {
            n: net.link(self.router, peer, names=(f"to{n}", f"from{n}"))[0] for n in area[SELF]
        }
        settings = ("source ospf", f"algorithm {algorithm}", f"hold-time {HOLD_TIME}")
        self.router.add_config(config.sav(self.ports.values(), *settings))
        self.savd = ospf.savd(self.router)
        self.router.start()
        self.router.wait_enforcing(*self.ports.values())

    def load(self, area: Mesh) -> None:
        lsas = [router_lsa(area, n, self.prefixes) for n in range(ROUTERS)]
        ospf.replay(self.router, 4, "snapshot", [*ospf.own_records(SELF, self.ports), *lsas])
        rules = self.router.json("show sav summary")["rules"]["ipv4"]["ospf"]
        if rules != self.prefixes:
            raise RuntimeError(f"savd made {rules} rules of {self.prefixes} prefixes")

    def ways(self, routers: range) -> Ways:
        """What the filter lets in, of these routers' last prefixes."""
        last = self.prefixes // ROUTERS - 1
        owners = {str(IPv4Address(stub(n, last) + 1)): n for n in routers}
        return {
            neighbor: {owners[source] for source in passing(port, *owners)}
            for neighbor, port in self.ports.items()
        }

    def wait_right(self, ways: Ways, routers: range) -> None:
        expected = {neighbor: ways[neighbor] & set(routers) for neighbor in ways}
        what = f"the right filter under {self.algorithm} with {self.prefixes} prefixes"
        wait_until(lambda: self.ways(routers) == expected, what)


def measure(subjects: list[Subject], area: Mesh) -> None:
    for subject in subjects:
        subject.load(area)
    time.sleep(HOLD_TIME)
    for n, (link, changed) in enumerate(changes(area)):
        before = [cpu_seconds(subject.savd) for subject in subjects]
        # Whoever goes first finds the caches coldest, so take turns.
        for subject in subjects[::-1] if n // 2 % 2 else subjects:
            lsas = [router_lsa(changed, end, subject.prefixes) for end in link]
            subject.samples.append(ospf.replay(subject.router, 4, "change", lsas))
        time.sleep(HOLD_TIME)
        ways = dict(zip(ALGORITHMS, (reachable_ways(changed), shortest_ways(changed))))
        for subject, cpu in zip(subjects, before):
            subject.wait_right(ways[subject.algorithm], range(n % 10, ROUTERS, 10))
            subject.samples[-1]["total"] = 1000 * (cpu_seconds(subject.savd) - cpu)


def run(directory: Path) -> Report:
    area = mesh.backbone(ROUTERS, SEED)
    with Network(directory) as net:
        subjects = [Subject(net, area, name, size) for name in ALGORITHMS for size in SIZES]
        progress(f"Failing and restoring {FAILURES} links")
        measure(subjects, area)

    report = Report()
    table = report.table(
        f"{ROUTERS:,} routers, {len(mesh.links(area)):,} links; "
        f"milliseconds, median of {2 * FAILURES} changes",
        *("Algorithm", "Prefixes", "Widened", "Recomputed", "Slowest", "CPU", "CPU with narrowing"),
    )
    times = {}
    for subject in subjects:
        typical = {key: median(s[key] for s in subject.samples) for key in subject.samples[0]}
        times[subject.algorithm, subject.prefixes] = typical["recomputed"]
        table.add(
            subject.algorithm,
            subject.prefixes,
            typical["widened"] if subject.algorithm == "shortest-path" else None,
            typical["recomputed"],
            max(sample["recomputed"] for sample in subject.samples),
            typical["cpu"],
            typical["total"],
        )
    for name in ALGORITHMS:
        ratio = times[name, SIZES[1]] / times[name, SIZES[0]]
        claim = f"{name} recomputes ten times the prefixes in at most twice the time"
        report.target(claim, f"{ratio:.2f} times", ratio <= 2)
    return report
