# SPDX-License-Identifier: GPL-2.0-or-later
"""Random flaps, edits and restarts leave savd on A as a fresh start does.

    A === B - near      Each link runs OSPF, OSPFv3 and IS-IS; A and B have two.
    |     |             SAVLAB_SEED and SAVLAB_STEPS choose another run, or a longer one.
    +- C -+

With --sanitize, a leak at any of savd's clean exits fails the test.
"""

import os
import random
import re
from ipaddress import ip_network

from savlab import config, passing, wait_equal, wait_until
from savlab.memory import allocations

SEED = int(os.environ.get("SAVLAB_SEED", 1))
STEPS = int(os.environ.get("SAVLAB_STEPS", 120))
# Bytes. An array keeps the room that it once needed, and libfrr keeps spare events.
SLACK = 16384
IGPS = ("ospf", "ospf6", "isis")
PORTS = ("A-1", "A-2", "A-C", "A-home")
CUSTOMERS = [f"10.7.{n}.1" for n in range(3)] + [f"2001:db8:7:{n}::1" for n in range(3)]
STRANGERS = ["10.9.0.1", "10.9.1.1", "203.0.113.1", "2001:db8:9::1", "2001:db8:dead::1"]

# Each is a block, a line that frr.conf lacks, and the line that undoes it if that is not "no ...".
EDITS = [
    ("sav", "algorithm reachability", "algorithm shortest-path"),
    ("sav", "mode interface-based"),
    ("sav", "unknown-action drop"),
    ("sav", "action permit"),
    ("sav", "shutdown"),
    ("sav", "flow-report"),
    ("sav", "spoof-top 5"),
    ("sav", "limit ipv4 4"),
    ("sav", "preference isis 1"),
    ("sav", "rule 10.9.1.0/24 allow A-1"),
    ("sav", "rule 2001:db8:9::/48 block A-C"),
    ("sav", "origin 203.0.113.0/24 node 10.255.0.3"),
    ("sav", "peer-devices 10.255.0.2 10.255.0.3"),
    *(("sav", f"no source {igp}", f"source {igp}") for igp in IGPS),
    *((f"interface {port}", "no sav enable", "sav enable") for port in PORTS),
    ("interface A-1", "sav hook tc"),
    ("interface A-C", "sav role external"),
    ("interface A-home", "sav role host"),
]


def build(net):
    a, b, c = map(net.router, "ABC")
    net.link(a, b, names=("A-1", "B-1"))
    net.link(a, b, names=("A-2", "B-2"), costs=(30, 30))
    net.link(a, c)
    net.link(b, c, costs=(15, 15))
    net.host("home", a)
    net.host("near", b)
    for router in (a, b, c):
        router.add_config(config.ospf(router), config.ospf6(router), config.isis(router))
    lines = ("algorithm shortest-path", "hold-time 1", "rule 10.9.0.0/16 allow A-C")
    a.add_config(config.sav(PORTS, *(f"source {igp}" for igp in IGPS), *lines))
    net.start()
    return a


class Storm:
    """Each step makes a change, or undoes it if it stands."""

    def __init__(self, net):
        self.a, self.c = net["A"], net["C"]
        self.links = [*(self.a[port] for port in PORTS), net["B"]["B-1"], net["B"]["B-C"]]
        self.random = random.Random(SEED)
        self.standing = {}

    def toggle(self, key, do, undo):
        if key in self.standing:
            self.standing.pop(key)()
        else:
            do()
            self.standing[key] = undo

    def flap(self):
        link = self.random.choice(self.links)
        self.toggle(link, lambda: link.set("down"), lambda: link.set("up"))

    def announce(self):
        address = self.random.choice(CUSTOMERS)
        add, delete = (f"address {verb} {ip_network(address)} dev lo" for verb in ("add", "delete"))
        self.toggle(address, lambda: self.c.ip(add), lambda: self.c.ip(delete))

    def edit(self):
        edit = head, line, *undo = self.random.choice(EDITS)
        undo = undo[0] if undo else f"no {line}"
        self.toggle(edit, lambda: self.tell(head, line), lambda: self.tell(head, undo))

    def tell(self, *lines):
        self.a.daemon("savd").ask("configure terminal", *lines)

    def restart(self, name):
        self.random.choice([self.a.kill, self.a.stop])(name)
        self.a.start(name)
        if name == "savd":
            self.standing = {key: undo for key, undo in self.standing.items() if key not in EDITS}

    def blow(self, steps, restarts):
        """Each daemon of restarts is restarted once."""
        moments = dict(zip(self.random.sample(range(steps), len(restarts)), restarts))
        for step in range(steps):
            self.random.choice([self.flap, self.announce, self.edit, self.edit])()
            if self.a["A-C"] not in self.standing:
                # Gives the counters and reports something to hold.
                passing(self.a["A-C"], *STRANGERS)
            if step in moments:
                self.restart(moments[step])

    def calm(self):
        while self.standing:
            self.standing.popitem()[1]()


