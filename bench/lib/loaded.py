# SPDX-License-Identifier: GPL-2.0-or-later
"""A router with a large table, in savd or in nftables. All its prefixes lie behind one port."""

from savlab import Network, config, passing

from . import ospf
from .prefixes import Prefix, Table

# Our neighbour is a hub. Behind it are the routers that own the table, and a spare one.
SELF, HUB, SPARE = 0, 1, 2
OWNERS = range(3, 1003)


class Bed:
    """A router with the ports "honest", "forged" and "out", whose other ends are in one node."""

    def __init__(self, net: Network, name: str) -> None:
        self.router, outside = net.router(name), net.router(f"{name}p")
        self.honest, self.forged, self.out = (
            net.link(self.router, outside, names=(port, f"to-{port}"))[0]
            for port in ("honest", "forged", "out")
        )
        # Nothing may arrive but what a benchmark sends.
        outside.sysctl("ipv6/conf/all/disable_ipv6", 1)
        self.ports = (self.honest, self.forged)

    def check_filter(self, table: Table) -> None:
        sources = sorted(set(map(table.text, table.sources(100))))
        if passing(self.honest, *sources) != sources or passing(self.forged, *sources):
            raise RuntimeError(f"savd does not enforce its {table}")

    def nft(self, text: str) -> str:
        return self.router.run("nft", "-f", "-", stdin=text)


def nft_set(table: Table) -> str:
    """An interval set cannot hold one prefix inside another, so nft merges them."""
    return f"""
        table netdev listed {{
            set sources {{
                type ipv{table.family}_addr; flags interval; auto-merge
                elements = {{ {", ".join(table.texts())} }}
            }}
        }}
    """


class Savd(Bed):
    """savd computes the table from LSAs. One router owns each IPv4 /16 or IPv6 /32."""

    def __init__(self, net: Network, name: str, table: Table) -> None:
        super().__init__(net, name)
        self.table = table
        self.protocol = ospf.PROTOCOLS[table.family]
        self.router.add_config(config.sav(self.ports, f"source {self.protocol}", "hold-time 0"))
        self.daemon = ospf.savd(self.router)
        self.router.start()

        owned: dict[int, list[Prefix]] = {n: [] for n in (SPARE, *OWNERS)}
        shift = 16 if table.family == 4 else 96
        for prefix in table.prefixes:
            owned[OWNERS[(prefix[0] >> shift) % len(OWNERS)]].append(prefix)
        self._records = [
            *ospf.own_records(SELF, {HUB: self.honest}),
            ospf.router_records(table.family, SELF, {HUB: 1}, []),
            ospf.router_records(table.family, HUB, dict.fromkeys((SELF, *owned), 1), []),
            *(ospf.router_records(table.family, n, {HUB: 1}, owned[n]) for n in owned),
        ]

    def rules(self) -> int:
        rules = self.router.json("show sav summary")["rules"]
        return int(rules[f"ipv{self.table.family}"][self.protocol])

    def load(self) -> dict[str, float]:
        self.router.wait_enforcing(*self.ports)
        times = ospf.replay(self.router, self.table.family, "snapshot", self._records)
        if self.rules() != self.table.size:
            raise RuntimeError(f"savd made {self.rules():,} rules of {self.table}")
        self.router.wait_synchronised(self.protocol)
        return times

    def advertise(self, *prefixes: Prefix) -> dict[str, float]:
        """Replace the spare router's prefixes."""
        records = ospf.router_records(self.table.family, SPARE, {HUB: 1}, prefixes)
        return ospf.replay(self.router, self.table.family, "change", [records])
