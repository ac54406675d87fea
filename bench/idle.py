# SPDX-License-Identifier: GPL-2.0-or-later
"""The CPU time that the modules add to idle routing daemons with large databases.

One router redistributes its routes into all three IGPs. Of its two neighbours, one runs savd and
the modules and the other does not, and both are measured over the same seconds.
"""

import time
from ipaddress import ip_address
from pathlib import Path

from savlab import Network, Router, config, wait_until

from .lib.report import Report, progress
from .lib.usage import cpu_seconds, megabytes

PREFIXES = 10_000
WINDOWS = 3
WINDOW_SECONDS = 8
# Each daemon's name in savd, and the family of its prefixes.
SOURCES = {"ospfd": ("ospf", "ipv4"), "ospf6d": ("ospf6", "ipv6"), "isisd": ("isis", "ipv4")}


def build(net: Network) -> None:
    origin, plain, fed = map(net.router, ("origin", "plain", "fed"))
    net.link(origin, plain)
    port, _ = net.link(fed, origin)
    origin.ip(
        *(f"route add blackhole {ip_address('32.0.0.0') + (n << 8)}/24" for n in range(PREFIXES)),
        *(f"route add blackhole 2001:db8:1:{n:x}::/64" for n in range(PREFIXES)),
    )
    for router in net.routers.values():
        ospf = "redistribute kernel" if router is origin else ""
        isis = "redistribute ipv4 kernel level-2" if router is origin else ""
        text = config.ospf(router, ospf) + config.ospf6(router, ospf) + config.isis(router, isis)
        router.add_config(patient(text))
    fed.add_config(config.sav([port], *(f"source {s} redistributed" for s, _ in SOURCES.values())))


def patient(text: str) -> str:
    """Adjacencies must outlast the first flood, and a CSNP each second would not be idle."""
    text = text.replace("dead-interval 4", "dead-interval 60")
    text = text.replace("retransmit-interval 1", "retransmit-interval 5")
    text = text.replace("hello-multiplier 4", "hello-multiplier 60")
    return text.replace("csnp-interval 1", "csnp-interval 10")


def has_routes(router: Router) -> bool:
    for source, family in SOURCES.values():
        summary = router.json(f"show {family.removesuffix('v4')} route summary", "zebra")
        if not any(row["type"] == source and row["rib"] >= PREFIXES for row in summary["routes"]):
            return False
    return True


def has_rules(router: Router) -> bool:
    rules = router.json("show sav summary")["rules"]
    return all(rules[family].get(source, 0) >= PREFIXES for source, family in SOURCES.values())


def loads(net: Network) -> dict[tuple[str, str], float]:
    """Each daemon's share of a core in percent, in its quietest window."""
    daemons = [daemon for name in ("plain", "fed") for daemon in net[name].daemons.values()]
    readings = [[cpu_seconds(daemon) for daemon in daemons]]
    for _ in range(WINDOWS):
        time.sleep(WINDOW_SECONDS)
        readings.append([cpu_seconds(daemon) for daemon in daemons])
    return {
        (daemon.node.name, daemon.name): min(b - a for a, b in zip(cpu, cpu[1:]))
        * (100 / WINDOW_SECONDS)
        for daemon, cpu in zip(daemons, zip(*readings))
    }


def run(directory: Path) -> Report:
    report = Report()
    table = report.table(
        f"{PREFIXES:,} prefixes in each IGP; percent of a core, and megabytes",
        *("Daemon", "CPU without", "CPU with", "CPU added", "Memory without", "Memory with"),
    )
    with Network(directory) as net:
        build(net)
        progress("Flooding")
        net.start()
        plain, fed = net["plain"], net["fed"]
        wait_until(lambda: has_routes(plain) and has_routes(fed), "the routes", 180)
        wait_until(lambda: has_rules(fed), "savd's rules")
        progress("Idling")
        load = loads(net)
        if not has_rules(fed):
            raise RuntimeError("savd lost rules meanwhile")

        for name in (*SOURCES, "zebra"):
            added = load["fed", name] - load["plain", name]
            memory = (megabytes(router.daemons[name]) for router in (plain, fed))
            table.add(name, load["plain", name], load["fed", name], added, *memory)
            if name in SOURCES:
                claim = f"{name}'s module adds under 2% of a core"
                report.target(claim, f"{added:.2f}%", added < 2)
        savd = load["fed", "savd"]
        table.add("savd", None, savd, savd, None, megabytes(fed.daemons["savd"]))
    return report
