# SPDX-License-Identifier: GPL-2.0-or-later
"""A real database that passes one of savd's fixed limits, and shrinks again."""

from savlab import config, passing, wait_equal

AREAS = range(1, 501)


def test_too_many_areas_let_traffic_pass_until_they_go(own_network):
    r, p = map(own_network.router, "RP")
    own_network.link(r, p)
    own_network.host("h", r, "10.1.0.0/24")
    p.add_config(config.ospf(p))
    r.add_config(config.ospf(r), config.sav(["R-h"], "source ospf", "hold-time 0"))
    own_network.start()
    wait_equal(lambda: passing(r["R-h"], p.address()), [])

    # ospfd makes a router LSA for every area that it knows of. With the backbone these are 501.
    r.configure("router ospf", *(f"area {n} stub" for n in AREAS))
    wait_equal(lambda: r.source_state("ospf"), "degraded")
    assert "ospfd holds more than 500 areas" in r.vtysh("show sav summary")
    assert "the ospf database has more than 500 areas" in r.daemon("savd").log()
    assert passing(r["R-h"], p.address()) == [p.address()]

    r.configure("router ospf", *(f"no area {n} stub" for n in AREAS))
    r.wait_synchronised("ospf")
    wait_equal(lambda: passing(r["R-h"], p.address()), [])
    assert "the ospf database is within the limits again" in r.daemon("savd").log()
