# SPDX-License-Identifier: GPL-2.0-or-later
"""Which interface a path belongs to, for each way to set up a BGP session.

S peers over IPv6, U is unnumbered, and L peers with R's loopback.
"""

import json

import pytest
from grpc_rig import connected
from savlab import config, passing, wait_equal
from savlab.rtr import Cache

ASES = {"S": 65001, "U": 65002, "L": 65003}
PREFIXES = {"S": "2001:db8:1::/48", "U": "2001:db8:2::/48", "L": "10.3.0.0/16"}
SOURCES = {"S": "2001:db8:1::9", "U": "2001:db8:2::9", "L": "10.3.0.9"}


def ipv6(*lines):
    return ("address-family ipv6", *lines, "exit")


def unnumbered(port):
    timers = (f"neighbor {port} timers {values}" for values in ("1 10", "connect 1"))
    activate = ipv6(f"neighbor {port} activate")
    return (f"neighbor {port} interface v6only remote-as external", *timers, *activate)


@pytest.fixture(scope="module")
def r(network):
    r, six, un, loop = map(network.router, "RSUL")
    (rs, sr), _, (rl, lr) = (network.link(r, other) for other in (six, un, loop))
    loop.ip(f"route add {r.address()} via {rl.ip()}")
    for router, port in ((r, "R-U"), (un, "U-R")):
        router.add_config(config.block(f"interface {port}", "ipv6 nd ra-interval 1"))
    r.add_config(
        config.bgp(
            r,
            65000,
            {sr.ip(6): ASES["S"], lr.ip(): ASES["L"]},
            f"neighbor {lr.ip()} update-source lo",
            *unnumbered("R-U"),
            *ipv6(f"neighbor {sr.ip(6)} activate"),
        ),
        config.sav(r.interfaces, "source bgp", "hold-time 0"),
        *(config.block(f"interface {port}", "sav role customer") for port in r.interfaces),
        config.block("interface R-L", f"sav customer-as {ASES['L']}"),
    )
    own = {name: f"network {prefix}" for name, prefix in PREFIXES.items()}
    lines = ipv6(f"neighbor {rs.ip(6)} activate", own["S"])
    six.add_config(config.bgp(six, ASES["S"], {rs.ip(6): 65000}, *lines))
    un.add_config(config.bgp(un, ASES["U"], {}, *unnumbered("U-R"), *ipv6(own["U"])))
    # Its origin is not its own AS, so only the session can tell whose the path is.
    loop.add_config(
        config.block("route-map BEHIND permit 1", "set as-path prepend 64999"),
        config.bgp(
            loop,
            ASES["L"],
            {r.address(): 65000},
            f"neighbor {r.address()} ebgp-multihop 2",
            f"{own['L']} route-map BEHIND",
        ),
    )
    r.daemon("savd", "-M", "grpc")
    network.start()
    r.wait_synchronised("bgp")
    return r


def expect(r, name, sources):
    wait_equal(lambda: passing(r[f"R-{name}"], *SOURCES.values()), sources)


@pytest.mark.parametrize("name", ASES)
def test_a_customer_sends_its_own_prefix_alone(r, name):
    expect(r, name, [SOURCES[name]])


def test_grpc_gives_each_paths_state(r, configure):
    def states():
        reply = json.loads(client.get("/ietf-sav:sav/frr-savd:vrfs", "STATE"))
        (vrf,) = reply["ietf-sav:sav"]["frr-savd:vrfs"]["vrf"]
        return {path["prefix"]: path["origin-as-validity"] for path in vrf["path"]}

    lines = ("rpki cache 127.0.0.1", "origin-validation")
    configure(r, config.block("sav", *lines), undo=config.block("sav", *(f"no {x}" for x in lines)))
    with Cache(r, [(PREFIXES[name], 48, ASES["S"]) for name in "SU"]), connected(r) as client:
        wait_equal(states, dict(zip(PREFIXES.values(), ("valid", "invalid", "not-found"))))


def test_a_customer_whose_roa_is_discarded_passes_everything(r, configure):
    unannounced = "2001:db8:9::/48"
    roas = [(PREFIXES["S"], 48, ASES["S"]), (unannounced, 48, ASES["U"])]
    line = "rpki cache 127.0.0.1 limit 1 limit-action discard"
    with Cache(r, roas):
        configure(r, f"sav\n{line}", undo=f"sav\nno {line}")
        wait_equal(lambda: r.allowed(PREFIXES["S"], "rpki"), {"R-S"})
        expect(r, "S", [SOURCES["S"]])
        assert passing(r["R-U"], "2001:db8:9::9") == ["2001:db8:9::9"]
        assert "past the cache's limit" in r.status("R-U")["reason"]
