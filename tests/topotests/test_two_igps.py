# SPDX-License-Identifier: GPL-2.0-or-later
"""A move from OSPF to IS-IS, router by router, under steady traffic and with savd on all of them.

    s - S --- M --- R - r      The link M-R is in OSPF only, and M-N-R in IS-IS only.
              |     |          So for a while the traffic follows a path that neither IGP has.
              +- N -+
"""

import pytest
from savlab import Stream, config, delivered, passing, wait_equal

NEAR, FAR = "10.1.0.0/24", "10.2.0.0/24"


@pytest.mark.parametrize("algorithm", ["reachability", "shortest-path"])
def test_migration_loses_nothing_to_savd(own_network, algorithm):
    net = own_network
    s, m, n, r = routers = list(map(net.router, "SMNR"))
    net.link(s, m)
    old = net.link(m, r)
    new = [*net.link(m, n, kind="outside"), *net.link(n, r, kind="outside")]
    near, far = net.host("s", s, NEAR), net.host("r", r, FAR)

    for router in (s, m, r):
        router.add_config(config.ospf(router))
    for router in routers:
        lines = ("source ospf", "source isis", f"algorithm {algorithm}", "hold-time 3")
        router.add_config(config.sav(router.interfaces, *lines, "stale-time 2"))
        router.daemon("isisd")
    for end in old:
        end.kind = "outside"
    for end in new:
        end.kind = "point-to-point"
    net.start()
    for router in routers:
        router.wait_enforcing(*router.interfaces)
    r.wait_verdict(near.address(), "R-N", "invalid")
    s.wait_routes(far.address())

    with Stream(near, far) as forth, Stream(far, near) as back:
        # IS-IS comes up beside OSPF, and M prefers it before S has it.
        for router in (r, n, m):
            router.configure(config.isis(router))
        wait_equal(lambda: m.allowed(FAR, "isis") >= {"M-N"}, True)
        wait_equal(lambda: r.allowed(NEAR, "ospf"), {"R-M", "R-N"})
        n.wait_routes(far.address())
        m.configure("router ospf\n distance 200")
        wait_equal(lambda: m.next_interface(far.address()), "M-N")
        forth.wait()

        s.configure(config.isis(s))
        n.wait_routes(near.address())
        for router in (s, r):
            router.configure("router ospf\n distance 200")
        wait_equal(lambda: r.next_interface(near.address()), "R-N")
        for router, prefix in (s, FAR), (m, NEAR):
            wait_equal(lambda: "isis" in router.run("ip", "route", "show", prefix), True)
        forth.wait()

        for router in (s, m, r):
            router.configure("no router ospf")
        for router in routers:
            wait_equal(lambda: router.rules("ospf"), [])
            router.configure("sav\n no source ospf")
        r.wait_verdict(near.address(), "R-M", "invalid")
        forth.wait()

    # ospfd withdraws its routes for a moment when its distance changes, which may lose packets.
    assert [port for x in routers for port in x.interfaces if x.counters(port)["drop"]] == []
    assert forth.received and back.received
    assert passing(r["R-M"], near.address()) == []
    assert delivered(near, far, "10.1.0.9", "10.2.0.9", n.address()) == ["10.1.0.9"]
