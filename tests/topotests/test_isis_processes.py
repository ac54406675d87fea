# SPDX-License-Identifier: GPL-2.0-or-later
"""IS-IS as older networks have it: narrow metrics, one topology, every router in both levels.

    R --- B --- D      R validates. D's way to R is shorter by B, and R's to D by C.
    | \\         |
    |  C -------+
    |
    E                  E is R's neighbour in a second process.
"""

import pytest
from savlab import config, delivered, passing, wait_equal

PORTS = ["R-B", "R-C", "R-E"]
NARROW = "metric-style narrow"


def second_process(router, *interfaces):
    head = config.block(
        "router isis second", "lsp-gen-interval 1", f"net 49.0009.{config.system_id(router)}.00"
    )
    return head + "".join(map(config.isis_interface, interfaces)).replace(" lab", " second")


@pytest.fixture(scope="module")
def net(network):
    r, b, c, d, e = map(network.router, "RBCDE")
    for ends in ((r, b), (b, d), (r, c)):
        network.link(*ends)
    network.link(c, d, costs=(5, 50))
    network.link(r, e, kind="outside")

    for router in (r, b, c, d):
        router.add_config(config.isis(router, NARROW, level="level-1-2"))
    r["R-E"].kind = e["E-R"].kind = "point-to-point"
    r.add_config(second_process(r, r["R-E"]))
    e.add_config(second_process(e, e["E-R"], e.loopback))
    r.add_config(config.sav(PORTS, "source isis", "hold-time 0"))
    network.start()
    r.wait_enforcing(*PORTS)
    r.wait_synchronised("isis")
    return network


def expect(net, name, family, ports):
    source = net[name].address(family)
    prefix = f"{source}/{32 if family == 4 else 128}"
    wait_equal(lambda: net["R"].allowed(prefix, "isis"), ports)
    wait_equal(lambda: {port for port in PORTS if passing(net["R"][port], source)}, ports)


@pytest.mark.parametrize("family", [4, 6])
def test_each_process_has_its_own_routers(net, family):
    expect(net, "D", family, {"R-B", "R-C"})
    expect(net, "E", family, {"R-E"})


def test_shortest_paths_by_narrow_metrics(net, configure):
    configure(net["R"], "sav\n algorithm shortest-path", undo="sav\n no algorithm")
    expect(net, "D", 4, {"R-B"})
    expect(net, "C", 4, {"R-C"})
    source = net["D"].address()
    assert delivered(net["D"], net["R"], source, net["C"].address()) == [source]


def test_ipv6_goes_round_a_router_without_it(net, configure):
    """isisd routes IPv6 only with wide metrics."""
    configure(net["R"], "sav\n algorithm shortest-path", undo="sav\n no algorithm")
    head = "router isis lab\n"
    for name in "RBCD":
        configure(net[name], head + "metric-style wide", undo=head + NARROW)
    expect(net, "D", 6, {"R-B"})

    on = "".join(f"interface {port}\n ipv6 router isis lab\n" for port in ("lo", "B-R", "B-D"))
    configure(net["B"], on.replace("ipv6", "no ipv6"), undo=on)
    expect(net, "D", 6, {"R-B", "R-C"})
    wait_equal(lambda: net["D"].next_interface(net["R"].address(6)), "D-C")
    sources = [net["D"].address(family) for family in (4, 6)]
    wait_equal(lambda: delivered(net["D"], net["R"], *sources), sources)


def test_rules_outlast_a_restart_of_isisd(net):
    r = net["R"]
    expect(net, "E", 4, {"R-E"})
    r.stop("isisd")
    wait_equal(lambda: r.source_state("isis"), "stale")
    expect(net, "E", 4, {"R-E"})
    r.start("isisd")
    r.wait_synchronised("isis")
    expect(net, "E", 4, {"R-E"})


def test_a_removed_process_takes_its_rules_after_stale_time(net, configure):
    """isisd forgets its system ID meanwhile, which stops its other process too."""
    r, source = net["R"], net["E"].address()
    expect(net, "E", 4, {"R-E"})
    configure(r, "no router isis second", undo=second_process(r, r["R-E"]))
    wait_equal(lambda: r.source_state("isis"), "stale")
    assert r.verdict(source, "R-B") == "invalid"

    configure(r, "sav\n stale-time 1", undo="sav\n no stale-time")
    r.wait_verdict(source, "R-B", "unknown")
