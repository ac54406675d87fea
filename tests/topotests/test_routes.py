# SPDX-License-Identifier: GPL-2.0-or-later
"""savd follows the kernel's routes, in every form that they take."""

import signal

import pytest
from savlab import config, wait_equal

A, B, BOTH = {"R-a"}, {"R-b"}, {"R-a", "R-b"}


@pytest.fixture(scope="module")
def shared_router(network):
    router = network.router("R")
    network.host("a", router)
    network.host("b", router)
    router.add_config(config.sav(BOTH))
    network.start()
    router.wait_enforcing(*BOTH)
    return router


@pytest.fixture
def r(shared_router):
    yield shared_router
    for family in ("-4", "-6"):
        shared_router.run("ip", family, "route", "flush", "proto", "boot")
    expect(shared_router, {})


def expect(router, routes):
    wait_equal(lambda: {x["prefix"]: set(x["allow"]) for x in router.rules("route")}, routes)


def via(router, port, prefix):
    return f"via {router[port].peer.ip(6 if ':' in prefix else 4)} dev {port}"


@pytest.mark.parametrize("prefix", ["192.0.2.0/24", "2001:db8:7::/48"])
def test_several_routes_for_one_prefix(r, prefix):
    a, b = (f"{prefix} {via(r, port, prefix)}" for port in ("R-a", "R-b"))
    for command, ports in [
        (f"add {a}", A),
        (f"append {b}", BOTH),
        (f"delete {a}", B),
        (f"add {a} metric 2000", BOTH),
        (f"replace blackhole {prefix}", A),
        (f"replace {prefix} nexthop {via(r, 'R-b', prefix)} nexthop {via(r, 'R-a', prefix)}", BOTH),
        (f"replace {a}", A),
    ]:
        r.ip(f"route {command}")
        expect(r, {prefix: ports})


@pytest.mark.parametrize("compatible", [1, 0])
def test_nexthop_objects(r, compatible):
    prefix = f"10.8.{compatible}.0/24"
    a, b, group = range(900 + 10 * compatible, 903 + 10 * compatible)
    r.sysctl("ipv4/nexthop_compat_mode", compatible)
    r.ip(
        f"nexthop add id {a} {via(r, 'R-a', prefix)}",
        f"nexthop add id {b} {via(r, 'R-b', prefix)}",
        f"nexthop add id {group} group {a}",
        f"route add {prefix} nhid {group}",
    )
    expect(r, {prefix: A})
    r.ip(f"nexthop replace id {group} group {a}/{b}")
    expect(r, {prefix: BOTH})
    r.ip(f"nexthop delete id {a}")
    expect(r, {prefix: B})
    r.ip(f"nexthop delete id {b}")
    wait_equal(lambda: r.json("show sav summary")["routes"], 0)
    r.sysctl("ipv4/nexthop_compat_mode", 1)


def test_a_recursive_static_route(r, configure):
    lines = [f"ip route 203.0.113.1/32 {r['R-a'].peer.ip()}", "ip route 10.9.0.0/16 203.0.113.1"]
    r.start("staticd")
    configure(r, "\n".join(lines), undo="\n".join(f"no {line}" for line in lines))
    expect(r, {"10.9.0.0/16": A, "203.0.113.1/32": A})
    r.configure(*(f"no {line}" for line in lines))


def test_changes_that_savd_missed_are_made_up_for(r):
    r.ip("route add 192.0.2.0/24 dev R-a")
    expect(r, {"192.0.2.0/24": A})
    r.vtysh("debug sav events")
    r.stop("zebra")
    r.daemon("savd").signal(signal.SIGSTOP)
    try:
        # More than the socket holds.
        r.ip(*(f"route replace 198.51.100.0/24 dev R-{'ab'[n % 2]}" for n in range(150000)))
        r.ip("route delete 192.0.2.0/24")
    finally:
        r.daemon("savd").signal(signal.SIGCONT)
    r.start("zebra")
    expect(r, {"198.51.100.0/24": B})
    assert "listing them again" in r.daemon("savd").log()


def test_routes_go_with_their_link(r):
    r.ip("route add 192.0.2.0/24 dev R-b")
    expect(r, {"192.0.2.0/24": B})
    r["R-b"].set("down")
    expect(r, {})
    r["R-b"].set("up")
