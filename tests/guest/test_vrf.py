# SPDX-License-Identifier: GPL-2.0-or-later
"""Two VRFs that use the same addresses, between router R and its neighbour N.

In each VRF, R has a core link to N and an edge link. Red runs OSPF and OSPFv3, and blue
runs OSPF and IS-IS. R's port "rover" starts in red. VRF green has no IGP.
"""

import json

import pytest
from savlab import Interface, VtyError, config, delivered, passing, wait_equal, wait_until
from savlab.collector import Collector
from savlab.config import block

TABLES = {"red": 10, "blue": 20, "green": 30}
# What N advertises: in one VRF only, or in both.
RED4, RED6, BLUE4, BLUE6 = "10.7.0.1", "2001:db8:7::1", "10.8.0.1", "2001:db8:8::1"
BOTH = "10.9.0.1"
# Only the static rule for this prefix, and a kernel route to the next, tell where they belong.
RULED, ROUTED = "10.50.0.0/24", "10.60.0.0/24"

# Emulation is too slow for savlab.config's dead intervals.
OSPF = ("area 0", "network point-to-point", "hello-interval 1", "dead-interval 60")


def make_vrf(router, vrf, *members):
    router.ip(
        f"link add {vrf} up type vrf table {TABLES[vrf]}",
        *(f"link set dev {member} master {vrf}" for member in members),
    )


def add_stub(router, other, name, address):
    """A port with no host behind it, which is much quicker to make."""
    port = router.interfaces[name] = Interface(router, name)
    port.peer = Interface(other, name)
    router.ip(f"link add {name} up type veth peer name {name} netns {other.pid}")
    port.peer.set("up")
    port.add_addresses(address)


def igps(router):
    ospf = [f"ip ospf {line}" for line in (*OSPF, "retransmit-interval 1")]
    ospf6 = [f"ipv6 ospf6 {line}" for line in (*OSPF, "retransmit-interval 1")]
    isis = ["isis network point-to-point", "isis hello-interval 1", "isis hello-multiplier 60"]
    timers = ("timers throttle spf 0 50 200", "timers lsa min-arrival 0")
    ospf_process = (f"ospf router-id {router.address()}", "timers throttle lsa all 0", *timers)
    return [
        block("router ospf vrf red", *ospf_process),
        block("router ospf vrf blue", *ospf_process),
        block("router ospf6 vrf red", f"ospf6 router-id {router.address()}", *timers),
        block(
            "router isis lab vrf blue",
            "is-type level-2-only",
            "lsp-gen-interval 1",
            "spf-interval 1",
            f"net 49.0001.{config.system_id(router)}.00",
        ),
        block("interface red-core vrf red", *ospf, *ospf6),
        block("interface red vrf red", "ip ospf area 0", "ipv6 ospf6 area 0"),
        block("interface blue-core vrf blue", *ospf, "ipv6 router isis lab", *isis),
        block("interface blue vrf blue", "ip ospf area 0", "ipv6 router isis lab", "isis passive"),
    ]


@pytest.fixture(scope="module")
def net(network):
    r, n = network.router("R"), network.router("N")
    network.host("rover", r, "10.2.0.0/24", port="rover")
    network.host("red", r, "10.1.0.0/24", port="red-edge")
    add_stub(r, n, "blue-edge", "10.1.0.1/24")
    add_stub(r, n, "green-edge", "10.3.0.1/24")
    for vrf, own in (("red", (RED4, RED6)), ("blue", (BLUE4, BLUE6))):
        core, edge = f"{vrf}-core", f"{vrf}-edge"
        network.link(r, n, "172.16.0.0/24", "fd00::/64", names=(core, core))
        make_vrf(r, vrf, core, edge)
        make_vrf(n, vrf, core)
        n.ip(*(f"address add {address} dev {vrf}" for address in (*own, BOTH)))
        r.add_config(*(block(f"interface {port} vrf {vrf}", "sav enable") for port in (core, edge)))
    r["rover"].set("master red")
    make_vrf(r, "green", "green-edge")

    sources = (f"source {protocol}" for protocol in ("ospf", "ospf6", "isis"))
    rules = (f"rule {RULED} allow {port}" for port in ("red-core", "blue-edge", "rover"))
    r.add_config(
        *igps(r),
        config.sav(["rover", "red"], "hold-time 0", *sources, *rules),
        block("interface green-edge vrf green", "sav enable", "sav role customer"),
    )
    n.add_config(*igps(n))
    network.start()
    return network


@pytest.fixture(scope="module")
def r(net):
    wait_converged(net["R"])
    return net["R"]


