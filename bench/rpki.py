# SPDX-License-Identifier: GPL-2.0-or-later
"""Loading 800,000 ROAs from StayRTR, and the longest that savd's main thread keeps anyone waiting.

A command is sent every few milliseconds, and the main thread must answer it. The same is done to
zebra in turn, which has no work, and so shows what the machine itself adds.
"""

import time
from pathlib import Path
from typing import Callable, Iterator

from savlab import Network, Router
from savlab.rtr import Cache, Roa

from .lib.report import Report, progress
from .lib.usage import megabytes

PACKAGES = ["stayrtr"]
ROAS = 800_000
PATIENCE = 120


def roas() -> Iterator[Roa]:
    """A quarter are for IPv6."""
    for n in range(ROAS):
        scattered = n * 2654435761 % (1 << 23)
        if n % 4:
            prefix = f"{1 + (scattered >> 16)}.{scattered >> 8 & 255}.{scattered & 255}.0"
            yield f"{prefix}/24", 24, 1 + n % 60_000
        else:
            yield f"2001:{scattered >> 8:x}:{scattered & 255:x}::/48", 48, 1 + n % 60_000


def held(router: Router) -> int:
    caches = router.json("show sav rpki")["caches"]
    return sum(cache["ipv4Roas"] + cache["ipv6Roas"] for cache in caches)


def milliseconds(router: Router, daemon: str, *commands: str) -> float:
    start = time.monotonic()
    router.daemons[daemon].ask(*commands)
    return (time.monotonic() - start) * 1000


def main_thread_milliseconds(router: Router) -> float:
    """Its CPU time, without that of the other threads."""
    pid = router.daemons["savd"].pid
    return int(Path(f"/proc/{pid}/task/{pid}/schedstat").read_text().split()[0]) / 1e6


def watch(router: Router, line: str, done: Callable[[], bool]) -> tuple[float, ...]:
    """From a line of configuration until done: the first four figures of a row."""
    start, cpu = time.monotonic(), main_thread_milliseconds(router)
    savd, zebra, burst = milliseconds(router, "savd", "configure", "sav", line), 0.0, 0.0
    while True:
        asked = time.monotonic()
        finished = done()
        savd = max(savd, (time.monotonic() - asked) * 1000)
        zebra = max(zebra, milliseconds(router, "zebra", "show version"))
        before, cpu = cpu, main_thread_milliseconds(router)
        burst = max(burst, cpu - before)
        if finished:
            return time.monotonic() - start, savd, zebra, burst
        if time.monotonic() - start > PATIENCE:
            raise RuntimeError(f"'{line}' did not take effect")
        time.sleep(0.002)


def run(directory: Path) -> Report:
    report = Report()
    columns = ("Seconds", "Longest wait, ms", "zebra's, ms", "Most CPU between answers, ms", "MB")
    table = report.table(f"{ROAS:,} ROAs", "Step", *columns)
    with Network(directory) as net:
        router = net.router("R")
        host = net.host("cache", router)
        savd = router.daemon("savd")
        net.start()
        progress(f"Giving StayRTR {ROAS:,} ROAs")
        cache = Cache(host, roas(), refresh=3600)
        cache.start(PATIENCE)
        try:
            line = f"rpki cache {host.address()}"
            table.add("Load", *watch(router, line, lambda: held(router) == ROAS), megabytes(savd))
            drop = watch(router, f"no {line}", lambda: not held(router))
            table.add("Remove the cache", *drop, megabytes(savd))
        finally:
            cache.stop()
    return report
