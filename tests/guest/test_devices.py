# SPDX-License-Identifier: GPL-2.0-or-later
"""VLANs, bonds and tunnels between a router and a host.

Every port is configured before it exists, and owns two prefixes that are invalid on all others.
"""

import fcntl
import os
import re
import struct
import termios
from contextlib import ExitStack
from pathlib import Path

import pytest
from savlab import Frame, Interface, admitted, config, delivered, packets, wait_equal, wait_until

PORTS = """
    absent trunk trunk.10 trunk.20 late late.10 forced forced.10 forced.20 qinq qinq.100 qinq.100.7
    zero zero.10 team lag lag.10 spare lacp gre gre6 gretap wg ppp0
""".split()
HOOKS = {"forced": "xdp"}

HIDDEN_TAGS = "may carry VLANs"
NO_ETHERNET = "no Ethernet header"
NO_DRIVER = "kernel refused xdp"


def number(port):
    return PORTS.index(str(port)) + 1


def prefix(port, family):
    return f"10.{number(port)}.0.0/16" if family == 4 else f"2001:db8:{number(port)}::/48"


def source(port, family=4):
    return prefix(port, family).partition("/")[0].removesuffix("0") + "9"


class Bench:
    """The router and the host. A device has the same name on both."""

    def __init__(self, network):
        self.router = network.router("R")
        self.host = network.host("H", self.router, port="underlay")

    def ip(self, *commands):
        for node in (self.router, self.host):
            node.ip(*commands)

    def wire(self, *names):
        peer = f"netns {self.host.pid}"
        self.router.ip(*(f"link add {name} type veth peer name {name} {peer}" for name in names))

    def up(self, name, *before):
        """Run these commands on both nodes, then bring the device up with a subnet of its own."""
        near, far = Interface(self.router, name), Interface(self.host, name)
        near.peer, far.peer = far, near
        n = number(name)
        for i, end in enumerate((near, far), 1):
            end.addresses = [f"172.20.{n}.{i}/24", f"fd00:{n}::{i}/64"]
            adds = (f"address add {address} dev {name}" for address in end.addresses)
            end.node.ip(*before, f"link set dev {name} up", *adds)
        return near

    def ethernet(self, name):
        self.wire(name)
        return self.up(name)

    def vlan(self, parent, tag, protocol="802.1Q"):
        name = f"{parent}.{tag}"
        return self.up(name, f"link add {name} link {parent} type vlan proto {protocol} id {tag}")

    def bond(self, name, mode, *members):
        self.wire(*members)
        joins = (f"link set dev {member} master {name}" for member in members)
        return self.up(name, f"link add {name} type bond miimon 100 mode {mode}", *joins)

    def offload(self, port, state, features=("rxvlan", "txvlan")):
        """A veth gets its tags as the other end sends them, so both ends change."""
        words = [word for feature in features for word in (feature, state)]
        for node in (self.router, self.host):
            node.run("ethtool", "--features", str(port), *words)

    def wait_hook(self, port, hook, reason=None):
        def read():
            status = self.router.status(port)
            said = status.get("reason")
            return status["hook"], reason if reason and reason in (said or "") else said

        wait_equal(read, (hook, reason))

    def valid_packets(self, port):
        rules = self.router.rules("static")
        own = {prefix(port, 4), prefix(port, 6)}
        return sum(rule["validPackets"] for rule in rules if rule["prefix"] in own)

    def check(self, port, hook, reason=None, *, beside=()):
        """Its own sources arrive, and no other's. Each packet counts once, and on this port."""
        self.wait_hook(port, hook, reason)
        others = ["absent", *beside]
        before = {name: self.router.counters(name) for name in (port, *beside)}
        valid = self.valid_packets(port)
        for family in (4, 6):
            sources = [source(name, family) for name in (port, *others)]
            path = {"to": port.ip(family), "marker": port.peer.ip(family)}
            assert delivered(self.host, self.router, *sources, **path) == sources[:1]

        change = self.router.counters(port) - before[port]
        assert change["invalid"] == change["drop"] == 2 * len(others)
        assert self.valid_packets(port) == valid + 2
        # Seconds after its own check, a port's neighbour answers a probe from a valid address.
        for name in beside:
            assert set(self.router.counters(name) - before[name]) <= {"total", "exempt", "valid"}


