# SPDX-License-Identifier: GPL-2.0-or-later
"""Honest flows lost and forged flows caught, beside uRPF and an ideal filter.

Every router of one OSPF network has a host, and filters only its links to other routers. Each host
sends to each other one from its own address, and from that of every third host.
"""

import json
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations
from pathlib import Path
from typing import Callable, NamedTuple

from savlab import Network, Router, config, delivered, wait_equal, wait_until

from .lib import mesh
from .lib.report import Report, progress

PACKAGES = ["nftables"]

ROUTERS = 24
SEED = 1
# The source of the markers that follow each burst. savd knows nothing of it, and so permits it.
MARKER = "198.51.100.1"

# For each destination, each router's next hops.
Forwarding = list[dict[int, set[int]]]


class Score(NamedTuple):
    lost: int
    caught: int


def subnet(n: int) -> str:
    return f"10.1.{n}.0/24"


class Backbone:
    def __init__(self, net: Network) -> None:
        self.mesh = mesh.backbone(ROUTERS, SEED)
        self.routers = [net.router(f"r{n}") for n in range(ROUTERS)]
        self.hosts = [net.host(f"h{n}", net[f"r{n}"], subnet(n)) for n in range(ROUTERS)]
        for a, b in mesh.links(self.mesh):
            net.link(self.routers[a], self.routers[b], costs=(self.mesh[a][b], self.mesh[b][a]))
        for n, router in enumerate(self.routers):
            # No link fails here, so a busy machine may delay hellos for as long as it likes.
            ospf = config.ospf(router).replace("dead-interval 4", "dead-interval 60")
            sav = config.sav(self.ports(n), "shutdown", "source ospf", "hold-time 0")
            router.add_config(ospf, sav)

    def ports(self, n: int) -> dict[str, int]:
        """A router's links to other routers, and where each leads."""
        return {f"r{n}-r{neighbor}": neighbor for neighbor in self.mesh[n]}

    def each(self, action: Callable[[int, Router], object]) -> None:
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(action, range(ROUTERS), self.routers))

    def forwarding(self) -> Forwarding:
        """What the kernels' tables say."""
        tables: Forwarding = [{} for _ in self.routers]
        for n, router in enumerate(self.routers):
            routes = {route["dst"]: route for route in json.loads(router.run("ip", "-j", "route"))}
            ports = self.ports(n)
            for target, hops in enumerate(tables):
                route = routes.get(subnet(target), {})
                devices = {hop.get("dev") for hop in route.get("nexthops", [route])}
                hops[n] = {ports[device] for device in devices & ports.keys()}
        return tables

    def score(self) -> Score:
        sources = [host.address() for host in self.hosts]
        lost = caught = 0
        for sender, receiver in permutations(range(ROUTERS), 2):
            sent = [source for n, source in enumerate(sources) if n != receiver]
            arrived = delivered(self.hosts[sender], self.hosts[receiver], *sent, marker=MARKER)
            dropped = set(sent) - set(arrived)
            lost += sources[sender] in dropped
            caught += len(dropped - {sources[sender]})
        return Score(lost, caught)

    def score_nftables(self, rule: Callable[[int], str]) -> Score:
        """rule gives, for each router, the expression that matches what it drops."""

        def load(n: int, router: Router) -> None:
            ruleset = f"""
                table ip bench {{
                    chain sources {{
                        type filter hook prerouting priority raw
                        iifname "r{n}-r*" ip saddr != {MARKER} meta l4proto udp {rule(n)} drop
                    }}
                }}
            """
            router.run("nft", "-f", "-", stdin=ruleset)

        self.each(load)
        score = self.score()
        self.each(lambda _, router: router.run("nft", "delete table ip bench"))
        return score

    def score_ideal(self, forwarding: Forwarding) -> Score:
        """Each link admits just the sources whose packets the kernels may forward over it."""
        allowed: list[set[str]] = [set() for _ in self.routers]
        for hops in forwarding:
            for source in range(ROUTERS):
                for sender, receiver in mesh.hops_taken(hops, source):
                    allowed[receiver].add(f'"r{receiver}-r{sender}" . {subnet(source)}')
        return self.score_nftables(lambda n: f"iifname . ip saddr != {{ {','.join(allowed[n])} }}")

    def score_savd(self, algorithm: str) -> Score:
        def enable(n: int, router: Router) -> None:
            router.configure("sav", f"algorithm {algorithm}", "no shutdown")
            router.wait_enforcing(*self.ports(n))
            wait_until(lambda: is_synchronised(router), f"savd on {router} to synchronise")

        self.each(enable)
        return self.score()


def is_synchronised(router: Router) -> bool:
    source = router.json("show sav summary")["sources"]["ospf"]
    return bool(source["state"] == "synchronised" and source["routers"] == ROUTERS)


def measure(backbone: Backbone) -> dict[str, Score]:
    shortest = [mesh.next_hops(backbone.mesh, target) for target in range(ROUTERS)]
    wait_until(lambda: backbone.forwarding() == shortest, "OSPF to converge", 120)
    progress("Sending")
    scores = {
        "none": backbone.score(),
        "loose uRPF": backbone.score_nftables(lambda _: "fib saddr oif missing"),
        "strict uRPF": backbone.score_nftables(lambda _: "fib saddr . iif oif missing"),
        "ideal": backbone.score_ideal(backbone.forwarding()),
        "savd reachability": backbone.score_savd("reachability"),
        "savd shortest-path": backbone.score_savd("shortest-path"),
    }
    wait_equal(backbone.forwarding, shortest, 0)
    if any(scores["none"]) or scores["ideal"].lost:
        raise RuntimeError(f"the network itself lost packets: {scores}")
    return scores


def run(directory: Path) -> Report:
    with Network(directory) as net:
        progress(f"Starting {ROUTERS} routers")
        backbone = Backbone(net)
        net.start()
        scores = measure(backbone)

    honest = ROUTERS * (ROUTERS - 1)
    forged = honest * (ROUTERS - 2)
    ideal = scores["ideal"].caught
    report = Report()
    table = report.table(
        f"{ROUTERS} routers, {len(mesh.links(backbone.mesh))} links; "
        f"{honest:,} honest and {forged:,} forged flows",
        *("Filter", "Honest lost", "% lost", "Forged caught", "% caught", "% of ideal"),
    )
    for name, (lost, caught) in scores.items():
        table.add(
            name, lost, 100 * lost / honest, caught, 100 * caught / forged, 100 * caught / ideal
        )

    lost = scores["savd reachability"].lost + scores["savd shortest-path"].lost
    share = scores["savd shortest-path"].caught / ideal
    report.target("savd loses no honest flow", f"{lost} lost", lost == 0)
    report.target("shortest-path catches 97% of what the ideal does", f"{share:.1%}", share >= 0.97)
    return report
