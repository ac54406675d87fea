# SPDX-License-Identifier: GPL-2.0-or-later
"""Router A of the SAV draft's appendix B, set up and read over gRPC. yanglint checks each reply."""

import json
from collections import Counter
from itertools import product

import pytest
from grpc_rig import connected, serve
from savlab import admitted, packets, paths, wait_equal

PORT = "/ietf-interfaces:interfaces/interface[name='eth0']"
PREFIXES = {4: "198.51.100.0/24", 6: "2000:db8:0:2::/64"}
SOURCES = {4: "198.51.100.1", 6: "2000:db8:0:2::1"}
FRR_YANG = (paths.BUILD / "lib/topotests").resolve().parents[1] / "yang"

CONTROL = {"sav-enabled": True, "sav-mode": "sav-cm"}
INTERFACE = {"name": "eth0", "description": "Downlink to B.", "ietf-sav:sav-control": CONTROL}
ALLOWED = {"incoming-interfaces": {"incoming-interface": [{"name": "eth0"}]}}
CONFIGURATION = {
    "ietf-interfaces:interfaces": {"interface": [INTERFACE]},
    "ietf-sav:sav": {
        "router-id": "193.0.2.2",
        "static-savs": {
            f"ietf-ipv{n}-sav-rule:ipv{n}": {"sav-rule": [{"source-prefix": prefix, **ALLOWED}]}
            for n, prefix in PREFIXES.items()
        },
    },
}


def table(family):
    return f"/ietf-sav:sav/sav-tables/sav-table[name='ipv{family}-master']"


@pytest.fixture(scope="module")
def a(network):
    router = network.router("A")
    subnets = ("193.0.2.0/24", "2000:db8:0:1::/64")
    network.link(network.router("B"), router, *subnets, names=("eth0", "eth0"))
    router.daemon("savd")
    network.start()
    router["eth0"].wait_link_local()
    serve(router, "50051,write")
    return router


@pytest.fixture(scope="module")
def client(a):
    with connected(a) as client:
        client.merge(json.dumps(CONFIGURATION))
        a.wait_enforcing("eth0")
        for source in SOURCES.values():
            a.wait_verdict(source, "eth0", "valid")
        yield client


@pytest.fixture(scope="module")
def read(a, client):
    """Gets a path in both encodings, has yanglint check both, and returns the JSON."""
    modules = sorted((paths.TOP / "yang").glob("*.yang"))
    modules += [FRR_YANG / f"frr-{name}.yang" for name in ("filter", "route-map")]
    search = ["-p", paths.TOP / "yang", "-p", FRR_YANG]

    def read(path, kind="ALL"):
        files = [a.directory / f"reply.{encoding}" for encoding in ("json", "xml")]
        for file in files:
            file.write_text(client.get(path, kind, file.suffix[1:].upper()))
        # Only a whole tree has all that is mandatory, and all that its conditions refer to.
        whole = {"ALL": "data", "CONFIG": "config"}.get(kind, "get")
        form = whole if path == "/" else "get"
        a.run(paths.BIN / "yanglint", *search, "-t", form, *modules, *files)
        return json.loads(files[0].read_text())

    return read


def rules_in(tree):
    (entry,) = tree["ietf-sav:sav"]["sav-tables"]["sav-table"]
    return entry["sav-rules"]["sav-rule"]


def test_the_configuration_reads_back(a, read):
    assert read("/", "CONFIG") == CONFIGURATION
    shown = a.vtysh("show running-config savd")
    assert all(f" rule {prefix} allow eth0\n" in shown for prefix in PREFIXES.values())


