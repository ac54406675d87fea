# SPDX-License-Identifier: GPL-2.0-or-later
"""The filters that take turns on one table: savd on one router, all others on a second."""

import re
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Iterator

from savlab import Network, wait_equal

from .flood import DESTINATIONS, MAC, Programs
from .loaded import Bed, Savd, nft_set
from .prefixes import Table

RP_FILTER, FIB, SET, LPM = PEERS = ("rp_filter", "nftables fib", "nftables set", "BPF LPM trie")
SAVD, DROP, NONE = "savd", "drop everything", "no filter"

_PROGRAMS = {DROP: "drop", LPM: "lpm"}
_NFT_TABLES = {FIB: "inet routed", SET: "netdev listed"}

# What gets this far has passed, and has been routed.
_END = """
    table inet end {
        chain forward { type filter hook forward priority 0; counter drop; }
    }
"""
_RULES = """
    table inet routed {{
        chain sources {{
            type filter hook prerouting priority raw; fib saddr . iif oif missing drop
        }}
    }}
    table netdev listed {{
        chain honest {{
            type filter hook ingress device honest priority 0; {ip} saddr != @sources drop
        }}
        chain forged {{
            type filter hook ingress device forged priority 0; {ip} saddr @sources drop
        }}
    }}
"""


@dataclass(frozen=True)
class Contender:
    name: str
    # savd is then in XDP, not tc; the kernel's filters are behind a program that passes all.
    xdp: bool = True


def forwarded(bed: Bed) -> int:
    return int(re.findall(r"packets (\d+)", bed.nft("list chain inet end forward"))[0])


class Arena:
    def __init__(self, net: Network, table: Table) -> None:
        self.savd, self.kernel = Savd(net, "savd", table), Bed(net, "kernel")
        self.savd.load()
        for bed in (self.savd, self.kernel):
            bed.router.ip(*(f"link set dev {port} address {MAC}" for port in bed.ports))
            via = bed.out.peer.ip(table.family)
            bed.router.ip(f"route add {DESTINATIONS[table.family]} via {via}")
            bed.nft(_END)
        self._prepare_kernel(table)
        self.programs = Programs(table, self.kernel.honest)

        filters = [name for name in PEERS if table.family == 4 or name != RP_FILTER]
        self.contenders = [Contender(name) for name in (DROP, NONE, SAVD, *filters)]
        self.contenders += [Contender(n, False) for n in (NONE, SAVD, *filters) if n != LPM]

    def _prepare_kernel(self, table: Table) -> None:
        via = f"via {self.kernel.honest.peer.ip(table.family)} dev honest"
        self.kernel.router.ip(*(f"route add {prefix} {via}" for prefix in table.texts()))
        self.kernel.nft(nft_set(table) + _RULES.format(ip="ip" if table.family == 4 else "ip6"))
        for name in _NFT_TABLES:
            self._switch(name, False)

    def _switch(self, name: str, on: bool) -> None:
        if name == RP_FILTER:
            self.kernel.router.sysctl("ipv4/conf/all/rp_filter", int(on))
        elif name in _NFT_TABLES:
            self.kernel.nft(f"add table {_NFT_TABLES[name]} {'' if on else '{ flags dormant; }'}")

    def _set_hook(self, hook: str) -> None:
        router, ports = self.savd.router, self.savd.ports
        router.configure(*(f"interface {port}\nsav hook {hook}\nexit" for port in ports))
        wait_equal(lambda: {router.status(port)["hook"] for port in ports}, {hook})

    @contextmanager
    def turn(self, contender: Contender) -> Iterator[Bed]:
        """The router on which only this contender filters."""
        if contender.name == SAVD:
            self._set_hook("xdp" if contender.xdp else "tc")
            yield self.savd
            return
        for port in self.kernel.ports:
            program = _PROGRAMS.get(contender.name, "pass")
            self.programs.attach(program if contender.xdp else None, port)
        self._switch(contender.name, True)
        yield self.kernel
        self._switch(contender.name, False)

    def close(self) -> None:
        self.programs.close()
