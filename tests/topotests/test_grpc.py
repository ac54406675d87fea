# SPDX-License-Identifier: GPL-2.0-or-later
"""The gRPC module with a real client: who may do what, commits, and clients that misbehave."""

import json
from contextlib import suppress

import pytest
from grpc_rig import EXAMPLE, MESSAGES, connected, grpc, pb, refused, serve
from savlab import VtyError, config, paths, wait_until

SAV = "/ietf-sav:sav"
RULES = f"{SAV}/static-savs/ietf-ipv4-sav-rule:ipv4/sav-rule"
TABLE = f"{SAV}/sav-tables/sav-table[name='ipv4-master']"
RESET = f"{SAV}/sav-controls/sav-interface-reset"
SOURCE = "ietf-ipv4-sav-rule:source-address"


def rules(*prefixes):
    ports = {"incoming-interface": [{"name": "R-one"}]}
    entries = [{"source-prefix": prefix, "incoming-interfaces": ports} for prefix in prefixes]
    tree = {"static-savs": {"ietf-ipv4-sav-rule:ipv4": {"sav-rule": entries}}}
    return json.dumps({"ietf-sav:sav": tree})


def many_rules(count):
    return rules(*(f"11.{n // 256}.{n % 256}.0/24" for n in range(count)))


def prepare(client, prefix):
    number = client.call("CreateCandidate").candidate_id
    client.call("LoadToCandidate", candidate_id=number, config={"data": rules(prefix)})
    client.call("Commit", candidate_id=number, phase="PREPARE")
    return number


def configured(router):
    lines = router.daemons["savd"].ask("show running-config").splitlines()
    return {line.split()[1] for line in lines if line.startswith(" rule ")}


@pytest.fixture(scope="module")
def r(network):
    router = network.router("R")
    network.host("one", router)
    router.add_config(config.sav(["R-one"]))
    network.start()
    return router


@pytest.fixture
def client(r):
    serve(r, "50051,write")
    with connected(r) as client:
        yield client


@pytest.fixture(scope="module")
def keys(r):
    """Certificates for savd and a client from one authority, and a stranger's of its own."""
    folder = r.directory
    signed = ["-CA", folder / "ca.pem", "-CAkey", folder / "ca.key"]
    for name, signer in {"ca": [], "stranger": [], "savd": signed, "client": signed}.items():
        r.run(
            *"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc".split(),
            *("-subj", f"/CN={name}", "-addext", f"subjectAltName=DNS:{name}", *signer),
            *("-keyout", folder / f"{name}.key", "-out", folder / f"{name}.pem"),
        )
    return folder


def test_by_default_it_is_local_and_read_only(r):
    serve(r, "50051")
    with connected(r, r.address()) as client, refused("UNAVAILABLE"):
        client.call("GetCapabilities")
    with connected(r) as client:
        modules = client.call("GetCapabilities").supported_modules
        assert "ietf-sav" in [module.name for module in modules]
        assert list(client.call("ListTransactions")) == []
        subnet = r["R-one"].subnet()
        wait_until(lambda: r.allowed(subnet), "the connected rule")
        output = client.execute(f"{TABLE}/active-sav-rule", {SOURCE: r["R-one"].ip()})
        assert {subnet, "R-one"} <= {value for _, value in output}

        for name in (
            *("CreateCandidate", "DeleteCandidate", "UpdateCandidate", "EditCandidate"),
            *("LoadToCandidate", "Commit", "LockConfig", "UnlockConfig"),
        ):
            with refused("PERMISSION_DENIED", "read-only"):
                client.call(name)
        port = "/ietf-interfaces:interfaces/interface[name='R-one']"
        for action in (RESET, f"{port}/ietf-sav:sav-control/sav-reset"):
            with refused("PERMISSION_DENIED", "read-only"):
                client.execute(action, {"reset-statistics": "true"})


def test_writes_on_another_address_need_mutual_tls(r, keys):
    options = f"address={r.address()},write"
    serve(r, options)
    with connected(r, r.address()) as client:
        assert "R-one" in client.get("/", "CONFIG")
        with refused("PERMISSION_DENIED", "mutual TLS"):
            client.merge(rules("10.1.0.0/16"))

    serve(r, f"{options},cert={keys}/savd.pem,key={keys}/savd.key,ca={keys}/ca.pem")
    ca = keys / "ca.pem"
    for tls in (None, [ca], [ca, keys / "stranger.key", keys / "stranger.pem"]):
        with connected(r, r.address(), tls) as client, refused("UNAVAILABLE"):
            client.call("GetCapabilities")
    with connected(r, r.address(), [ca, keys / "client.key", keys / "client.pem"]) as client:
        client.merge(rules("10.1.0.0/16"))
    assert configured(r) == {"10.1.0.0/16"}