@pytest.mark.parametrize("family", [4, 6])
def test_ten_packets_show_on_their_rule(a, client, read, family):
    module = f"ietf-ipv{family}-sav-rule"
    packet = packets.udp(SOURCES[family], a["eth0"].ip(family))
    assert all(admitted(a["eth0"], packet)[0] for _ in range(10))

    rules = rules_in(read(table(family), "STATE"))
    (rule,) = (rule for rule in rules if rule[f"{module}:source-prefix"] == PREFIXES[family])
    assert rule["source-protocol"] == "static"
    names = ("total", "sav-valid", "sav-invalid", "drop")
    counts = [int(rule[f"{name}-packets"]) for name in names]
    assert counts == [10, 10, 0, 0]

    inputs = {f"{module}:source-address": SOURCES[family]}
    output = client.execute(f"{table(family)}/active-sav-rule", inputs)
    assert {PREFIXES[family], "eth0"} <= {value for _, value in output}


@pytest.mark.parametrize(
    "action",
    [f"{PORT}/ietf-sav:sav-control/sav-reset", "/ietf-sav:sav/sav-controls/sav-interface-reset"],
    ids=["one", "all"],
)
def test_a_reset_clears_the_counters(a, client, action):
    admitted(a["eth0"], packets.udp(SOURCES[4], a["eth0"].ip()))
    assert a.counters("eth0")["valid"]
    client.execute(action, {"reset-statistics": "true"})
    wait_equal(lambda: a.counters("eth0")["valid"], 0)


def test_one_read_gives_the_whole_router(read):
    tree = read("/")
    interfaces = tree["ietf-interfaces:interfaces"]["interface"]
    (eth0,) = (entry for entry in interfaces if entry["name"] == "eth0")
    assert eth0["description"] == "Downlink to B."
    assert eth0["oper-status"] == "up"
    assert [entry["ip"] for entry in eth0["ietf-ip:ipv4"]["address"]] == ["193.0.2.2"]
    assert {"router-id", "static-savs", "sav-tables"} <= set(tree["ietf-sav:sav"])


def test_a_read_at_any_depth_gives_only_what_it_names(read):
    rules = f"{table(4)}/sav-rules/sav-rule"
    every = rules_in(read(rules))
    assert len(every) > 1
    for path, kind in product((table(4), f"{table(4)}/sav-rules"), ("ALL", "STATE")):
        assert rules_in(read(path, kind)) == every
    assert rules_in(read(f"{rules}[2]")) == [every[1]]
    protocols = [{"source-protocol": rule["source-protocol"]} for rule in every]
    assert rules_in(read(f"{rules}/source-protocol")) == protocols

    tables = read("/ietf-sav:sav/sav-tables/sav-table/name")["ietf-sav:sav"]["sav-tables"]
    assert tables == {"sav-table": [{"name": "ipv4-master"}, {"name": "ipv6-master"}]}
    for leaf, value in (("description", "Downlink to B."), ("oper-status", "up")):
        entries = read(f"{PORT}/{leaf}")["ietf-interfaces:interfaces"]["interface"]
        assert entries == [{"name": "eth0", leaf: value}]


def count_nodes(tree, path=""):
    """How many instances each node has, by its path without keys."""
    counts = Counter()
    for name, value in tree.items():
        for item in value if isinstance(value, list) else [value]:
            counts[f"{path}/{name}"] += 1
            if isinstance(item, dict):
                counts += count_nodes(item, f"{path}/{name}")
    return counts


def test_each_node_can_be_read_alone(client):
    whole = count_nodes(json.loads(client.get("/")))
    # Neighbours come and go.
    wanted = {path: count for path, count in whole.items() if "/neighbor" not in path}
    assert len(wanted) > 50
    assert {path: count_nodes(json.loads(client.get(path)))[path] for path in wanted} == wanted


def test_each_node_of_one_interface_can_be_read_alone(client):
    bare = PORT.partition("[")[0]
    whole = count_nodes(json.loads(client.get(PORT)))
    for path, count in whole.items():
        if path.startswith(bare) and "/neighbor" not in path:
            assert count_nodes(json.loads(client.get(path.replace(bare, PORT))))[path] == count
