# SPDX-License-Identifier: GPL-2.0-or-later
"""What a daemon has allocated, by `show memory`."""

import re
from collections import Counter

from .daemon import Daemon

_ROW = re.compile(r"^(\S.*?) *: +(\d+) +(?:\d+|variable) +(\d+) +\d+ +\d+$", re.M)


def allocations(daemon: Daemon) -> tuple[Counter[str], Counter[str]]:
    """The number of blocks of each type, and their bytes."""
    blocks: Counter[str] = Counter()
    sizes: Counter[str] = Counter()
    for name, count, size in _ROW.findall(daemon.ask("show memory")):
        blocks[name] += int(count)
        sizes[name] += int(size)
    if not blocks:
        raise RuntimeError(f"{daemon} shows no memory")
    return blocks, sizes