def wait_converged(r):
    for vrf, sources in (("red", (RED4, RED6, BOTH)), ("blue", (BLUE4, BLUE6, BOTH))):
        for source in sources:
            r.wait_verdict(source, f"{vrf}-edge", "invalid")
            r.wait_verdict(source, f"{vrf}-core", "valid")


def rules(r, vrf, protocol):
    listed = r.json(f"show sav table vrf {vrf}")["rules"]
    return {rule["prefix"]: rule["allow"] for rule in listed if rule["protocol"] == protocol}


def source_states(r, vrf):
    sources = r.json(f"show sav summary vrf {vrf}")["sources"]
    return {name: source["state"] for name, source in sources.items()}


def wait_separate(r):
    everyone = [RED4, RED6, BLUE4, BLUE6, BOTH]
    wait_equal(lambda: passing(r["red-edge"], *everyone), [BLUE4, BLUE6])
    wait_equal(lambda: passing(r["blue-edge"], *everyone), [RED4, RED6])
    for core in ("red-core", "blue-core"):
        wait_equal(lambda: passing(r[core], *everyone), everyone)


def test_each_vrf_is_judged_by_its_own_igps(r):
    wait_separate(r)
    assert rules(r, "red", "ospf")[f"{BOTH}/32"] == ["red-core"]
    assert rules(r, "blue", "ospf")[f"{BOTH}/32"] == ["blue-core"]
    assert rules(r, "red", "ospf6")[f"{RED6}/128"] == ["red-core"]
    assert rules(r, "blue", "isis")[f"{BLUE6}/128"] == ["blue-core"]
    assert rules(r, "red", "isis") == rules(r, "blue", "ospf6") == {}
    assert r.rules() == []


def test_one_prefix_has_opposite_verdicts_in_two_vrfs(r):
    ports = ("red-core", "red-edge", "blue-core", "blue-edge")
    assert [port for port in ports if passing(r[port], "10.50.0.9")] == ["red-core", "blue-edge"]
    assert rules(r, "blue", "static") == {RULED: ["blue-edge"]}


def test_a_routed_packet_is_judged_once_and_on_the_member(net, r):
    before = r.counters("red-edge")
    sources = ("10.1.0.9", RED4, "10.50.0.9")
    assert delivered(net.hosts["red"], net.hosts["rover"], *sources) == ["10.1.0.9"]
    change = r.counters("red-edge") - before
    assert change["invalid"] == change["drop"] == 2
    assert r.status("red-edge")["hook"] == "xdp"
    device = r.status("red")
    assert (device["hook"], device["totalPackets"]) == ("none", 0)
    assert "on the interface that they arrive by" in device["reason"]


def test_show_commands_keep_to_one_vrf(r):
    assert set(r.json("show sav interface vrf blue")) == {"blue-core", "blue-edge"}
    assert r.json("show sav interface") == {}
    assert set(r.json(f"show sav lookup {RED4} vrf blue")["interfaces"]) == {
        "blue-core",
        "blue-edge",
    }
    graphs = json.loads(r.vtysh("show sav topology vrf red json"))["graphs"]
    assert sorted(graph["protocol"] for graph in graphs) == ["ospf", "ospf6"]
    assert source_states(r, "blue") == {
        "ospf": "synchronised",
        "ospf6": "no-process",
        "isis": "synchronised",
    }
    with pytest.raises(VtyError, match="red-edge is in VRF red, not in blue"):
        r.json(f"show sav lookup {RED4} interface red-edge vrf blue")


def test_a_customer_gets_its_own_vrfs_routes_and_waits_for_no_other_vrfs_igp(r):
    edge = r["green-edge"]
    r.ip(f"route add {ROUTED} via 10.1.0.2 vrf red")
    wait_equal(lambda: rules(r, "red", "route"), {ROUTED: ["red-edge"]})
    wait_equal(lambda: passing(edge, "10.3.0.9", "10.60.0.9"), ["10.3.0.9"])
    r.ip(f"route add {ROUTED} via 10.3.0.2 vrf green")
    wait_equal(lambda: passing(edge, "10.60.0.9", "10.61.0.9"), ["10.60.0.9"])
    r.ip(f"route delete {ROUTED} vrf green", f"route delete {ROUTED} vrf red")
    wait_equal(lambda: passing(edge, "10.60.0.9"), [])


def test_a_route_that_is_leaked_into_a_vrf_makes_no_rule(r):
    r.ip(f"route add {ROUTED} via 10.3.0.2 dev green-edge vrf blue")
    r.ip("route add 10.61.0.0/24 via 10.1.0.2 vrf blue")
    wait_equal(lambda: rules(r, "blue", "route"), {"10.61.0.0/24": ["blue-edge"]})
    assert rules(r, "green", "route") == {}
    r.ip(f"route delete {ROUTED} vrf blue", "route delete 10.61.0.0/24 vrf blue")


