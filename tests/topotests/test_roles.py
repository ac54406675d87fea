# SPDX-License-Identifier: GPL-2.0-or-later
"""Roles, routes as rules and as holes, and route-maps, on an edge router R.

    lan, customer, transit --- R --- P --- inside
                               |
                               Q (iBGP)
"""

import pytest
from savlab import Stream, config, passing, wait_equal

AGGREGATE, INSIDE, EXCHANGE = "10.64.0.0/10", "10.64.0.9", "10.200.0.9"
LAN, LAN6, ROUTED, ROUTED6 = "10.1.0.9", "2001:db8:1::9", "192.0.2.9", "2001:db8:c::9"
IN_BGP, INTERNET = "10.70.0.9", "203.0.113.9"
ALL = [INSIDE, EXCHANGE, LAN, LAN6, ROUTED, ROUTED6, INTERNET]


@pytest.fixture(scope="module")
def net(network):
    r, p, q = (network.router(name) for name in "RPQ")
    network.link(r, p)
    network.link(r, q)
    network.host("inside", p, AGGREGATE)
    network.host("exchange", p, "10.200.0.0/24")
    network.host("lan", r, "10.1.0.0/24", "2001:db8:1::/64")
    customer = network.host("customer", r)
    network.host("transit", r)
    r["R-transit"].kind = "outside"

    roles = {"R-lan": "host", "R-customer": "customer", "R-transit": "external"}
    r.add_config(
        f"ip route 192.0.2.0/24 {customer.address()}",
        f"ipv6 route 2001:db8:c::/48 {customer.address(6)}",
        config.bgp(r, 65000, {q["Q-R"].ip(): 65000}),
        config.sav(r.interfaces, "source ospf", "hold-time 0"),
        *(config.block(f"interface {name}", f"sav role {role}") for name, role in roles.items()),
    )
    q.add_config(config.bgp(q, 65000, {r["R-Q"].ip(): 65000}))
    for router in (r, p, q):
        router.add_config(config.ospf(router))
    network.start()
    r.wait_verdict(INSIDE, "R-Q", "invalid")
    r.wait_verdict(q.address(), "R-P", "invalid")
    return network


@pytest.fixture
def r(net):
    return net["R"]


def expect(interface, sources, passed):
    wait_equal(lambda: passing(interface, *sources), passed)


def test_a_host_port_allows_its_subnets_and_static_rules(net, r, configure):
    expect(r["R-lan"], ALL, [LAN, LAN6])
    route = f"ip route 198.51.100.0/24 {net.hosts['lan'].address()}"
    configure(r, route, undo=f"no {route}")
    r.wait_routes("198.51.100.9")
    rule = "rule 203.0.113.0/24 allow R-lan"
    configure(r, f"sav\n{rule}", undo=f"sav\nno {rule}")
    expect(r["R-lan"], [*ALL, "198.51.100.9"], [LAN, LAN6, INTERNET])
    assert r.verdict(INTERNET, "R-P") == "unknown"


def test_a_customer_port_allows_its_routes(net, r):
    own = net.hosts["customer"].address()
    expect(r["R-customer"], [own, *ALL], [own, ROUTED, ROUTED6])
    assert r.allowed("192.0.2.0/24", "route") == {"R-customer"}
    assert passing(r["R-transit"], ROUTED) == [ROUTED]


def test_a_kernel_route_counts_while_it_lasts(net, r):
    route = f"198.51.100.0/24 via {net.hosts['customer'].address()}"
    r.ip(f"route add {route}")
    expect(r["R-customer"], ["198.51.100.9"], ["198.51.100.9"])
    r.ip(f"route delete {route}")
    expect(r["R-customer"], ["198.51.100.9"], [])


def test_an_external_port_blocks_the_domains_own_prefixes(r):
    expect(r["R-transit"], ALL, [LAN6, ROUTED, ROUTED6, INTERNET])
    status = r.status("R-transit")
    assert (status["role"], status["mode"]) == ("external", "interface-based")
    (rule,) = r.rules("ospf", AGGREGATE)
    assert (rule["allow"], rule["block"]) == (["R-P"], ["R-transit"])


def test_a_bgp_customer_inside_an_aggregate_is_a_hole(net, r):
    def announce(line):
        net["Q"].configure("router bgp 65000", "address-family ipv4 unicast", line)

    announce("network 10.70.0.0/16")
    for port in ("R-Q", "R-transit"):
        expect(r[port], [IN_BGP, INSIDE], [IN_BGP])
    assert passing(r["R-customer"], IN_BGP) == []
    announce("no network 10.70.0.0/16")
    expect(r["R-Q"], [IN_BGP], [])


