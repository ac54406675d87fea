# SPDX-License-Identifier: GPL-2.0-or-later
"""The state of ietf-interfaces and ietf-ip, against the schema and against iproute2."""

import json
import subprocess
from datetime import datetime, timezone

import pytest
from savlab import VtyError, paths, wait_equal, wait_until

ROOT = "/ietf-interfaces:interfaces"
MAC = "02:00:00:00:00:07"
FRR_YANG = paths.FRR_TOPOTESTS.resolve().parents[1] / "yang/ietf"


@pytest.fixture(scope="module")
def r(network):
    router = network.router("R")
    network.host("b", router, port="eth0")
    network.host("c", router, port="plain")
    router.add_config("""
        interface eth0
         description Downlink to B.
         sav enable
         sav mode prefix-based
        exit
        interface absent
         sav enable
        exit
    """)
    network.start()
    router.wait_enforcing("eth0")
    for port in router.interfaces.values():
        port.wait_link_local()
    return router


def read(r, path="", options=""):
    """The interfaces by name. yanglint has accepted the reply."""
    text = r.vtysh(f"show yang operational-data {ROOT}{path} {options} savd")
    reply = r.directory / "reply.json"
    reply.write_text(text)
    modules = [FRR_YANG / "ietf-interfaces.yang", *sorted(paths.TOP.glob("yang/*.yang"))]
    search = ["-p", FRR_YANG, "-p", paths.TOP / "yang"]
    kind = ["-t", "get"] if path else ["-t", "data", "-e"]
    subprocess.run([paths.BIN / "yanglint", *search, *kind, *modules, reply], check=True)
    return {entry["name"]: entry for entry in json.loads(text)[ROOT[1:]]["interface"]}


def one(r, name, path=""):
    return read(r, f"/interface[name='{name}']{path}")[name]


def by_ip(entry, family, kind):
    return {item.pop("ip"): item for item in entry[f"ietf-ip:ipv{family}"].get(kind, [])}


def test_one_read_gives_appendix_b(r):
    eth0 = read(r, options="with-config")["eth0"]
    assert eth0["type"] == "iana-if-type:ethernetCsmacd"
    assert eth0["description"] == "Downlink to B."
    assert eth0["phys-address"] == r["eth0"].link()["address"]
    assert eth0["oper-status"] == "up"
    since = datetime.fromisoformat(eth0["statistics"]["discontinuity-time"])
    assert 0 <= (datetime.now(timezone.utc) - since).total_seconds() < 600
    for family, length in (4, 24), (6, 64):
        ip = eth0[f"ietf-ip:ipv{family}"]
        assert (ip["enabled"], ip["forwarding"], ip["mtu"]) == (True, True, 1500)
        assert by_ip(eth0, family, "address")[r["eth0"].ip(family)]["prefix-length"] == length
    assert eth0["ietf-ip:ipv6"]["autoconf"]["create-global-addresses"] is False
    assert eth0["ietf-sav:sav-control"]["sav-enabled"] is True


def test_every_interface_agrees_with_iproute2(r):
    before = json.loads(r.run("ip", "-json", "-stats", "address"))
    state = read(r)
    after = json.loads(r.run("ip", "-json", "-stats", "address"))
    assert state.pop("absent") == {"name": "absent", "oper-status": "not-present"}
    assert set(state) == {link["ifname"] for link in after}
    for old, link in zip(before, after):
        entry = state[link["ifname"]]
        assert (entry["if-index"], entry["enabled"]) == (link["ifindex"], "UP" in link["flags"])
        assert entry["ietf-ip:ipv4"]["mtu"] == min(link["mtu"], 65535)
        addresses = by_ip(entry, 4, "address") | by_ip(entry, 6, "address")
        lengths = {ip: address["prefix-length"] for ip, address in addresses.items()}
        assert lengths == {info["local"]: info["prefixlen"] for info in link["addr_info"]}
        for leaf, way in ("in-octets", "rx"), ("out-octets", "tx"):
            octets = int(entry["statistics"][leaf])
            assert old["stats64"][way]["bytes"] <= octets <= link["stats64"][way]["bytes"]


def test_origin_and_status_of_addresses(r):
    r.sysctl("ipv6/conf/plain/accept_dad", 1)
    r.sysctl("ipv6/conf/plain/dad_transmits", 200)
    r.ip(
        "address add 10.7.0.1/24 dev plain",
        "address add 10.7.0.1/16 dev plain",
        "address add 10.8.0.1 peer 10.8.0.2 dev plain valid_lft 900 preferred_lft 900",
        "address add 2001:db8:7::1/64 dev plain nodad",
        "address add 2001:db8:7::2/64 dev plain nodad preferred_lft 0",
        "address add 2001:db8:7::3/64 dev plain",
    )
    plain = one(r, "plain")
    ipv4, ipv6 = by_ip(plain, 4, "address"), by_ip(plain, 6, "address")
    assert ipv4["10.7.0.1"] == {"prefix-length": 16, "origin": "static"}
    assert ipv4["10.8.0.1"] == {"prefix-length": 32, "origin": "other"}
    statuses = [ipv6[f"2001:db8:7::{n}"]["status"] for n in (1, 2, 3)]
    assert statuses == ["preferred", "deprecated", "tentative"]
    assert [ipv6[ip]["origin"] for ip in ipv6 if ip.startswith("fe80")] == ["link-layer"]
    assert plain["ietf-ip:ipv6"]["dup-addr-detect-transmits"] == 200