def wait_settled(a):
    """Each IGP has all four links, both ways, the IGPs agree, and the filter has narrowed again."""

    def disputed():
        # OSPFv3 alone also advertises the ends of links.
        rules = [rule for rule in a.rules() if not re.search(":ff00:.*/128", rule["prefix"])]
        ospf, isis = (
            {(rule["prefix"], *rule["allow"]) for rule in rules if rule["protocol"] in protocols}
            for protocols in (IGPS[:2], IGPS[2:])
        )
        return ospf ^ isis

    def graphs():
        return [(len(g["links"]), g["widened"]) for g in a.json("show sav topology")["graphs"]]

    for igp in IGPS:
        a.wait_synchronised(igp)
    wait_equal(lambda: (disputed(), graphs()), (set(), [(8, False)] * len(IGPS)))
    a.wait_enforcing(*PORTS)


def outcome(net):
    """What the kernel lets in by each port, and the table without its counters."""
    a = net["A"]
    ends = [router.loopback for router in net.routers.values()]
    for node in (*net.routers.values(), *net.hosts.values()):
        ends += node.interfaces.values()
    sources = [end.ip(family) for end in ends for family in (4, 6)] + CUSTOMERS + STRANGERS
    columns = ("prefix", "protocol", "active", "complete", "allow", "block")
    table = sorted(str([rule[column] for column in columns]) for rule in a.rules())
    return {port: passing(a[port], *sources) for port in PORTS}, table


def test_a_soaked_savd_equals_a_fresh_one(own_network):
    net = own_network
    a = build(net)
    wait_settled(a)
    a.restart("savd")
    wait_settled(a)
    fresh = outcome(net)
    fresh_blocks, fresh_sizes = allocations(a.daemon("savd"))
    assert fresh[0]["A-1"] != fresh[0]["A-C"] != fresh[0]["A-home"]

    storm = Storm(net)
    # savd restarts only in the first round, so what it fails to free adds up.
    for restarts in (["savd", "savd"], ["zebra"], [f"{igp}d" for igp in IGPS]):
        storm.blow(STEPS // 3, restarts)
        storm.calm()
        wait_settled(a)
        wait_equal(lambda: outcome(net), fresh)

    # The kernel announces less of a lost carrier than of a link that is set down.
    a["A-C"].peer.set("down")
    wait_equal(lambda: a.next_interface(net["C"].address()), "A-1")
    a["A-C"].peer.set("up")
    wait_equal(lambda: a.next_interface(net["C"].address()), "A-C")
    wait_settled(a)

    def grown():
        # savd mirrors the kernel's nexthop objects, which zebra keeps for minutes after use.
        fresh_blocks["SAV nexthop object"] = len(a.run("ip", "nexthop").splitlines())
        extra = allocations(a.daemon("savd"))[0] - fresh_blocks
        return {name: n for name, n in extra.items() if name.startswith(("SAV", "Feed"))}

    wait_equal(grown, {})
    most = fresh_sizes.total() + SLACK
    wait_until(lambda: allocations(a.daemon("savd"))[1].total() < most, f"less than {most} bytes")
