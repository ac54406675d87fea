# SPDX-License-Identifier: GPL-2.0-or-later
"""Networks of real FRR routers in namespaces, for the topotests, the demo and the benchmarks.

Nothing here changes the machine's own network, settings or FRR, and no process outlives the
program that made it. doc/testing.rst is the guide.
"""

from . import config, packets
from .daemon import VtyError
from .network import Lan, Network
from .node import Interface, Node
from .router import Router
from .traffic import Frame, Stream, admitted, delivered, passing
from .wait import wait_equal, wait_until

__all__ = [
    "Frame",
    "Interface",
    "Lan",
    "Network",
    "Node",
    "Router",
    "Stream",
    "VtyError",
    "admitted",
    "config",
    "delivered",
    "packets",
    "passing",
    "wait_equal",
    "wait_until",
]