def test_a_bgp_route_that_the_router_redistributes_comes_by_its_own_port(net, r, configure):
    prefix, source = "198.18.0.0/24", "198.18.0.9"
    head = "router bgp 65000\naddress-family ipv4 unicast\n"
    configure(net["Q"], f"{head}network {prefix}", undo=f"{head}no network {prefix}")
    r.wait_routes(source)
    configure(r, "sav\nsource ospf redistributed", undo="sav\nsource ospf")
    configure(r, "router ospf\nredistribute bgp", undo="router ospf\nno redistribute bgp")
    expect(r["R-P"], [source], [])
    assert passing(r["R-Q"], source) == [source]


def test_a_route_map_makes_holes_and_list_edits_apply_at_once(r, configure):
    configure(r, "sav\nsource ospf route-map OWN", undo="sav\nsource ospf")
    assert "OWN does not exist" in r.vtysh("show sav summary")
    assert passing(r["R-Q"], INSIDE, EXCHANGE) == [INSIDE, EXCHANGE]

    configure(
        r,
        """ip prefix-list SHARED seq 5 permit 10.200.0.0/24
        route-map OWN deny 10
         match ip address prefix-list SHARED
        route-map OWN permit 20""",
        undo="no route-map OWN\nno ip prefix-list SHARED",
    )
    assert r.verdict(INSIDE, "R-Q") == "invalid"
    for port in ("R-Q", "R-transit"):
        assert passing(r[port], INSIDE, EXCHANGE) == [EXCHANGE]

    r.configure(f"ip prefix-list SHARED seq 5 permit {AGGREGATE}")
    assert r.verdict(EXCHANGE, "R-Q") == "invalid"
    assert passing(r["R-Q"], INSIDE, EXCHANGE) == [INSIDE]


@pytest.mark.parametrize(
    "port, passed", [("R-customer", [EXCHANGE]), ("R-transit", [INSIDE, INTERNET])]
)
def test_import_picks_igp_prefixes_for_the_list(r, configure, port, passed):
    configure(
        r,
        f"""access-list PICKED seq 5 permit 10.200.0.0/24
        route-map PICK permit 10
         match ip address PICKED
        interface {port}
         sav import route-map PICK""",
        undo=f"no route-map PICK\nno access-list PICKED\ninterface {port}\nno sav import route-map",
    )
    expect(r[port], [INSIDE, EXCHANGE, INTERNET], passed)


def test_what_the_sources_route_map_denies_can_be_imported(r, configure):
    configure(r, "sav\nsource ospf route-map NOTHING", undo="sav\nsource ospf")
    configure(
        r,
        "route-map ALL permit 10\ninterface R-customer\nsav import route-map ALL",
        undo="no route-map ALL\ninterface R-customer\nno sav import route-map",
    )
    expect(r["R-customer"], [INSIDE, INTERNET], [INSIDE])
    assert "sav import" in r.vtysh(f"show sav lookup {INSIDE} interface R-customer")
    assert r.verdict(INSIDE, "R-P") == "unknown"


@pytest.mark.parametrize(
    "old, new",
    [
        ("permit 10.200.0.0/24", "permit 10.0.0.0/8 le 24"),
        ("PICK permit 10\n match ip address prefix-list PICKED", "PICK permit 20"),
    ],
)
def test_a_reload_edits_an_import_as_a_whole(net, r, configure, old, new):
    configure(
        r,
        """ip prefix-list PICKED seq 5 permit 10.200.0.0/24
        route-map PICK permit 10
         match ip address prefix-list PICKED
        interface R-customer
         sav import route-map PICK""",
        undo="""no route-map PICK
        no ip prefix-list PICKED
        interface R-customer
         no sav import route-map""",
    )
    expect(r["R-customer"], [INSIDE, EXCHANGE], [EXCHANGE])
    text = r.vtysh("show running-config no-header")
    r.config_file.write_text(text.replace(old, new))
    with Stream(net.hosts["customer"], net.hosts["lan"], EXCHANGE, rate=1000) as stream:
        r.run("frr-reload.py", "--reload", "--stdout", "/etc/frr/frr.conf")
    assert stream.lost == 0
    expect(r["R-customer"], [INSIDE], [INSIDE])


def test_a_route_map_with_clauses_for_other_daemons_loads_and_is_saved_once(r, configure):
    lines = ["match interface R-P", "match metric 5", "set metric 7", "set local-preference 9"]
    configure(r, config.block("route-map OTHER permit 10", *lines), undo="no route-map OTHER")
    running = r.vtysh("show running-config")
    assert [running.count(line) for line in ["route-map OTHER", *lines]] == [1] * 5