@pytest.fixture(scope="module")
def bench(network):
    bench = Bench(network)
    rules = (f"rule {prefix(port, family)} allow {port}" for port in PORTS for family in (4, 6))
    hooks = (config.block(f"interface {port}", f"sav hook {hook}") for port, hook in HOOKS.items())
    bench.router.add_config(config.sav(PORTS, *rules), *hooks)
    network.start()
    return bench


# VLANs


@pytest.fixture(scope="module")
def trunk(bench):
    parent = bench.ethernet("trunk")
    return parent, bench.vlan(parent, 10), bench.vlan(parent, 20)


@pytest.mark.parametrize("offload", ["on", "off"])
def test_a_parent_and_its_vlans_each_have_their_own_rules(bench, trunk, offload):
    parent, ten, twenty = trunk
    bench.offload(parent, offload)
    bench.check(parent, "tc", HIDDEN_TAGS, beside=[ten, twenty])
    bench.check(ten, "tc", NO_DRIVER, beside=[parent, twenty])


def test_a_parent_leaves_xdp_for_as_long_as_it_has_a_vlan(bench):
    parent = bench.ethernet("late")
    bench.check(parent, "xdp")
    child = bench.vlan(parent, 10)
    bench.check(parent, "tc", HIDDEN_TAGS, beside=[child])
    bench.check(child, "tc", NO_DRIVER, beside=[parent])
    bench.ip(f"link delete dev {child}")
    bench.check(parent, "xdp", beside=[child])


def test_xdp_on_a_parent_is_granted_only_while_it_sees_every_tag(bench):
    service_tags = ("rx-vlan-stag-hw-parse", "tx-vlan-stag-hw-insert")
    parent = bench.ethernet("forced")
    children = bench.vlan(parent, 10), bench.vlan(parent, 20, "802.1ad")
    bench.wait_hook(parent, "tc", HIDDEN_TAGS)

    bench.offload(parent, "off", ("rxvlan", "txvlan", *service_tags))
    bench.check(parent, "xdp", "asks for it", beside=children)
    for child in children:
        bench.check(child, "tc", NO_DRIVER, beside=[parent])

    bench.offload(parent, "on", service_tags)
    bench.wait_hook(parent, "tc", HIDDEN_TAGS)
    bench.check(children[1], "tc", NO_DRIVER, beside=[parent])


def test_each_level_of_qinq_has_its_own_rules(bench):
    parent = bench.ethernet("qinq")
    outer = bench.vlan(parent, 100, "802.1ad")
    inner = bench.vlan(outer, 7)
    bench.check(parent, "tc", HIDDEN_TAGS, beside=[outer, inner])
    bench.check(outer, "tc", HIDDEN_TAGS, beside=[parent, inner])
    bench.check(inner, "tc", NO_DRIVER, beside=[parent, outer])


@pytest.fixture(scope="module")
def zero(bench):
    parent = bench.ethernet("zero")
    child = bench.vlan(parent, 10)
    bench.wait_hook(parent, "tc", HIDDEN_TAGS)
    bench.wait_hook(child, "tc", NO_DRIVER)
    return {0: parent, 10: child}


@pytest.mark.parametrize("vlans", [(0,), (0, 0, 0), (10, 0), (10, 0, 0), (0, 10), (0, 0, 10, 0)])
def test_vlan_0_tags_hide_nothing_from_tc(bench, zero, vlans):
    """Linux skips these tags, so the frame belongs to the VLAN that the other tag names."""
    port = zero[max(vlans)]
    tags = tuple((0x88A8 if n == 1 and not vlan else 0x8100, vlan) for n, vlan in enumerate(vlans))
    sources = [source(name, family) for family in (4, 6) for name in (port, "absent")]
    frames = [Frame.of(packets.udp(address), tags) for address in sources]
    before = bench.router.counters(port)
    with zero[0].peer.packet_socket() as wire:
        for frame in frames:
            wire.send(frame.encode(port.peer.mac, port.mac))
    admitted(port)
    change = bench.router.counters(port) - before
    assert (change["valid"], change["invalid"], change["drop"]) == (2, 2, 2)


# Bonds


def test_a_bond_is_judged_whichever_member_carries_the_packet(bench):
    bond = bench.bond("team", "active-backup", "team-a")
    bench.check(bond, "xdp")

    bench.wire("team-b")
    bench.ip("link set dev team-b master team", "link set dev team-a nomaster")
    bench.check(bond, "xdp")

    bench.ip("link set dev team-a up")
    former = Interface(bench.router, "team-a")
    former.peer = Interface(bench.host, "team-a")
    assert admitted(former, packets.udp(source("absent"))) == [True]


