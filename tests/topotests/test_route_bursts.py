# SPDX-License-Identifier: GPL-2.0-or-later
"""savd reads zebra's routes many at a time, and must miss none of them."""

import signal

from savlab import config, wait_equal

COUNT = 1000


def test_routes_that_queued_up_all_count(own_network):
    router = own_network.router("R")
    own_network.host("a", router)
    own_network.host("b", router)
    router.add_config(config.sav(["R-a", "R-b"]))
    own_network.start()
    router.wait_enforcing("R-a", "R-b")

    def rules():
        return {rule["prefix"]: frozenset(rule["allow"]) for rule in router.rules("route")}

    def add(prefix, ports):
        family = 6 if ":" in prefix else 4
        hops = (f"nexthop via {router[port].peer.ip(family)}" for port in ports)
        return f"route add {prefix} {' '.join(hops)}"

    def zebra_count():
        tables = (router.json(f"show {ip} route summary", "zebra") for ip in ("ip", "ipv6"))
        rows = [row for table in tables for row in table["routes"]]
        return sum(row["rib"] for row in rows if row["type"] == "kernel")

    def while_savd_is_stopped(commands, expected):
        router.daemon("savd").signal(signal.SIGSTOP)
        try:
            router.ip(*commands)
            wait_equal(zebra_count, len(expected))
        finally:
            router.daemon("savd").signal(signal.SIGCONT)
        wait_equal(lambda: list(rules().items() ^ expected.items())[:9], [])

    # Messages of many lengths, so that they straddle the ends of savd's reads.
    ways = [frozenset(ports) for ports in (["R-a"], ["R-b"], ["R-a", "R-b"])]
    routes = {f"32.{n // 256}.{n % 256}.0/{24 + n % 9}": ways[n % 3] for n in range(COUNT)}
    routes |= {f"2001:db8:{n + 1:x}::/{48 + n % 81}": ways[n % 2] for n in range(COUNT)}
    while_savd_is_stopped([add(*route) for route in routes.items()], routes)

    kept = dict(list(routes.items())[::7])
    while_savd_is_stopped([f"route delete {prefix}" for prefix in routes.keys() - kept], kept)
