# SPDX-License-Identifier: GPL-2.0-or-later
"""The actions of the YANG model, through gRPC."""

import pytest
from grpc_rig import connected, grpc, serve
from savlab import admitted, config, packets

TABLE = "/ietf-sav:sav/sav-tables/sav-table[name='{}']"
RESET_ONE = "/ietf-interfaces:interfaces/interface[name='{}']/ietf-sav:sav-control/sav-reset"
RESET_ALL = "/ietf-sav:sav/sav-controls/sav-interface-reset"
PORTS = ["R-one", "R-two"]
LONGER = [f"10.1.{n}.0/24" for n in range(1, 6)]


@pytest.fixture(scope="module")
def r(network):
    router = network.router("R")
    for name in ("one", "two", "plain"):
        network.host(name, router)
    rules = [f"rule {prefix} block R-two" for prefix in LONGER]
    rules += ["rule 10.1.0.0/16 allow R-one", "rule 10.1.9.0/24 description inactive"]
    router.add_config(config.sav(PORTS, *rules, "rule fe80::/10 allow R-one"))
    network.start()
    serve(router, "50051,write")
    router.wait_enforcing(*PORTS)
    return router


@pytest.fixture(scope="module")
def client(r):
    with connected(r) as client:
        yield client


def values(output, leaf):
    return [value for path, value in output if leaf in path.split("/")[-1]]


def active_rule(client, address, version=4):
    inputs = {f"ietf-ipv{version}-sav-rule:source-address": address}
    return client.execute(TABLE.format(f"ipv{version}-master") + "/active-sav-rule", inputs)


def page(client, table="ipv4-master", **inputs):
    inputs = {name.replace("_", "-"): value for name, value in inputs.items()}
    output = client.execute(TABLE.format(table) + "/frr-savd:list-sav-rules", inputs)
    return values(output, "source-prefix"), values(output, "next")


def test_the_active_rule_is_that_of_the_longest_prefix_with_one(client):
    output = active_rule(client, "10.1.2.3")
    assert values(output, "source-prefix") == ["10.1.2.0/24"]
    assert values(output, "blocked-interface") == ["R-two"]
    output = active_rule(client, "10.1.9.3")
    assert values(output, "source-prefix") == ["10.1.0.0/16"]
    assert values(output, "incoming-interface") == ["R-one"]
    assert values(active_rule(client, "fe90::1%eth0", 6), "source-prefix") == ["fe80::/10"]
    assert active_rule(client, "203.0.113.9") == []


def test_pages_add_up_to_the_table(r, client):
    listed, following = page(client, page_size="3")
    assert len(listed) == 3
    while following:
        more, following = page(client, page_size="3", start=following[0])
        listed += more
    assert listed == [rule["prefix"] for rule in r.json("show sav table ipv4")["rules"]]
    assert page(client) == (listed, [])
    assert page(client, within="10.1.2.0/23", start="10.0.0.0/8") == (LONGER[1:3], [])


def test_a_refusal_names_its_cause(client):
    with pytest.raises(grpc.RpcError, match="not of the table's family"):
        page(client, within="2001:db8::/32")
    with pytest.raises(grpc.RpcError, match="nope"):
        page(client, "nope")
    with pytest.raises(grpc.RpcError, match="no source-address"):
        client.execute(TABLE.format("ipv4-master") + "/active-sav-rule", {})
    with pytest.raises(grpc.RpcError, match="no interface nope"):
        client.execute(RESET_ONE.format("nope"), {})


def test_resets(r, client):
    def judged():
        (rule,) = r.rules(prefix="10.1.0.0/16")
        return [r.counters("R-one")["valid"], r.counters("R-two")["drop"], rule["dropPackets"]]

    assert [admitted(r[port], packets.udp("10.1.0.9")) for port in PORTS] == [[True], [False]]
    for action in (RESET_ONE.format("R-one"), RESET_ALL):
        client.execute(action, {"reset-statistics": "false"})
        client.execute(action, {})
    client.execute(RESET_ONE.format("R-plain"), {"reset-statistics": "true"})
    assert judged() == [1, 1, 1]
    client.execute(RESET_ONE.format("R-one"), {"reset-statistics": "true"})
    assert judged() == [0, 1, 1]
    client.execute(RESET_ALL, {"reset-statistics": "true"})
    assert judged() == [0, 0, 0]
