# SPDX-License-Identifier: GPL-2.0-or-later
"""Seeded tables whose prefix lengths are mixed roughly as in the Internet's routing table."""

import socket
from random import Random

# An address and a length.
Prefix = tuple[int, int]

BITS = {4: 32, 6: 128}
# How many in 1,000 have each length.
LENGTHS = {
    4: {14: 1, 15: 2, 16: 14, 17: 9, 18: 14, 19: 26, 20: 46, 21: 54, 22: 116, 23: 103, 24: 615},
    6: {29: 25, 32: 120, 33: 20, 34: 20, 36: 40, 40: 100, 44: 100, 45: 15, 46: 30, 47: 40, 48: 490},
}
# The /8s of unicast space, less those that hold a special-purpose block.
_IPV4_BLOCKS = [n for n in range(1, 224) if n not in (10, 100, 127, 169, 172, 192, 198, 203)]
# The registries' /12s.
_IPV6_BLOCKS = (0x240, 0x260, 0x280, 0x2A0, 0x2C0)
_PREFIXES_PER_ALLOCATION = 4


class Table:
    """IPv4 prefixes are spread evenly. IPv6 ones gather in /32 allocations, spread evenly."""

    def __init__(self, family: int, size: int) -> None:
        self.family, self.size, self.bits = family, size, BITS[family]
        self._random = rng = Random(size)
        self._block_bits, self._blocks = 8, _IPV4_BLOCKS
        if family == 6:
            blocks = rng.choices(_IPV6_BLOCKS, k=size // _PREFIXES_PER_ALLOCATION)
            self._block_bits, self._blocks = 32, [n << 20 | rng.getrandbits(20) for n in blocks]
        self._taken: set[Prefix] = set()
        self.prefixes = self.invent(size)

    def __str__(self) -> str:
        return f"{self.size:,} IPv{self.family} prefixes"

    def _within(self, address: int, length: int) -> int:
        return address | self._random.getrandbits(self.bits - length)

    def _invent(self, length: int) -> Prefix:
        while True:
            block = self._random.choice(self._blocks) << self.bits - self._block_bits
            rest = self.bits - length
            prefix = (self._within(block, self._block_bits) >> rest << rest, length)
            if prefix not in self._taken:
                self._taken.add(prefix)
                return prefix

    def invent(self, count: int) -> list[Prefix]:
        """Prefixes that it has not given before."""
        mix = LENGTHS[self.family]
        return list(map(self._invent, self._random.choices(list(mix), list(mix.values()), k=count)))

    def sources(self, count: int) -> list[int]:
        """Random addresses, each in a random prefix."""
        return [self._within(*prefix) for prefix in self._random.choices(self.prefixes, k=count)]

    def text(self, address: int) -> str:
        kind = socket.AF_INET if self.family == 4 else socket.AF_INET6
        return socket.inet_ntop(kind, address.to_bytes(self.bits // 8))

    def texts(self) -> list[str]:
        return [f"{self.text(address)}/{length}" for address, length in self.prefixes]
