# SPDX-License-Identifier: GPL-2.0-or-later
"""Loading 800,000 ROAs from StayRTR, and how long a change of rules waits meanwhile.

A static rule is added and removed in turn, and each time real packets show when the filter has
followed. A customer with 64 ASes takes its allowlist from the ROAs.
"""

import time
from itertools import cycle
from pathlib import Path
from statistics import median
from typing import Callable, Iterator

from savlab import Network, Router, config, passing
from savlab.rtr import Cache, Roa

from .lib.report import Report, progress
from .lib.usage import megabytes

PACKAGES = ["stayrtr"]
ROAS = 800_000
ASES = 60_000
CUSTOMER_ASES = range(2, 66)
PATIENCE = 120
QUIET_SECONDS = 5
RULE, SOURCE = "rule 198.51.100.0/24 allow R-cache", "198.51.100.9"


def roas() -> Iterator[Roa]:
    """A quarter are for IPv6."""
    for n in range(ROAS):
        scattered = n * 2654435761 % (1 << 23)
        if n % 4:
            prefix = f"{1 + (scattered >> 16)}.{scattered >> 8 & 255}.{scattered & 255}.0"
            yield f"{prefix}/24", 24, 1 + n % ASES
        else:
            yield f"2001:{scattered >> 8:x}:{scattered & 255:x}::/48", 48, 1 + n % ASES


def waits(router: Router, done: Callable[[], bool]) -> list[float]:
    """Milliseconds from each command until a packet meets the new verdict."""
    deadline = time.monotonic() + PATIENCE
    times: list[float] = []
    for line, passed in cycle(((RULE, []), (f"no {RULE}", [SOURCE]))):
        start = time.monotonic()
        router.daemons["savd"].ask("configure", "sav", line)
        while passing(router["R-core"], SOURCE) != passed:
            if time.monotonic() > deadline:
                raise RuntimeError(f"'{line}' did not take effect")
        times.append(1000 * (time.monotonic() - start))
        if passed and done():
            break
        if time.monotonic() > deadline:
            raise RuntimeError("the ROAs did not take effect")
        time.sleep(0.005)
    return times


def run(directory: Path) -> Report:
    report = Report()
    columns = ("Seconds", "Median wait, ms", "Longest wait, ms", "MB")
    table = report.table(f"Changing a rule beside {ROAS:,} ROAs", "Meanwhile", *columns)

    def step(name: str, done: Callable[[], bool]) -> tuple[float, float]:
        start = time.monotonic()
        times = waits(router, done)
        seconds = time.monotonic() - start
        table.add(name, seconds, median(times), max(times), megabytes(router.daemons["savd"]))
        return seconds, max(times)

    def customer_has_rule() -> bool:
        return bool(router.rules("rpki", customers_prefix))

    with Network(directory) as net:
        router = net.router("R")
        host = net.host("cache", router)
        for name in ("core", "customer"):
            net.host(name, router)
        ases = (f"sav customer-as {asn}" for asn in CUSTOMER_ASES)
        router.add_config(
            config.sav(["R-core", "R-customer"], "hold-time 0"),
            config.block("interface R-customer", "sav role customer", *ases),
        )
        net.start()
        router.wait_enforcing("R-core", "R-customer")
        customers_prefix = next(roa[0] for roa in roas() if roa[2] in CUSTOMER_ASES)
        progress(f"Giving StayRTR {ROAS:,} ROAs")
        cache = Cache(host, roas(), refresh=3600)
        cache.start(PATIENCE)
        try:
            end = time.monotonic() + QUIET_SECONDS
            _, quiet = step("Nothing", lambda: time.monotonic() > end)
            router.configure(f"sav\nrpki cache {host.address()}")
            seconds, longest = step("They load", customer_has_rule)
            router.configure(f"sav\nno rpki cache {host.address()}")
            step("They are dropped", lambda: not customer_has_rule())
        finally:
            cache.stop()
    share = max(0, longest - quiet) / 1000 / seconds
    claim = "the load adds at most 2% of its time to the longest wait"
    report.target(claim, f"{share:.1%}", share <= 0.02)
    return report
