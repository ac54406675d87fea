# SPDX-License-Identifier: GPL-2.0-or-later
"""The other tests are worth only as much as savlab's observations, so check those without savd."""

import signal

import pytest
from savlab import Stream, VtyError, config, delivered, passing, wait_until


@pytest.fixture(scope="module")
def net(network):
    """left - A - B - right, with every protocol that savlab.config knows."""
    a, b = network.router("A"), network.router("B")
    ab, ba = network.link(a, b)
    network.host("left", a)
    network.host("right", network.lan("lan", b, kind="passive"))
    for router, neighbor in ((a, ba), (b, ab)):
        router.add_config(config.ospf(router), config.ospf6(router), config.isis(router))
        router.add_config(config.bgp(router, 65000, {neighbor.ip(): 65000}))
    network.start()
    return network


def test_every_protocol_comes_up(net):
    a = net["A"]
    wait_until(lambda: "Full" in a.daemon("ospfd").ask("show ip ospf neighbor"), "OSPF")
    wait_until(lambda: "Full" in a.daemon("ospf6d").ask("show ipv6 ospf6 neighbor"), "OSPFv3")
    wait_until(lambda: " Up " in a.daemon("isisd").ask("show isis neighbor"), "IS-IS")
    wait_until(lambda: "= Established" in a.daemon("bgpd").ask("show bgp neighbors"), "BGP")


def test_each_node_has_its_own_name_and_mounts(net):
    for node in (*net.routers.values(), *net.hosts.values()):
        assert node.run("hostname").strip() == node.name
    for host in net.hosts.values():
        assert "/run/host/etc" not in host.run("cat", "/proc/self/mountinfo")


def test_any_source_arrives_without_a_filter(net):
    sources = ["192.0.2.1", "2001:db8:bad::1", net["B"].address(), "192.0.2.1"]
    assert delivered(net.hosts["left"], net.hosts["right"], *sources) == sources
    assert passing(net["B"]["B-A"], *sources) == sources
    assert passing(net["B"]["B-lan"], *sources) == sources


def test_loss_is_seen(net):
    left, right = net.hosts["left"], net.hosts["right"]
    with Stream(left, right, "192.0.2.66") as stream:
        stream.wait(10)
        net["B"].ip("rule add from 192.0.2.66 blackhole")
        stream.wait(11)
    assert stream.received >= 10 and stream.lost >= 10
    assert delivered(left, right, "192.0.2.66", "192.0.2.67") == ["192.0.2.67"]


def test_a_refused_command_raises(net):
    with pytest.raises(VtyError, match="Unknown command"):
        net["A"].configure("no such command")


def test_a_dead_daemon_is_a_fault_and_restarts_configured(net):
    a = net["A"]
    a.daemon("bgpd").signal(signal.SIGKILL)
    wait_until(lambda: not a.daemon("bgpd").running, "bgpd to die")
    with pytest.raises(RuntimeError, match="bgpd on A ended"):
        net.check()
    a.start("bgpd")
    assert "router bgp 65000" in a.vtysh("show running-config")
