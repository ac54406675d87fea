# SPDX-License-Identifier: GPL-2.0-or-later
"""The cost of a packet, beside rp_filter, nftables and a BPF LPM trie.

Every contender gets the same packets: as honest ones by the port that the table allows, and as
forged ones by another. A turn is cut into short bursts, and the cheapest burst of all rounds
counts, since other work on the machine only ever adds time.
"""

from contextlib import closing
from math import inf
from pathlib import Path

from savlab import Network, paths

from .lib import plot
from .lib.contenders import DROP, NONE, PEERS, SAVD, Arena, Contender, forwarded
from .lib.flood import Flood
from .lib.prefixes import Table
from .lib.report import Report, progress

PACKAGES = ["nftables"]

SIZES = {4: (1000, 100_000, 1_000_000), 6: (1000, 100_000, 250_000)}
ROUNDS, BURSTS, BURST = 9, 8, 4096
TURN = BURSTS * BURST
PLOT = paths.BUILD / "benchmarks/packets.svg"

# Nanoseconds per packet, by "honest" or "forged".
Times = dict[str, dict[Contender, float]]


def take_turn(arena: Arena, contender: Contender, flood: Flood, n: int, times: Times) -> None:
    """Each round has other frames, so that no turn warms the caches for the next."""
    with arena.turn(contender) as bed:
        before = forwarded(bed)
        for half, port in enumerate(bed.ports):
            first = (2 * n + half) % ROUNDS * TURN
            bursts = [range(start, start + BURST) for start in range(first, first + TURN, BURST)]
            best = times.setdefault(port.name, {})
            best[contender] = min(best.get(contender, inf), *flood.send(port, bursts))

            passed = forwarded(bed) - before
            passes = contender.name == NONE or (port is bed.honest and contender.name != DROP)
            if passed != passes * TURN:
                raise RuntimeError(f"{contender} passed {passed} of {TURN} {port} packets")
            before += passed


def check_counters(arena: Arena, table: Table) -> None:
    """The rules' own counters were on."""
    address, length = table.prefixes[0]
    counted = arena.savd.router.json(f"show sav table {table.text(address)}/{length}")["rules"]
    if not any(rule["validPackets"] and rule["dropPackets"] for rule in counted):
        raise RuntimeError(f"savd counted no packets for {counted}")


def measure(directory: Path, table: Table) -> Times:
    progress(str(table))
    flood = Flood(table, ROUNDS * TURN)
    times: Times = {}
    with Network(directory) as net, closing(Arena(net, table)) as arena:
        for n in range(ROUNDS):
            for contender in arena.contenders:
                take_turn(arena, contender, flood, n, times)
        if table.size * 100 < ROUNDS * TURN:
            check_counters(arena, table)
    return times


def costs(times: dict[Contender, float], baseline: Contender, xdp: bool) -> dict[str, float]:
    return {each.name: time - times[baseline] for each, time in times.items() if each.xdp == xdp}


def ratio(cost: dict[str, float]) -> float | None:
    best = min(cost[name] for name in PEERS if name in cost)
    return cost[SAVD] / best if best > 0 else None


def add_table(
    report: Report, title: str, rows: dict[tuple[int, int], dict[str, float]], judged: str = ""
) -> None:
    table = report.table(title, "Family", "Prefixes", NONE, SAVD, *PEERS, "savd / best")
    for (family, size), cost in rows.items():
        cells = (round(cost[name]) if name in cost else None for name in (NONE, SAVD, *PEERS))
        table.add(f"IPv{family}", size, *cells, share := ratio(cost))
        if judged:
            limit = 1 if size < 100_000 else 0.4
            claim = f"{judged}, {size:,} IPv{family} prefixes: at most {limit} of the best peer"
            met = share is not None and share <= limit
            report.target(claim, "no figure" if share is None else f"{share:.2f}", met)


def draw(rows: dict[tuple[int, int], dict[str, float]]) -> None:
    names = [SAVD, *PEERS]
    charts: list[dict[str, plot.Bars]] = [
        {
            f"{size:,} IPv{family} prefixes": {
                name: cost for name, cost in rows[family, size].items() if name in names
            }
            for size in sizes
        }
        for family, sizes in SIZES.items()
    ]
    title = "Nanoseconds to drop a forged packet, above an XDP program that drops everything"
    PLOT.write_text(plot.bar_charts(title, names, charts))


def run(directory: Path) -> Report:
    results = {}
    for family, sizes in SIZES.items():
        for size in sizes:
            (folder := directory / f"{family}-{size}").mkdir()
            results[family, size] = measure(folder, Table(family, size))

    def view(kind: str, baseline: str, xdp: bool) -> dict[tuple[int, int], dict[str, float]]:
        floor = Contender(baseline, xdp or baseline == DROP)
        return {case: costs(times[kind], floor, xdp) for case, times in results.items()}

    report = Report()
    above_drop, above_none = "ns above dropping everything in XDP", "ns above no filter"
    add_table(report, f"Forged: {above_drop}", view("forged", DROP, True), "forged")
    add_table(report, f"Honest: {above_drop}", view("honest", DROP, True))
    add_table(report, f"Honest: {above_none}", view("honest", NONE, True), "honest")
    add_table(report, f"Forged, no XDP and savd in tc: {above_drop}", view("forged", DROP, False))
    add_table(report, f"Honest, no XDP and savd in tc: {above_none}", view("honest", NONE, False))
    draw(view("forged", DROP, True))
    return report