@pytest.mark.parametrize(
    "module, message",
    [
        ("grpc:80", "from 1024 to 65535"),
        ("grpc:50051,writes", "'writes': expected a port"),
        ("grpc:address=here", "IPv4 or IPv6 address"),
        ("grpc:read-limit=-1", "from 1 to"),
        ("grpc:cert={0}/absent", "No such file"),
        ("grpc:cert={0}/savd.pem,key={0}/savd.key", "all of cert=, key= and ca="),
        ("grpc:cert={0}/savd.pem,key={0}/client.key,ca={0}/ca.pem", "unusable"),
        ("grpc:address=192.0.2.77", "cannot listen on 192.0.2.77:50051"),
        (f"{paths.MODULES}/grpc.so", "needs savd_grpc.so"),
    ],
    ids=range(9),
)
def test_a_bad_option_stops_savd(r, keys, module, message):
    r.stop("savd")
    result = r.attempt(*r.savd_command, "--vty_port", "0", "-M", module.format(keys))
    assert result.returncode == 1
    assert message in result.stdout


def test_commits_and_vtysh_keep_each_others_changes(r, client):
    with client.candidate() as old:
        r.configure("sav", "rule 10.1.0.0/16 allow R-one")
        with refused("FAILED_PRECONDITION", "has changed"):
            client.call("Commit", candidate_id=old, phase="ALL")
    client.merge(rules("10.2.0.0/16"))
    r.configure("sav", "rule 10.3.0.0/16 allow R-one")
    client.delete(f"{RULES}[source-prefix='10.1.0.0/16']")
    assert configured(r) == {"10.2.0.0/16", "10.3.0.0/16"}
    r.wait_verdict("10.2.0.1", "R-one", "valid")

    client.delete(SAV, "/ietf-interfaces:interfaces")
    assert "R-one" not in r.vtysh("show running-config savd")
    wait_until(lambda: not r.rules("static"), "the rules to go")


def test_a_commit_waits_for_a_file_that_vtysh_is_loading(r, client):
    with r.daemons["savd"].connect() as vty:

        def enter(*lines):
            for line in lines:
                r.daemons["savd"]._exchange(vty, line)

        enter("configure", "XFRR_start_configuration")
        enter("sav", "rule 10.1.0.0/16 allow R-one", "exit")
        with refused("UNAVAILABLE", "loading a file"):
            client.merge(rules("10.2.0.0/16"))
        enter("XFRR_end_configuration")
    client.merge(rules("10.2.0.0/16"))
    assert configured(r) == {"10.1.0.0/16", "10.2.0.0/16"}


def test_policy_is_left_to_vtysh(r, client):
    r.configure("ip prefix-list P permit 10.0.0.0/8", "route-map M permit 10")
    client.merge(rules("10.1.0.0/16"))
    assert "10.0.0.0/8" in client.get("/")
    for path in ("/frr-filter:lib", "/frr-route-map:lib/route-map[name='M']"):
        with refused("INVALID_ARGUMENT", "Only vtysh"):
            client.delete(path)


def test_a_commit_in_two_phases(r, client):
    for phase, prefix in (("ABORT", "10.1.0.0/16"), ("APPLY", "10.2.0.0/16")):
        number = prepare(client, prefix)
        for name in ("EditCandidate", "LoadToCandidate"):
            with refused("FAILED_PRECONDITION", "prepared"):
                client.call(name, candidate_id=number)
        client.call("Commit", candidate_id=number, phase=phase)
        with refused("FAILED_PRECONDITION", "no transaction"):
            client.call("Commit", candidate_id=number, phase=phase)
        client.call("DeleteCandidate", candidate_id=number)
    client.call("DeleteCandidate", candidate_id=prepare(client, "10.3.0.0/16"))
    r.configure("sav", "rule 10.4.0.0/16 allow R-one")
    assert configured(r) == {"10.2.0.0/16", "10.4.0.0/16"}


def test_there_are_only_so_many_candidates(client):
    for _ in range(8):
        client.call("CreateCandidate")
    with refused("RESOURCE_EXHAUSTED", "8 candidates"):
        client.call("CreateCandidate")


def test_what_a_client_abandons_expires(r):
    def succeeds(function, *arguments):
        """On a busy machine a candidate may expire between two calls."""
        with suppress(VtyError, grpc.RpcError):
            function(*arguments)
            return True

    serve(r, "write,timeout=1")
    with connected(r) as client:
        client.call("LockConfig")
        wait_until(lambda: succeeds(prepare, client, "10.1.0.0/16"), "a prepared commit")
        lines = "sav\nrule 10.2.0.0/16 allow R-one"
        wait_until(
            lambda: succeeds(r.configure, lines) and configured(r),
            "the lock and the transaction to end",
        )
        wait_until(lambda: succeeds(client.merge, rules("10.3.0.0/16")), "a commit")
    assert configured(r) == {"10.2.0.0/16", "10.3.0.0/16"}


