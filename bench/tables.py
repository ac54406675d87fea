# SPDX-License-Identifier: GPL-2.0-or-later
"""Loading a large table beside nft -f, changing one prefix in it, its memory, and listing it.

A change is timed from its LSA reaching savd's parser to the last write into the kernel's maps.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from typing import Callable

from savlab import Network

from .lib.loaded import Bed, Savd, nft_set
from .lib.prefixes import Prefix, Table
from .lib.report import Report, progress
from .lib.usage import bpf_megabytes, megabytes, reset_peak

PACKAGES = ["nftables"]

LOADED, LOADS = 100_000, 7
# For each number of IPv4 prefixes, the most megabytes.
BUDGETS = {1000: 32, 1_000_000: 600}
CHANGES = 300
QUIET_SECONDS = 5.0


def time_nft(bed: Bed) -> float:
    start = time.monotonic()
    bed.router.run("nft", "-f", "/etc/frr/set.nft")
    elapsed = time.monotonic() - start
    bed.nft("flush ruleset")
    return 1000 * elapsed


def time_savd(savd: Savd) -> tuple[float, float]:
    """From the computed table, and from the LSAs."""
    savd.router.restart("savd")
    from_lsas = savd.load()["recomputed"]
    from_table = savd.router.json("reload")["loaded"]
    savd.check_filter(savd.table)
    return from_table, from_lsas


def loading(net: Network, report: Report) -> None:
    title = f"Loading {LOADED:,} prefixes; milliseconds, best of {LOADS}"
    rows = report.table(title, "Family", "nft -f", "savd", "savd from LSAs")
    for family in (4, 6):
        table = Table(family, LOADED)
        progress(f"Loading {table}")
        savd, bed = Savd(net, f"load{family}", table), Bed(net, f"nft{family}")
        (bed.router.config_file.parent / "set.nft").write_text(nft_set(table))
        rounds = [(time_nft(bed), *time_savd(savd)) for _ in range(LOADS)]
        theirs, ours, whole = (min(times) for times in zip(*rounds))
        rows.add(f"IPv{family}", theirs, ours, whole)
        claim = f"{table}, once computed, load 5 times faster than with nft -f"
        report.target(claim, f"{theirs / ours:.1f} times", theirs >= 5 * ours)


def change(savd: Savd) -> tuple[float, float]:
    """Microseconds to add a new prefix, and to withdraw it."""
    steps: list[list[Prefix]] = [savd.table.invent(1), []]
    times = []
    for prefixes in steps:
        times.append(1000 * savd.advertise(*prefixes)["recomputed"])
        if savd.rules() != savd.table.size + len(prefixes):
            raise RuntimeError(f"savd with {savd.table} missed a change")
    return times[0], times[1]


def changing(subjects: list[Savd], report: Report) -> None:
    progress("Changing one prefix")
    rounds = [[change(savd) for savd in subjects] for _ in range(CHANGES)]
    title = f"Changing one IPv4 prefix; microseconds, median of {CHANGES}"
    rows = report.table(title, "Prefixes", "Add", "Withdraw", "Slowest")
    typical = []
    for savd, samples in zip(subjects, zip(*rounds)):
        savd.check_filter(savd.table)
        typical.append([median(times) for times in zip(*samples)])
        rows.add(savd.table.size, *typical[-1], max(max(times) for times in samples))
    ratio = max(large / small for small, large in zip(*typical))
    claim = "a change to the large table takes at most twice as long"
    report.target(claim, f"{ratio:.2f} times", ratio <= 2)


def own_megabytes(savd: Savd, field: str) -> float:
    """Without the pages of the kernel's maps that it has touched."""
    return megabytes(savd.daemon, field) - bpf_megabytes(savd.daemon)[0]


def memory(subjects: list[Savd], report: Report) -> None:
    rows = report.table("Megabytes", "Prefixes", "Process", "In the kernel", "Total", "Peak")
    for savd in subjects:
        kernel = bpf_megabytes(savd.daemon)[1]
        process, peak = (own_megabytes(savd, field) for field in ("VmRSS", "VmHWM"))
        size, total = savd.table.size, process + kernel
        rows.add(size, process, kernel, total, peak + kernel)
        claim = f"savd and its maps take at most {BUDGETS[size]} MB with {savd.table}"
        report.target(claim, f"{total:.1f} MB", total <= BUDGETS[size])


def waits(savd: Savd, done: Callable[[], bool]) -> list[float]:
    """Milliseconds from handing savd a change until it says that the kernel has it."""
    steps: list[list[Prefix]] = [savd.table.invent(1), []]
    times: list[float] = []
    while not (times and done()):
        for prefixes in steps:
            start = time.monotonic()
            savd.advertise(*prefixes)
            times.append(1000 * (time.monotonic() - start))
            time.sleep(0.005)
    return times


def list_table(savd: Savd, command: str) -> float:
    start = time.monotonic()
    rules = int(savd.router.run("sh", "-c", f"vtysh -c '{command}' | grep -c ospf"))
    if rules < savd.table.size:
        raise RuntimeError(f"'{command}' gave {rules:,} rules of {savd.table}")
    return time.monotonic() - start


def listing(savd: Savd, report: Report) -> None:
    progress(f"Listing {savd.table}")
    title = f"Changing one prefix while vtysh lists {savd.table}"
    columns = ("Seconds", "Median wait, ms", "Longest wait, ms", "MB added")
    rows = report.table(title, "Command", *columns)
    end = time.monotonic() + QUIET_SECONDS
    quiet = waits(savd, lambda: time.monotonic() > end)
    rows.add("none", QUIET_SECONDS, median(quiet), max(quiet), None)
    for command in ("show sav table", "show sav table json"):
        reset_peak(savd.daemon)
        before = own_megabytes(savd, "VmRSS")
        with ThreadPoolExecutor() as pool:
            seconds = pool.submit(list_table, savd, command)
            times = waits(savd, seconds.done)
        added = own_megabytes(savd, "VmHWM") - before
        rows.add(command, seconds.result(), median(times), max(times), added)
        share = max(0, max(times) - max(quiet)) / 1000 / seconds.result()
        claim = f"'{command}' adds at most 2% of its time to the longest wait"
        report.target(claim, f"{share:.1%}", share <= 0.02)


def run(directory: Path) -> Report:
    report = Report()
    with Network(directory) as net:
        loading(net, report)
        subjects = [Savd(net, f"size{size}", Table(4, size)) for size in BUDGETS]
        for savd in subjects:
            savd.load()
        changing(subjects, report)
        memory(subjects, report)
        listing(subjects[-1], report)
    return report