def test_an_empty_bond_still_takes_a_member_that_has_no_xdp(bench):
    bond = bench.up("spare", "link add spare type bond mode active-backup")
    bench.wait_hook(bond, "tc", "has no members")
    bench.wire("spare-wire")
    bench.ip(
        "link set dev spare-wire up",
        "link add spare-a link spare-wire type vlan id 5",
        "link set dev spare-a master spare",
    )
    bench.check(bond, "tc", NO_DRIVER)


def test_a_vlan_on_a_bond(bench):
    bond = bench.bond("lag", "balance-xor", "lag-a", "lag-b")
    bench.check(bond, "xdp")
    child = bench.vlan(bond, 10)
    bench.check(bond, "tc", HIDDEN_TAGS, beside=[child])
    bench.check(child, "tc", NO_DRIVER, beside=[bond])


def test_lacp_forms_through_the_filter(bench):
    def partners():
        with bench.router.entered():
            report = Path("/proc/thread-self/net/bonding/lacp").read_text()
        # In this state a partner is synchronised, collecting and distributing.
        return len(re.findall(r"details partner lacp pdu:\n(?: .*\n)*? +port state: 63", report))

    bench.wire("lacp-a", "lacp-b")
    bond = bench.up("lacp", "link add lacp type bond miimon 100 mode 802.3ad lacp_rate fast")
    joins = ("link set dev lacp-a master lacp", "link set dev lacp-b master lacp")
    bench.router.ip(*joins)
    bench.wait_hook(bond, "xdp")
    bench.host.ip(*joins)
    wait_until(lambda: partners() == 2, "LACP on both members")
    assert bench.router.counters(bond)["exempt"] >= 2
    bench.check(bond, "xdp")


# Tunnels


def underlay_ends(bench):
    near = bench.router["underlay"]
    return (near, near.peer), (near.peer, near)


@pytest.mark.parametrize(
    "name, kind, family, reason",
    [
        ("gre", "gre", 4, NO_ETHERNET),
        ("gre6", "ip6gre", 6, NO_ETHERNET),
        ("gretap", "gretap", 4, NO_DRIVER),
    ],
)
def test_gre(bench, name, kind, family, reason):
    for own, other in underlay_ends(bench):
        ends = f"local {own.ip(family)} remote {other.ip(family)}"
        own.node.ip(f"link add name {name} type {kind} {ends} key {number(name)}")
    bench.check(bench.up(name), "tc", reason)


def test_wireguard(bench):
    keys = {node: node.run("wg", "genkey") for node in (bench.router, bench.host)}
    bench.ip("link add wg type wireguard")
    for own, other in underlay_ends(bench):
        peer = own.node.run("wg", "pubkey", stdin=keys[other.node]).strip()
        settings = f"""set wg listen-port 51820 private-key /dev/stdin
            peer {peer} endpoint {other.ip()}:51820 allowed-ips 0.0.0.0/0,::/0"""
        own.node.run("wg", *settings.split(), stdin=keys[own.node])
    bench.check(bench.up("wg"), "tc", NO_ETHERNET)


# From <linux/ppp-ioctl.h>.
PPPIOCGCHAN, PPPIOCATTCHAN = 0x80047437, 0x40047438
PPPIOCNEWUNIT, PPPIOCCONNECT = 0xC004743E, 0x4004743A


def start_ppp(stack, node, tty):
    """Make ppp0 on a terminal as pppd does, less the negotiation."""
    stack.callback(os.close, tty)
    with node.entered():
        channel, unit = (stack.enter_context(open("/dev/ppp", "r+b", 0)) for _ in range(2))
        fcntl.ioctl(tty, termios.TIOCSETD, struct.pack("i", termios.N_PPP))
        fcntl.ioctl(channel, PPPIOCATTCHAN, fcntl.ioctl(tty, PPPIOCGCHAN, bytes(4)))
        fcntl.ioctl(channel, PPPIOCCONNECT, fcntl.ioctl(unit, PPPIOCNEWUNIT, bytes(4)))


def test_ppp_session_after_session(bench):
    for _ in range(2):
        with ExitStack() as stack:
            for node, tty in zip((bench.router, bench.host), os.openpty()):
                start_ppp(stack, node, tty)
            bench.check(bench.up("ppp0"), "tc", NO_ETHERNET)
        wait_until(lambda: not bench.router.status("ppp0")["enforcing"], "ppp0 to go")