def test_neighbours(r):
    r.ip(
        f"neighbour add 10.9.0.7 lladdr {MAC} dev eth0",
        "neighbour add 10.9.0.8 dev eth0 nud failed",
        f"neighbour add fe80::7 lladdr {MAC} dev eth0 nud stale router",
    )
    eth0 = one(r, "eth0")
    ipv4 = by_ip(eth0, 4, "neighbor")
    assert ipv4["10.9.0.7"] == {"link-layer-address": MAC, "origin": "static"}
    assert "10.9.0.8" not in ipv4
    assert by_ip(eth0, 6, "neighbor")["fe80::7"] == {
        "link-layer-address": MAC,
        "origin": "dynamic",
        "is-router": [None],
        "state": "stale",
    }


def test_a_deep_read_gives_only_what_was_asked_for(r):
    ip = r["eth0"].ip(4)
    eth0 = one(r, "eth0", f"/ietf-ip:ipv4/address[ip='{ip}']/prefix-length")
    assert eth0["ietf-ip:ipv4"] == {"address": [{"ip": ip, "prefix-length": 24}]}


@pytest.mark.parametrize("family", [4, 6])
def test_the_addresses_of_one_interface_can_be_read_alone(r, family):
    for below in ("", "[*]", "/prefix-length"):
        eth0 = one(r, "eth0", f"/ietf-ip:ipv{family}/address{below}")
        assert list(eth0[f"ietf-ip:ipv{family}"]) == ["address"]
        assert "prefix-length" in by_ip(eth0, family, "address")[r["eth0"].ip(family)]


def test_settings_are_live(r):
    r.sysctl("ipv4/conf/plain/forwarding", 0)
    for key, value in ("accept_ra", 2), ("autoconf", 1), ("use_tempaddr", 2), ("mtu", 1400):
        r.sysctl(f"ipv6/conf/plain/{key}", value)
    plain = one(r, "plain")
    assert plain["ietf-ip:ipv4"]["forwarding"] is False
    assert plain["ietf-ip:ipv6"]["mtu"] == 1400
    assert plain["ietf-ip:ipv6"]["autoconf"]["create-global-addresses"] is True
    assert plain["ietf-ip:ipv6"]["autoconf"]["create-temporary-addresses"] is True

    r["plain"].set("down mtu 1000")
    plain = one(r, "plain")
    assert (plain["admin-status"], plain["oper-status"]) == ("down", "down")
    assert "ietf-ip:ipv6" not in plain


def test_layers_and_a_name_that_the_schema_lacks(r):
    r.run("ip", "link", "add", "it's", "type", "bridge")
    r.ip("link add br0 type bridge", "link add mv0 link eth0 type macvlan")
    wait_until(lambda: "mv0" in read(r), "savd to learn of mv0")
    r.ip("link set mv0 master br0")
    wait_equal(lambda: read(r)["br0"].get("lower-layer-if"), ["mv0"])
    state = read(r)
    assert state["br0"]["type"] == "iana-if-type:bridge"
    assert (state["mv0"]["lower-layer-if"], state["mv0"]["higher-layer-if"]) == (["eth0"], ["br0"])
    assert "it's" not in state


def test_a_commit_may_state_the_true_type_and_no_ip_setting(r):
    r.stop("savd")
    savd = r.daemon("savd", "--tcli")
    r.start("savd", configure=False)

    def commit(name, leaves):
        config = {ROOT[1:]: {"interface": [{"name": name, **leaves}]}}
        r.run("tee", "/run/frr/edit.json", stdin=json.dumps(config))
        load = "configuration load file json /run/frr/edit.json"
        return savd.ask("configure private", load, "commit")

    assert "committed successfully" in commit("eth0", {"type": "iana-if-type:ethernetCsmacd"})
    with pytest.raises(VtyError, match="The type of eth0 is iana-if-type:ethernetCsmacd"):
        commit("eth0", {"type": "iana-if-type:tunnel"})
    with pytest.raises(VtyError, match="absent does not exist"):
        commit("absent", {"type": "iana-if-type:tunnel"})
    with pytest.raises(VtyError, match='state node "ipv4"'):
        commit("eth0", {"ietf-ip:ipv4": {"mtu": 1400}})