def test_an_interface_takes_its_rules_from_vrf_to_vrf(r):
    moves = (
        ("blue", "master blue", [RED4]),
        ("default", "nomaster", [RED4, BLUE4]),
        ("red", "master red", [BLUE4]),
    )
    for vrf, setting, passed in moves:
        r["rover"].set(setting)
        wait_equal(lambda: rules(r, vrf, "connected").get("10.2.0.0/24"), ["rover"])
        wait_equal(lambda: passing(r["rover"], RED4, BLUE4, "10.50.0.9"), [*passed, "10.50.0.9"])
        for other in ("red", "blue", "default"):
            assert ("rover" in rules(r, other, "static").get(RULED, [])) == (other == vrf)
            assert ("10.2.0.0/24" in rules(r, other, "connected")) == (other == vrf)


def test_bgp_ls_tells_vrfs_apart_by_their_tables(r, configure):
    def told(prefix):
        held = (rule for rule in collector.rules("127.0.0.1") if rule["prefixes"] == [prefix])
        return {rule["identifier"]: rule["interfaces"] for rule in held}

    lines = ("bgp-ls local-as 64496", "bgp-ls collector 127.0.0.1 remote-as 64496")
    with Collector(r, "--as=64496", "--router=127.0.0.1,64496") as collector:
        configure(r, block("sav", *lines), undo=block("sav", *(f"no {line}" for line in lines)))
        wait_equal(lambda: told(f"{BOTH}/32"), {10: ["red-core"], 20: ["blue-core"]})
        r.ip("link add spare up type vrf table 40", "link set dev rover master spare")
        wait_equal(lambda: told(RULED), {10: ["red-core"], 20: ["blue-edge"], 40: ["rover"]})
        r.ip("link delete dev spare", "link set dev rover master red")
        wait_equal(lambda: told(RULED), {10: ["rover", "red-core"], 20: ["blue-edge"]})


def test_a_vrf_is_deleted_and_made_again(r):
    def is_gone():
        try:
            return not r.json("show sav summary vrf red")
        except VtyError as error:
            return "There is no VRF red" in str(error)

    r.ip("link delete dev red")
    wait_until(is_gone, "VRF red to go")
    wait_equal(lambda: r.status("red-edge")["vrf"], "default")
    assert passing(r["red-edge"], RED4, BLUE4, "10.50.0.9") == [RED4, BLUE4]
    assert passing(r["blue-edge"], RED4, BLUE4) == [RED4]

    make_vrf(r, "red", "red-core", "red-edge", "rover")
    wait_converged(r)
    wait_separate(r)


def test_stanzas_that_name_a_vrf_survive_in_frr_conf(r):
    def own_config():
        return r.daemon("savd").ask("show running-config")

    before = own_config()
    assert "interface red-edge\n sav enable\n" in before
    r.vtysh("write memory")
    r.restart("savd")
    assert own_config() == before
    wait_converged(r)
    wait_separate(r)


def test_vrfs_come_back_after_zebra_restarts(r):
    r.stop("zebra")
    wait_separate(r)
    r.start("zebra")
    for vrf in ("red", "blue"):
        wait_equal(lambda: source_states(r, vrf)["ospf"], "synchronised")
    wait_converged(r)
    wait_separate(r)


def test_a_customer_gets_the_bgp_paths_of_its_own_vrf(net, r):
    def speak(router, process, neighbor, *lines):
        peer = (f"neighbor {neighbor} remote-as external", f"neighbor {neighbor} timers connect 1")
        identity = (f"bgp router-id {router.address()}", "no bgp ebgp-requires-policy")
        router.add_config(block(f"router bgp {process}", *identity, *peer, *lines))
        router.start("bgpd")

    announced = "10.70.0.0/24"
    r["green-edge"].peer.add_addresses("10.3.0.2/24")
    r.configure("sav", "source bgp")
    speak(r, "65000 vrf green", "10.3.0.2")
    speak(net["N"], "65001", "10.3.0.1", "no bgp network import-check", f"network {announced}")
    wait_equal(lambda: rules(r, "green", "bgp"), {announced: ["green-edge"]})
    wait_equal(lambda: passing(r["green-edge"], "10.70.0.9", "10.71.0.9"), ["10.70.0.9"])
    assert rules(r, "red", "bgp") == rules(r, "default", "bgp") == {}
