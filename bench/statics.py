# SPDX-License-Identifier: GPL-2.0-or-later
"""Loading 10,000 and 100,000 static rules from a file, with vtysh -f.

The time runs from the start of vtysh until the rules are in the kernel's maps.
"""

import time
from pathlib import Path

from savlab import Network, config

from .lib.loaded import Bed
from .lib.prefixes import Table
from .lib.report import Report, progress
from .lib.usage import cpu_seconds, megabytes

SIZES = (10_000, 100_000)
LOADS = 3


def load(bed: Bed, table: Table) -> tuple[float, float, float]:
    """Seconds, those of savd's CPU time, and its megabytes at the peak."""
    router, savd = bed.router, bed.router.daemon("savd")
    lines = (f" rule {prefix} allow {bed.honest}\n" for prefix in table.texts())
    (router.config_file.parent / "rules.conf").write_text(f"sav\n{''.join(lines)}exit\n")
    router.restart("savd")
    router.wait_enforcing(*bed.ports)

    start, cpu = time.monotonic(), cpu_seconds(savd)
    router.run("vtysh", "-f", "/etc/frr/rules.conf")
    if router.json("show sav summary")["rules"]["ipv4"]["static"] != table.size:
        raise RuntimeError(f"savd lost some of {table}")
    figures = time.monotonic() - start, cpu_seconds(savd) - cpu, megabytes(savd, "VmHWM")
    bed.check_filter(table)
    return figures


def run(directory: Path) -> Report:
    report = Report()
    columns = ("Rules", "Seconds", "savd's CPU time", "Peak MB")
    rows = report.table(f"Loading static rules; best of {LOADS}", *columns)
    seconds = []
    with Network(directory) as net:
        bed = Bed(net, "R")
        bed.router.add_config(config.sav(bed.ports))
        bed.router.start()
        for table in (Table(4, size) for size in SIZES):
            progress(f"Loading {table}")
            best = min(load(bed, table) for _ in range(LOADS))
            rows.add(table.size, *best)
            seconds.append(best[0])
    ratio = seconds[1] / seconds[0]
    claim = "ten times the rules take at most 15 times as long"
    report.target(claim, f"{ratio:.1f} times", ratio <= 15)
    return report
