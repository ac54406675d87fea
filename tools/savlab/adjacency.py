# SPDX-License-Identifier: GPL-2.0-or-later
"""Whether a router's OSPF adjacencies are there to stay."""

from .config import DEAD_INTERVAL
from .router import Router


def _ospf(router: Router) -> list[tuple[str, int]]:
    neighbors = router.json("show ip ospf neighbor", "ospfd")["neighbors"]
    rows = (row for rows in neighbors.values() for row in rows)
    left = "routerDeadIntervalTimerDueMsec"
    return [(row["converged"], row[left] // 1000 if row[left] != "inactive" else 0) for row in rows]


def _ospf6(router: Router) -> list[tuple[str, int]]:
    rows = router.json("show ipv6 ospf6 neighbor", "ospf6d")["neighbors"]
    return [(row["state"], int(row["deadTime"].rpartition(":")[2])) for row in rows]


def steady(router: Router, igp: str = "ospf") -> int:
    """How many "ospf" or "ospf6" neighbours are Full, and sent a hello in the last second.

    A restarted daemon can be Full again before its first hello. Until then its neighbour's dead
    timer runs on from the old process's last, and may still end the adjacency.
    """
    neighbors = {"ospf": _ospf, "ospf6": _ospf6}[igp](router)
    return sum(state == "Full" and left >= DEAD_INTERVAL - 1 for state, left in neighbors)
