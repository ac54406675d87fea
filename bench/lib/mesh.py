# SPDX-License-Identifier: GPL-2.0-or-later
"""Seeded networks shaped like a backbone, and shortest paths that owe nothing to savd."""

import heapq
import math
import random

# mesh[a][b] is the cost of the link from router a to router b.
Mesh = list[dict[int, int]]


def backbone(routers: int, seed: int) -> Mesh:
    """Routers at random places, each joined to the nearest that were there before it.

    So the first ones form a long-haul core. One in five has a single uplink, and the rest two.
    Costs follow distance, but one link direction in ten is two to five times as dear.
    """
    rng = random.Random(seed)
    places = [(rng.random(), rng.random()) for _ in range(routers)]
    mesh: Mesh = [{} for _ in places]
    for new, place in enumerate(places):
        distances = ((math.dist(place, places[old]), old) for old in range(new))
        for distance, old in heapq.nsmallest(1 if new % 5 == 4 else 2, distances):
            cost = 1 + round(100 * distance)
            for a, b in ((new, old), (old, new)):
                mesh[a][b] = cost * (rng.randint(2, 5) if rng.random() < 0.1 else 1)
    return mesh


def links(mesh: Mesh) -> list[tuple[int, int]]:
    return [(a, b) for a, costs in enumerate(mesh) for b in costs if a < b]


def without(mesh: Mesh, link: tuple[int, int]) -> Mesh:
    rest = [dict(costs) for costs in mesh]
    a, b = link
    del rest[a][b], rest[b][a]
    return rest


def next_hops(mesh: Mesh, target: int) -> dict[int, set[int]]:
    """For each router that can reach target, its neighbours on the shortest paths there."""
    distance: dict[int, int] = {}
    queue = [(0, target)]
    while queue:
        cost, router = heapq.heappop(queue)
        if router not in distance:
            distance[router] = cost
            for neighbor in mesh[router]:
                heapq.heappush(queue, (cost + mesh[neighbor][router], neighbor))
    return {
        router: {hop for hop, cost in mesh[router].items() if cost + distance[hop] == total}
        for router, total in distance.items()
    }


def hops_taken(hops: dict[int, set[int]], start: int) -> set[tuple[int, int]]:
    """Every (from, to) that a packet from start may cross, given each router's next hops."""
    taken = set()
    pending = [start]
    while pending:
        router = pending.pop()
        for hop in hops[router]:
            if (router, hop) not in taken:
                taken.add((router, hop))
                pending.append(hop)
    return taken