def test_bad_requests_are_refused(r, client):
    for path in (
        *("sav", "//*", f"{SAV}/", f"{SAV}/..", f"{SAV}/nothing", f"{SAV} | {SAV}", "/a" * 5000),
        *(f"{RULES}[", f"{RULES}[count(//*) > 0]", f"{RULES}[source-prefix='%s%n']"),
        *(RESET, f"{RESET}/reset-statistics", "/ietf-sav:sav-event", "/ietf-yang-library:x"),
    ):
        with refused("INVALID_ARGUMENT"):
            client.get(path)
        with refused("INVALID_ARGUMENT"):
            client.delete(path)
    for name in ("'none'", "'a\\'", "\"/sav-rules/'\""):
        with refused("NOT_FOUND"):
            client.get(f"{SAV}/sav-tables/sav-table[name={name}]/sav-rules")
    for fields in ({"encoding": 7}, {"type": 7}, {"path": []}, {"path": [SAV] * 17}):
        with refused("INVALID_ARGUMENT"):
            list(client.call("Get", **{"path": [SAV], **fields}))
    with refused("INVALID_ARGUMENT"):
        client.call("GetTransaction", encoding=7)

    for text, encoding in (("{", "JSON"), ('{"ietf-sav:sav": {"typo": 1}}', "JSON"), ("{}", 7)):
        with refused("INVALID_ARGUMENT"):
            client.merge(text, encoding)
    with refused("INVALID_ARGUMENT", "10.0.0.0/33"):
        client.merge(rules("10.1.0.0/16", "10.0.0.0/33"))
    for verb in ("Delete", "Update", "Edit", "LoadTo"):
        with refused("NOT_FOUND"):
            client.call(f"{verb}Candidate", candidate_id=999)

    for path, inputs in (
        (SAV, {}),
        (RESET, {"reset-statistics": "perhaps"}),
        (RESET, {f"{SAV}/sav-controls/sav-enabled": "false"}),
        (f"{TABLE}/active-sav-rule", {"ietf-ipv6-sav-rule:source-address": "2001:db8::1"}),
        (f"{SAV}/sav-tables/sav-table/active-sav-rule", {SOURCE: "10.1.0.1"}),
    ):
        with refused("INVALID_ARGUMENT"):
            client.execute(path, inputs)
    assert configured(r) == set()


def test_a_description_must_be_one_that_frr_conf_can_hold(r, client):
    def describe(text):
        tree = json.loads(rules("10.1.0.0/16"))
        (family,) = tree["ietf-sav:sav"]["static-savs"].values()
        family["sav-rule"][0]["description"] = text
        client.merge(json.dumps(tree, ensure_ascii=False))

    for text in ("", "  ", "a\nb", "a | b", "x" * 501):
        with refused("INVALID_ARGUMENT"):
            describe(text)
    longest = "\U0001f600 " * 248 + "a|b|"
    describe(longest)
    saved = r.config_file.with_name("saved.conf")
    saved.write_text(r.vtysh("show running-config savd no-header"))
    client.delete(SAV)
    r.run("vtysh", "-f", f"/etc/frr/{saved.name}")
    assert longest in client.get(RULES)


def test_a_read_past_the_limit_is_refused_whole(r):
    serve(r, "write,read-limit=100")
    with connected(r) as client:
        client.merge(many_rules(200))
        wait_until(lambda: len(r.rules("static")) == 200, "the rules")
        for path, kind in ((TABLE, "STATE"), (RULES, "CONFIG"), ("/", "ALL")):
            with refused("RESOURCE_EXHAUSTED", "limit of 100 list entries. Name one"):
                next(client.call("Get", path=["/ietf-interfaces:interfaces", path], type=kind))
        assert "R-one" in client.get(f"{RULES}[source-prefix='11.0.7.0/24']")
        assert client.execute(f"{TABLE}/active-sav-rule", {SOURCE: "11.0.7.1"})
        inputs = {"within": "11.0.0.0/8", "page-size": "1000"}
        page = client.execute(f"{TABLE}/frr-savd:list-sav-rules", inputs)
        assert sum(path.endswith("/source-prefix") for path, _ in page) == 200


def test_clients_that_give_up_or_stall_stop_nothing(r, client):
    client.merge(many_rules(300))
    request = pb.GetRequest(path=[RULES] * 16, type="CONFIG")
    for timeout in (0.001, 0.005, 0.02):
        # How far the call gets is up to the machine.
        with suppress(grpc.RpcError):
            list(client.method("Get")(request, timeout=timeout))
        call = client.method("Get")(request)
        next(call)
        call.cancel()

    with connected(r, options=[("grpc.http2.bdp_probe", 0)]) as idler:
        stalled = []
        for _ in range(17):
            stalled.append(idler.method("Get")(request))
            next(stalled[-1])
        assert client.get(RULES).count("source-prefix") == 300
        with refused("CANCELLED"):
            list(stalled[0])

        prepare(client, "10.1.0.0/16")
        busy = client.method("Get")(request)
        next(busy)
        r.stop("savd")
        with pytest.raises(grpc.RpcError):
            list(stalled[-1])


def test_the_example_runs(r, client):
    def example(*words):
        return r.run("env", f"PYTHONPATH={MESSAGES}", EXAMPLE, *words)

    file = r.directory / "rules.json"
    file.write_text(rules("10.1.0.0/16"))
    example("merge", file)
    example("merge", file)
    assert json.loads(example("--type", "CONFIG", "get", RULES)) == json.loads(file.read_text())
    r.wait_verdict("10.1.0.1", "R-one", "valid")
    assert "10.1.0.0/16" in example("execute", f"{TABLE}/active-sav-rule", f"{SOURCE}=10.1.0.1")
